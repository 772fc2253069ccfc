"""Work over many runs of any system."""
