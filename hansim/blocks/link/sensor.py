"""One sensor's way through the link: from its encoder's edges to its decoded signal."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hansim.base.compiled import Array
from hansim.base.errors import CircuitError
from hansim.blocks.decoders.decoder import Triggers
from hansim.blocks.decoders.decoding import decode_events, edge_loss
from hansim.blocks.decoders.repair import Repaired, repair
from hansim.blocks.link.counter import counted
from hansim.blocks.link.pieces import Piece, Pulses, piece_between
from hansim.blocks.link.scene import Scene
from hansim.blocks.link.settings import LinkSettings
from hansim.blocks.link.timing import Match, drowned, matched, require_pulses
from hansim.fidelity.comparison import Comparison, compare
from hansim.signals.events import alternating

# An error this large beside the signal means that a fault went unmended.
_RUINED_SHARE = 0.5
_FALSE_WIDTH = 10e-6


@dataclass(frozen=True, eq=False)
class Reception:
    """`pulses` are the Schmitt trigger's, and `times` the counter's, with any faults put in."""

    sensor: "Sensor"
    pulses: Pulses
    match: Match
    times: Array
    repaired: Repaired

    @property
    def triggers(self) -> Triggers:
        return self.sensor.as_triggers(self.repaired)

    def compare(self) -> Comparison:
        return self.sensor.downstream(self.triggers)


@dataclass(frozen=True, eq=False)
class Sensor:
    """`sent` are its encoder's edges, and `downstream` decodes and scores what is received."""

    link: LinkSettings
    sent: Triggers
    scene: Scene
    downstream: Callable[[Triggers], Comparison]

    def receive(self, pulses: Pulses) -> Reception:
        link, scene = self.link, self.scene
        match = require_pulses(pulses, scene)
        faulty = _with_faults(pulses, link.drop_rate, link.spurious_rate, link.dropout, scene.seed)
        times = self.counted(faulty)
        if len(times) < len(match.edges) / 2:
            raise drowned(scene, f"only {len(times)} of {len(match.edges)} are left")
        miscounted = max(abs(len(times) - len(self.sent)), len(times) - len(match.edges))
        # The last edge's pulse may fall past the end.
        at_fault = miscounted > 1 and not link.dropout
        try:
            repaired = repair(alternating(times, self._first_level(faulty, match.delay)))
            reception = Reception(self, pulses, match, times, repaired)
            ruined = at_fault and reception.compare().share > _RUINED_SHARE
        except CircuitError as error:
            if not at_fault:
                raise
            raise drowned(scene, f"they are beyond repair ({str(error).split('. ')[0]})") from None
        if ruined and link.counter == "free":
            raise drowned(scene, "too many are lost or false to mend, and the polarity is lost")
        return reception

    def counted(self, pulses: Pulses) -> Array:
        times = counted(pulses, self.link.clock, self.link.counter, self.scene.span[0])
        return times[times <= self.scene.span[1]]

    def as_triggers(self, repaired: Repaired) -> Triggers:
        events = repaired.events
        return replace(self.sent, times=events.times, levels=events.levels, gaps=repaired.gaps)

    def score(self, times: Array) -> Comparison:
        """What other times would have given. The fit takes care of their polarity."""
        return self.downstream(self.as_triggers(repair(alternating(times, 1))))

    def busy_piece(self, pulses: int) -> Piece:
        """That many pulses, where the input is steepest."""
        edges = self.sent.times
        start, _ = self.sent.source.busiest(pulses / self.scene.pulse_rate)
        first = int(np.clip(np.searchsorted(edges, start), 1, len(edges) - pulses - 1))
        lead = 0.2 * float(edges[first] - edges[first - 1])
        return piece_between(self.scene, edges[first] - lead, edges[first + pulses] - lead / 2)

    def error_from_timing(self, pulses: Pulses, piece: Piece) -> Array:
        """The error if one piece's timing offsets were repeated all through the record.

        A piece is too short to decode, and this gives its pulses' worth in volts all the same.
        """
        edges, source = self.sent.times, self.sent.source
        match = matched(pulses.centres, edges)
        offsets = np.zeros(len(edges))
        offsets[match.edges] = match.offsets
        first, end = np.searchsorted(edges, [piece.start, piece.stop])
        # An even count keeps rising edges apart from falling ones.
        offsets = offsets[first:end][: (end - first) // 2 * 2]
        events = alternating(edges + np.resize(offsets - offsets.mean(), len(edges)), 1)
        edge = edge_loss(source.bandwidth)
        times = source.grid(source.start + edge, source.stop - edge)
        return compare(source, decode_events(events, source.bandwidth, "spline"), times).error

    def _first_level(self, pulses: Pulses, delay: float) -> float:
        """Pulses carry no sign. The receiver is told it once, at the start, as by a preamble."""
        sent = self.sent
        return float(sent.levels[np.abs(sent.times + delay - pulses.centres[0]).argmin()])


def _with_faults(
    pulses: Pulses, drop_rate: float, spurious_rate: float, dropout: float, seed: tuple[int, ...]
) -> Pulses:
    """Lose some pulses, add some between the others, and lose all for `dropout` s at midspan."""
    if not (drop_rate or spurious_rate or dropout):
        return pulses
    rises, falls = pulses.rises, pulses.falls
    lose, add, where = np.random.default_rng([*seed, 0, 1]).random((3, len(rises)))
    room = rises[1:] - falls[:-1] - _FALSE_WIDTH
    false = (falls[:-1] + where[1:] * room)[(add[1:] < spurious_rate) & (room > 0)]
    middle = (rises[0] + rises[-1]) / 2
    rises = np.sort(np.concatenate([rises[lose >= drop_rate], false]))
    falls = np.sort(np.concatenate([falls[lose >= drop_rate], false + _FALSE_WIDTH]))
    kept = np.abs(rises - middle) >= dropout / 2
    return replace(pulses, rises=rises[kept], falls=falls[kept])
