"""Seeded noise for a transient run. ngspice's own trnoise cannot be seeded, so NumPy draws it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import scipy.constants
import scipy.fft

from hansim.base.compiled import Array
from hansim.spice.netlist import Netlist
from hansim.spice.opamp import OpAmp
from hansim.spice.sources import with_table


@dataclass(frozen=True)
class _Source:
    port: str
    density: float
    corner: float = 0.0


def with_noise(
    netlist: Netlist,
    resistors: Mapping[str, float],
    opamps: Mapping[str, OpAmp],
    celsius: float,
    duration: float,
    step: float,
    seed: int,
) -> Netlist:
    """Add each named resistor's thermal noise and each op-amp instance's input voltage noise.

    A new value is drawn every `step` seconds, so the noise is white up to about 0.3 / step.
    """
    four_kt = 4 * scipy.constants.k * (celsius + scipy.constants.zero_Celsius)
    sources = []
    for name, ohms in resistors.items():
        _, one, other, *_ = netlist.element(name).words
        sources.append(_Source(f"%id({one} {other})", math.sqrt(four_kt / ohms)))
    for name, opamp in opamps.items():
        instance, plus, *rest = netlist.element(name).words
        noisy = f"{name.lower()}_noisy"
        netlist = netlist.replacing(name, " ".join([instance, noisy, *rest]))
        sources.append(_Source(f"%vd({noisy} {plus})", opamp.en, opamp.corner))
    table = np.empty((int(duration / step) + 2, len(sources)), np.float32)
    for column, generator in enumerate(np.random.default_rng(seed).spawn(len(sources))):
        table[:, column] = _draw(sources[column], len(table), step, generator)
    return with_table(netlist, "noise", [source.port for source in sources], step, table, digits=3)


def _draw(source: _Source, count: int, step: float, generator: np.random.Generator) -> Array:
    """Samples whose one-sided spectral density is density * sqrt(1 + corner / f)."""
    size = scipy.fft.next_fast_len(count, real=True)
    white = generator.standard_normal(size) * source.density / math.sqrt(2 * step)
    if not source.corner:
        return white[:count]
    frequencies = np.maximum(scipy.fft.rfftfreq(size, step), 1 / (size * step))
    shaped = scipy.fft.rfft(white) * np.sqrt(1 + source.corner / frequencies)
    return scipy.fft.irfft(shaped, size)[:count]
