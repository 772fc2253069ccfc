"""One reader for each kind of signal file. Each gives a `Record`."""
