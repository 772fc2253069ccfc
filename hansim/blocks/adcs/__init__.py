"""The converters that send numbers, each with its decoder."""
