"""The parameters of the compressed-sensing integrators, and of their decoder."""

import math
from typing import Any

from hansim.base.parameter import POSITIVE, REAL_PARTS, Setting, choice, count, flag, quantity
from hansim.base.parameters import Parameters
from hansim.spice.builtin import builtin_value

_COMPENSATIONS = ("calibrated", "none", "oc", "sdc")


def _part(name: str, unit: str, meaning: str, low: float = POSITIVE, high: float = math.inf) -> Any:
    engines = () if name in ("Cs", "Cf") else REAL_PARTS
    return quantity(builtin_value("rmpi", name), unit, meaning, low, high, engines)


class BankSettings(Parameters):
    Cs: Setting[float] = _part("Cs", "F", "each sampling capacitor", 1e-15, 1e-6)
    Cf: Setting[float] = _part("Cf", "F", "each integrating capacitor", 1e-15, 1e-6)
    Roff: Setting[float] = _part("Roff", "Ω", "an open switch's resistance", 1e6, 1e15)
    Ron: Setting[float] = _part("Ron", "Ω", "a closed switch's resistance", 0.1, 1e5)
    Ileak: Setting[float] = _part(
        "Ileak", "A", "the junction leakage at each switch terminal", 0, 1e-6
    )
    Ad: Setting[float] = _part("Ad", "", "the op-amp's gain", 10, 1e9)
    Voff: Setting[float] = _part("Voff", "V", "the op-amp's offset", -0.1, 0.1)
    injection: Setting[float] = _part(
        "injection", "C", "the charge that a sampling switch leaves", 0, 1e-12
    )
    steps: int | None = count(
        None, "N, the samples in a window; auto is 128 (sparse: 100)", 16, 1024
    )
    measurements: int | None = count(None, "m, the channels; auto is N/2 (sparse: 60)", 1, 1024)
    sample_rate: Setting[float | None] = quantity(
        None, "Hz", "the clock, 1/T; auto is 360 Hz (sparse: 100 Hz)", 1, 1e4
    )
    swing: Setting[float | None] = quantity(
        None, "V", "where the op-amp and the ADC saturate; auto is 3.3 V (sparse: ample)", 1e-3, 1e3
    )
    bits: int | None = count(None, "the bits of each measurement; auto is no ADC", 4, 24)
    mismatch: Setting[float] = quantity(
        0, "", "each part's own relative standard deviation: 0.01 is 1%", 0, 0.3, REAL_PARTS
    )
    noise: bool = flag(False, "add kT/C noise, drawn from the seed", REAL_PARTS)
    temperature: Setting[float] = quantity(27, "°C", "for kT/C noise", -55, 150, REAL_PARTS)
    compensation: str = choice(_COMPENSATIONS, "what the decoder knows of the leakage", REAL_PARTS)


class RecoverySettings(Parameters):
    decoder: str = choice(
        ("auto", "learned", "bp", "omp"),
        "a learned model of ECG, basis pursuit, or the greedy solver",
    )
    prior: str = choice(
        ("auto", "record", "builtin"),
        "what is learned from: the rest of the record, or the built-in ECG",
    )
