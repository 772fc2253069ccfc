"""Blocks, the systems and chains that are made of them, experiments, and results."""
