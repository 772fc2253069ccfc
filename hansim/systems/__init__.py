"""The built-in systems, and the ways to name or rebuild any system."""
