"""Carry a sensor's edges by the job's engine."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hansim.base.compiled import Array
from hansim.blocks.link import fast, parts, spice
from hansim.blocks.link.pieces import Piece, Pulses, piece_between
from hansim.blocks.link.sensor import Reception, Sensor
from hansim.model.job import Job
from hansim.model.result import SolverCheck
from hansim.spice.convergence import is_converged, solve
from hansim.spice.deck import SolverSettings

CLOSE_UP_NODES = ("z", "s", "m", "rx", "d", "q")
_CLOSE_UP_PULSES = 4
_EXCERPT_PULSES = 24
_ALLOWED_SECONDS_PER_SECOND = 5000


def carry(sensor: Sensor, job: Job, nodes: Sequence[str]) -> tuple[Reception, Pulses | None]:
    """The reception and, if `nodes` are named, a few pulses in close-up. Sets `job.solver`."""
    scene = sensor.scene
    if job.engine == "ideal":
        half, edges = parts.pulse_area() / 2, scene.senders[0].edges
        return sensor.receive(Pulses(edges, edges + 2 * half)), None
    near = busy_piece(sensor, _CLOSE_UP_PULSES)
    if job.engine == "fast":
        reception = sensor.receive(fast.receive(scene))
        return reception, fast.run_piece(scene, near, keep=True) if nodes else None

    timeout = functools.partial(sensor.link._timeout, _ALLOWED_SECONDS_PER_SECOND)
    busy = busy_piece(sensor, _EXCERPT_PULSES)
    # A link that does not work is refused in a moment, and not after minutes of ngspice.
    expected_db = sensor.receive(fast.receive(scene)).comparison.error_db

    def whole(settings: SolverSettings) -> tuple[tuple[Reception, SolverSettings], float]:
        reception = sensor.receive(spice.receive(scene, settings, timeout))
        return (reception, settings), reception.comparison.error_db

    def excerpt(settings: SolverSettings) -> Array:
        return sensor.error_from_timing(spice.run_piece(scene, busy, settings, timeout), busy)

    reception, settings = solve(job, spice.ladder(scene, expected_db), whole, excerpt)
    job.warnings += reception.pulses.warnings
    return reception, spice.run_piece(scene, near, settings, timeout, nodes) if nodes else None


def busy_piece(sensor: Sensor, pulses: int) -> Piece:
    """That many pulses, where the input is steepest."""
    edges = sensor.encoding.events.times
    start, _ = sensor.stimulus.busiest(pulses / sensor.scene.pulse_rate)
    first = int(np.clip(np.searchsorted(edges, start), 1, len(edges) - pulses - 1))
    lead = 0.2 * float(edges[first] - edges[first - 1])
    return piece_between(sensor.scene, edges[first] - lead, edges[first + pulses] - lead / 2)


def combined(encoder: SolverCheck, link: SolverCheck, error_db: float) -> SolverCheck:
    """The two circuits' solver errors are independent, so their powers add."""
    settings = f"encoder: {encoder.settings}; link: {link.settings}"
    if encoder.floor_db is None or link.floor_db is None:
        return replace(link, settings=settings)
    floor_db = 10 * math.log10(10 ** (encoder.floor_db / 10) + 10 ** (link.floor_db / 10))
    both = bool(encoder.converged and link.converged)
    return SolverCheck(floor_db, both or is_converged(floor_db, error_db), settings)
