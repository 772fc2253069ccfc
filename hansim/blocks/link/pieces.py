"""Cut a span into pieces that run side by side, and join the pulses that they find.

The link has no feedback, so a piece needs only a lead-in, in which its filters settle.
"""

import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from hansim.base.compiled import Array
from hansim.base.findings import Trace
from hansim.base.parallel import as_one_task
from hansim.blocks.link.parts import EDGE_REACH, STEP, value
from hansim.blocks.link.scene import Scene, Sender
from hansim.signals.events import Events

_FILTERS_SETTLE = 1e-3
_AGC_LAGS_TO_SETTLE = 10
# Long enough for a pulse that rose in the piece to fall.
_TAIL = 0.4e-3


@dataclass(frozen=True)
class Piece:
    """It runs for `count` steps from step `first` of the span, at time `zero`, and answers for
    the pulses that rise from `start` to `stop`."""

    first: int
    count: int
    zero: float
    start: float
    stop: float

    @property
    def times(self) -> Array:
        return self.zero + STEP * np.arange(self.count)

    def edges_of(self, sender: Sender) -> Array:
        """The edges that lie wholly in the piece, on its own clock."""
        limits = self.zero + STEP * np.array([EDGE_REACH, self.count])
        first, end = np.searchsorted(sender.edges, limits)
        return sender.edges[first:end] - self.zero


@dataclass(frozen=True, eq=False)
class Pulses:
    """When the Schmitt trigger's output rose and fell, and the lowest and highest of its input."""

    rises: Array
    falls: Array
    extremes: tuple[float, float] = (-math.inf, math.inf)
    traces: Mapping[str, Trace] = field(default_factory=dict)

    @property
    def centres(self) -> Array:
        return (self.rises + self.falls) / 2


def piece_between(scene: Scene, start: float, stop: float) -> Piece:
    lead = _AGC_LAGS_TO_SETTLE * value("agc", "tau") if scene.agc else _FILTERS_SETTLE
    first = math.floor((start - lead - scene.span[0]) / STEP)
    zero = scene.span[0] + first * STEP
    return Piece(first, math.ceil((stop + _TAIL - zero) / STEP), zero, start, stop)


def cut(scene: Scene, count: int) -> list[Piece]:
    bounds = np.linspace(*scene.span, count + 1).tolist()
    return [piece_between(scene, *pair) for pair in itertools.pairwise(bounds)]


def paired(crossings: Events, piece: Piece) -> tuple[Array, Array]:
    """The rises and falls of a piece's own pulses, from crossings on the piece's clock."""
    places = np.flatnonzero(crossings.levels[:-1] > 0)
    rises, falls = piece.zero + crossings.times[places], piece.zero + crossings.times[places + 1]
    # Neighbours differ by nanoseconds, so both keep a pulse on their border, and `run_all` one.
    own = (rises >= piece.start - STEP) & (rises < piece.stop + STEP)
    return rises[own], falls[own]


def run_all(run: Callable[[Piece], Pulses], pieces: Sequence[Piece], label: str) -> Pulses:
    """The pulses of all the pieces, which run on all the cores."""
    found = as_one_task(label, [functools.partial(run, piece) for piece in pieces])
    rises = np.concatenate([pulses.rises for pulses in found])
    falls = np.concatenate([pulses.falls for pulses in found])
    new = rises > np.concatenate([[-np.inf], falls[:-1]])
    return Pulses(
        rises[new],
        falls[new],
        (min(p.extremes[0] for p in found), max(p.extremes[1] for p in found)),
    )
