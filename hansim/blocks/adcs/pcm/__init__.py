"""Clocked PCM: a sample-and-hold, a quantiser, and polynomial DACs of order 0 to 3."""
