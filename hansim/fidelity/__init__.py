"""How faithfully a decoded waveform follows its input."""
