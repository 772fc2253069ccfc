"""The time encoder: an asynchronous sigma-delta modulator and its decoders."""
