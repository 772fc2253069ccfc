"""The time encoder: an asynchronous sigma-delta modulator, or a user's own circuit."""
