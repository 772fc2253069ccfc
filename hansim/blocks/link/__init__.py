"""The skin link: the time encoder's edges, carried as pulses on a carrier."""
