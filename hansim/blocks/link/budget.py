"""The error budget: what each source adds, found by decoding with it and without it."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hansim.base.chart import Chart, Panel, Series
from hansim.base.errors import InputError
from hansim.base.findings import Findings, Metric, measured
from hansim.base.units import decibels, rms
from hansim.blocks.link import fast
from hansim.blocks.link.sensor import Reception
from hansim.fidelity.comparison import Comparison
from hansim.model.builtin import RunContext

_NAMES = {
    "encoder": "encoder and decoder",
    "distortion": "the link's own distortion",
    "noise": "channel noise",
    "crosstalk": "crosstalk",
    "clock": "clock",
    "faults": "lost and false pulses",
    "solver": "solver",
}
_MOST_COST_DB = 200.0


def measure_budget(reception: Reception, scores: Findings, context: RunContext) -> Findings:
    """Each source's E if it were alone, and the dB that E would gain without it."""
    whole: Comparison = scores.value
    try:
        rows = list(_sources(reception, whole, context.engine))
    except InputError as error:
        return Findings(
            warnings=[f"There is no error budget, since one of its decodes failed: {error}"]
        )
    if scores.solver and scores.solver.floor_db is not None:
        rows.append(("solver", scores.solver.floor_db, context.engine))
    names = _NAMES if context.alone else _NAMES | {"encoder": "all the other blocks"}
    powers = np.array([10 ** (level / 10) for _, level, _ in rows])
    stems, budget, metrics = [], [], []
    for k, (source, level, engine) in enumerate(rows):
        others = max(np.delete(powers, k).sum() / powers.sum(), 10 ** (-_MOST_COST_DB / 10))
        cost, name = abs(10 * math.log10(others)), names[source]
        if engine != context.engine:
            name += f" ({engine} engine)"
        metrics.append(Metric(f"budget_{source}_db", level, f"E from {name} alone"))
        budget.append({"source": source, "error_db": level, "cost_db": cost, "engine": engine})
        label = f"{source}: {level:.1f} dB, costs {cost:.1f} dB"
        stems.append(Series(label, np.full(2, level), np.array([0, cost]), "marked"))
    caption = (
        "Each source stands at the E that it would give alone. Its height is what E would gain "
        f"without it, taking their powers to add. They sum to {10 * math.log10(powers.sum()):.1f} "
        f"dB, and the whole link gave {whole.error_db:.1f} dB."
    )
    panel = Panel("Cost (dB)", tuple(stems))
    chart = Chart("budget", "Error budget", "E alone (dB re 1 V)", (panel,), caption)
    return measured(*metrics, charts=[chart], details={"error_budget": budget})


def _sources(
    reception: Reception, whole: Comparison, engine: str
) -> Iterator[tuple[str, float, str]]:
    sensor = reception.sensor
    scene, pulses, link = sensor.scene, reception.pulses, sensor.link
    encoder, received = sensor.score(sensor.sent.times), sensor.score(pulses.centres)
    yield "encoder", encoder.error_db, engine
    hostile = {"noise": replace(scene, senders=scene.senders[:1])} if scene.noise else {}
    hostile |= {"crosstalk": replace(scene, noise=0)} if len(scene.senders) > 1 else {}
    if engine != "ideal" and not hostile:
        yield "distortion", _added(received, encoder), engine
    elif engine != "ideal":
        # Carrier-level runs are too costly to repeat for each source.
        quiet = replace(scene, senders=scene.senders[:1], noise=0)
        clean = sensor.score(fast.receive(quiet).centres)
        yield "distortion", _added(clean, encoder), "fast"
        for source, alone in hostile.items():
            same = engine == "fast" and len(hostile) == 1
            disturbed = received if same else sensor.score(fast.receive(alone).centres)
            yield source, _added(disturbed, clean), "fast"
    faults = link.drop_rate or link.spurious_rate or link.dropout
    counted = sensor.score(sensor.counted(pulses)) if faults else whole
    yield "clock", _added(counted, received), engine
    if faults:
        yield "faults", _added(whole, counted), engine


def _added(worse: Comparison, better: Comparison) -> float:
    shared, here, there = np.intersect1d(worse.times, better.times, True, True)
    if not len(shared):
        raise InputError("gaps leave no span in common.")
    return decibels(rms(worse.error[here] - better.error[there]))
