"""Sampled records, continuous waveforms, events, and the files that hold them."""
