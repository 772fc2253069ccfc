"""From a time encoder's trigger times back to a signal."""
