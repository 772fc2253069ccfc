"""The link without its encoder: the fast engine against ngspice, and two cores against one."""

import functools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import hansim
from benchmarks.harness import Measurement, seconds
from hansim.base.parallel import core_count, on_one_core
from hansim.blocks.link import fast, spice
from hansim.blocks.link.network import build_sensors
from hansim.model.builtin import RunContext
from hansim.model.feed import Feed, fed
from hansim.spice.solve import Solver

_CARRIER_LEVEL_SPAN = 0.12
_PATIENCE = 3600.0


def run() -> Iterator[Measurement]:
    encoder, link, _ = hansim.Link().blocks().values()
    stimulus = fed(Feed(), hansim.example_ecg().window(0, 2.5), encoder.input_range())
    context = RunContext("fast", brief=True, stimulus=stimulus, feed=Feed())
    whole = build_sensors(link, encoder.convert(stimulus, context).value, context)[0][0].scene
    scene = replace(whole, span=(0.28, 0.28 + _CARRIER_LEVEL_SPAN))
    found = []

    def simulate() -> None:
        found.append(spice.receive(scene, Solver(spice.ladder(scene)[0], _PATIENCE)).value)

    model = functools.partial(fast.receive, scene)
    slow = seconds(lambda: on_one_core(simulate, _PATIENCE), repeats=1)
    quick = seconds(lambda: on_one_core(model, _PATIENCE), repeats=5)
    yield Measurement(
        "fast against spice, on one core",
        slow / quick,
        "×",
        f"{_CARRIER_LEVEL_SPAN:g} s of ECG: {slow:.1f} s in ngspice, {1e3 * quick:.1f} ms in fast",
        at_least=500,
    )
    centres = model().centres
    apart = np.std(found[0].centres - centres) if len(found[0].rises) == len(centres) else math.inf
    yield Measurement(
        "their pulse times differ by",
        1e9 * float(apart),
        "ns rms",
        f"{len(centres)} pulses, after a constant delay",
        at_most=25,
    )
    if (cores := core_count()) > 1:
        shared = seconds(simulate, repeats=1)
        yield Measurement(
            f"spice on {cores} cores against one",
            slow / shared,
            "×",
            f"{slow:.1f} s on one, {shared:.1f} s on {cores}",
            at_least=1.7,
        )
