"""The level-crossing ADC: its front end, its loop, its timer and two decoders."""
