"""Schematics of the built-in circuits. A layout places parts; the netlist gives their values."""
