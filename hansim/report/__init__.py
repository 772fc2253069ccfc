"""Figures and HTML. The only package that imports matplotlib."""
