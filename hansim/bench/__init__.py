"""Files to and from a real bench: a generator's waveform, and a scope's capture."""
