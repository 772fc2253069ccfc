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
    Ad: Setting[float] = _part("Ad", "", "the op-amp's open-loop gain, in V/V", 10, 1e9)
    Voff: Setting[float] = _part("Voff", "V", "the op-amp's input offset voltage", -0.1, 0.1)
    injection: Setting[float] = _part(
        "injection", "C", "the charge injection of a sampling switch", 0, 1e-12
    )
    steps: int | None = count(
        None,
        "the number of samples in a window; auto is 128, or 100 with stimulus=sparse",
        16,
        1024,
    )
    measurements: int | None = count(
        None,
        "the number of integrator channels, each of which gives one measurement per window; "
        "auto is half of steps, or 60 with stimulus=sparse",
        1,
        1024,
    )
    sample_rate: Setting[float | None] = quantity(
        None,
        "Hz",
        "the sampling clock's frequency; auto is 360 Hz, or 100 Hz with stimulus=sparse",
        1,
        1e4,
    )
    swing: Setting[float | None] = quantity(
        None,
        "V",
        "the voltage at which the op-amp and the ADC saturate; auto is 3.3 V, or six times "
        "the output's standard deviation with stimulus=sparse",
        1e-3,
        1e3,
    )
    bits: int | None = count(
        None, "the ADC's resolution, in bits; auto leaves the measurements unquantised", 4, 24
    )
    mismatch: Setting[float] = quantity(
        0,
        "",
        "the relative standard deviation of each part's random error; 0.01 is 1%",
        0,
        0.3,
        REAL_PARTS,
    )
    noise: bool = flag(False, "whether to add kT/C noise", REAL_PARTS)
    temperature: Setting[float] = quantity(
        27, "°C", "the temperature that sets the kT/C noise", -55, 150, REAL_PARTS
    )
    compensation: str = choice(
        _COMPENSATIONS,
        "how the decoder corrects for leakage: by calibration, not at all, for its offset "
        "(oc), or for its offset and decay (sdc)",
        REAL_PARTS,
    )


class RecoverySettings(Parameters):
    decoder: str = choice(
        ("auto", "learned", "bp", "omp"),
        "how measurements become a signal: a learned model of the ECG, basis pursuit (bp), "
        "or orthogonal matching pursuit (omp); auto is learned, or bp with stimulus=sparse",
    )
    prior: str = choice(
        ("auto", "record", "builtin"),
        "what decoder=learned trains on: the rest of your recording, or the built-in ECG; "
        "auto takes the first that is possible",
    )
