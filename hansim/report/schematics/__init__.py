"""Schematics of the built-in circuits. A layout places parts; the netlist names and values them."""
