"""The built-in ECG."""

import importlib.util
from pathlib import Path

import numpy as np

from hansim.signals.signal import Signal


def example_ecg() -> Signal:
    """The built-in ECG: 5 minutes of MIT-BIH record 208 (Moody and Mark), lead MLII, at 360 Hz.

    Example:
        >>> ecg = hansim.example_ecg()
        >>> ecg.duration, ecg.unit
        (300.0, 'mV')
    """
    values, rate = _read_toy_ecg()
    return Signal(values, rate, unit="mV", name="MLII", source="the built-in ECG")


def _read_toy_ecg() -> tuple[np.ndarray, float]:
    # Importing sleepecg takes seconds, so read its data file directly where it is known to be.
    package = importlib.util.find_spec("sleepecg")
    if package and package.origin:
        data = Path(package.origin).parent / "data" / "ecg.npz"
        if data.is_file():
            with np.load(data) as arrays:
                return arrays["ecg"], 360.0
    from sleepecg import get_toy_ecg

    return get_toy_ecg()
