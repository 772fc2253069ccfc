"""Formulas for the built-in circuits, derived from their netlists."""
