"""The error budget: what each source adds, found by decoding with it and without it."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hansim.base.chart import Chart, Panel, Series
from hansim.base.errors import InputError
from hansim.base.units import decibels
from hansim.blocks.link import fast
from hansim.blocks.link.sensor import Reception, Sensor
from hansim.fidelity.fit import rms
from hansim.fidelity.score import Comparison
from hansim.model.job import Job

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


def measure_budget(job: Job, sensor: Sensor, reception: Reception) -> None:
    """Each source's E if it were alone, and the dB that E would gain without it."""
    try:
        rows = list(_sources(job, sensor, reception))
    except InputError as error:
        job.warnings.append(f"There is no error budget, since one of its decodes failed: {error}")
        return
    if job.solver and job.solver.floor_db is not None:
        rows.append(("solver", job.solver.floor_db, job.engine))
    powers = np.array([10 ** (level / 10) for _, level, _ in rows])
    stems, job.details["error_budget"] = [], []
    for k, (source, level, engine) in enumerate(rows):
        others = max(np.delete(powers, k).sum() / powers.sum(), 10 ** (-_MOST_COST_DB / 10))
        cost, name = abs(10 * math.log10(others)), _NAMES[source]
        name += f" ({engine} engine)" * (engine != job.engine)
        job.measure(f"budget_{source}_db", level, f"E from {name} alone")
        row = {"source": source, "error_db": level, "cost_db": cost, "engine": engine}
        job.details["error_budget"].append(row)
        label = f"{source}: {level:.1f} dB, costs {cost:.1f} dB"
        stems.append(Series(label, np.full(2, level), np.array([0, cost]), "marked"))
    caption = (
        "Each source stands at the E that it would give alone. Its height is what E would gain "
        f"without it, taking their powers to add. They sum to {10 * math.log10(powers.sum()):.1f} "
        f"dB, and the whole link gave {reception.comparison.error_db:.1f} dB."
    )
    panel = Panel("Cost (dB)", tuple(stems))
    job.charts.append(Chart("budget", "Error budget", "E alone (dB re 1 V)", (panel,), caption))


def _sources(job: Job, sensor: Sensor, reception: Reception) -> Iterator[tuple[str, float, str]]:
    scene, pulses, link = sensor.scene, reception.pulses, sensor.link
    encoder, received = sensor.score(sensor.encoding.events.times), sensor.score(pulses.centres)
    yield "encoder", encoder.error_db, job.engine
    hostile = {"noise": replace(scene, senders=scene.senders[:1])} if scene.noise else {}
    hostile |= {"crosstalk": replace(scene, noise=0)} if len(scene.senders) > 1 else {}
    if job.engine != "ideal" and not hostile:
        yield "distortion", _added(received, encoder), job.engine
    elif job.engine != "ideal":
        # Carrier-level runs are too costly to repeat for each source.
        quiet = replace(scene, senders=scene.senders[:1], noise=0)
        clean = sensor.score(fast.receive(quiet).centres)
        yield "distortion", _added(clean, encoder), "fast"
        for source, alone in hostile.items():
            same = job.engine == "fast" and len(hostile) == 1
            disturbed = received if same else sensor.score(fast.receive(alone).centres)
            yield source, _added(disturbed, clean), "fast"
    faults = link.drop_rate or link.spurious_rate or link.dropout
    counted = sensor.score(sensor.counted(pulses)) if faults else reception.comparison
    yield "clock", _added(counted, received), job.engine
    if faults:
        yield "faults", _added(reception.comparison, counted), job.engine


def _added(worse: Comparison, better: Comparison) -> float:
    shared, here, there = np.intersect1d(worse.times, better.times, True, True)
    if not len(shared):
        raise InputError("gaps leave no span in common.")
    return decibels(rms(worse.error[here] - better.error[there]))
