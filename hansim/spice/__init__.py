"""Netlists, the ngspice runner and raw files. Nothing here knows about ECG."""
