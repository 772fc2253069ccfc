"""A band-limited waveform through a resistor and a capacitor, solved without a time step."""

import math
from dataclasses import replace

import numpy as np

from hansim.base.compiled import Array, compiled
from hansim.signals.waveform import Waveform

# A band-limited spline's coefficients are samples of a smooth signal, so a filter can act on them.
# Between two of them, that signal is the polynomial through the 16 nearest.
_NEAREST = np.arange(-7, 9)
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(48)
_FORGOTTEN_AFTER = 40.0


def one_pole(waveform: Waveform, tau: float, first: float | None = None) -> Waveform:
    """The capacitor's voltage. It begins at `first`, or else level with the input."""
    values = waveform.coefficients
    steps = waveform.step / tau
    driven = np.correlate(np.pad(values, (7, 7), "reflect", reflect_type="odd"), _weights(steps))
    charged = decaying_sum(driven, math.exp(-steps), float(values[0] if first is None else first))
    return replace(waveform, coefficients=charged)


def _weights(steps: float) -> Array:
    """What each of the nearest coefficients adds to the capacitor's voltage in one knot step."""
    reach = min(1.0, _FORGOTTEN_AFTER / steps)
    ago = reach * (_NODES + 1) / 2
    gaps = _NEAREST[:, None] - _NEAREST
    factors = (1 - ago[:, None, None] - _NEAREST) / np.where(gaps, gaps, 1)
    lagrange = np.where(gaps, factors, 1.0).prod(axis=2)
    return (reach / 2 * _NODE_WEIGHTS * steps * np.exp(-steps * ago)) @ lagrange


@compiled
def decaying_sum(driven: Array, kept: float, first: float) -> Array:
    """`first`, and then each value the share `kept` of the one before, plus what is `driven`."""
    values = np.empty(len(driven) + 1)
    values[0] = first
    for n in range(len(driven)):
        values[n + 1] = kept * values[n] + driven[n]
    return values
