"""One sensor's way through the link: from its encoder's edges to its decoded signal."""

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from hansim.base.compiled import Array
from hansim.base.errors import CircuitError
from hansim.blocks.decoders.decoding import edge_loss
from hansim.blocks.decoders.gaps import decode_across
from hansim.blocks.decoders.repair import Repaired, repair
from hansim.blocks.encoders.encoding import Encoding
from hansim.blocks.link.counter import counted
from hansim.blocks.link.faults import with_faults
from hansim.blocks.link.pieces import Piece, Pulses
from hansim.blocks.link.scene import Scene
from hansim.blocks.link.timing import Match, drowned, matched, require_pulses
from hansim.fidelity.score import Comparison, compare
from hansim.signals.events import alternating
from hansim.signals.stimulus import Stimulus

if TYPE_CHECKING:
    from hansim.systems.link import Link

# An error this large beside the signal means that a fault went unmended.
_RUINED_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class Reception:
    """`pulses` are the Schmitt trigger's, and `times` the counter's, with any faults put in."""

    pulses: Pulses
    match: Match
    times: Array
    repaired: Repaired
    comparison: Comparison


@dataclass(frozen=True, eq=False)
class Sensor:
    """`idle_frequency` is the one that the decoder is told."""

    link: "Link"
    stimulus: Stimulus
    encoding: Encoding
    scene: Scene
    idle_frequency: float

    def receive(self, pulses: Pulses) -> Reception:
        link, scene = self.link, self.scene
        match = require_pulses(pulses, scene)
        faulty = with_faults(pulses, link.drop_rate, link.spurious_rate, link.dropout, scene.seed)
        times = self.counted(faulty)
        if len(times) < len(match.edges) / 2:
            raise drowned(scene, f"only {len(times)} of {len(match.edges)} are left")
        miscounted = max(abs(len(times) - len(self.encoding.events)), len(times) - len(match.edges))
        # The last edge's pulse may fall past the end.
        at_fault = miscounted > 1 and not link.dropout
        try:
            repaired, comparison = self.decode(times, self._first_level(faulty, match.delay))
        except CircuitError as error:
            if not at_fault:
                raise
            raise drowned(scene, f"they are beyond repair ({str(error).split('. ')[0]})") from None
        signal = np.std(self.stimulus.waveform(comparison.times))
        if (
            at_fault
            and np.std(comparison.error) > _RUINED_SHARE * signal
            and link.counter == "free"
        ):
            raise drowned(scene, "too many are lost or false to mend, and the polarity is lost")
        return Reception(pulses, match, times, repaired, comparison)

    def counted(self, pulses: Pulses) -> Array:
        times = counted(pulses, self.link.clock, self.link.counter, self.scene.span[0])
        return times[times <= self.scene.span[1]]

    def decode(self, times: Array, first_level: float) -> tuple[Repaired, Comparison]:
        repaired = repair(alternating(times, first_level))
        decode = functools.partial(self.link._decode, idle_frequency=self.idle_frequency)
        decoded = decode_across(repaired.events, repaired.gaps, decode, self.link.bandwidth)
        return repaired, compare(self.stimulus, decoded)

    def score(self, times: Array) -> Comparison:
        """What other times would have given. The fit takes care of their polarity."""
        return self.decode(times, 1)[1]

    def error_from_timing(self, pulses: Pulses, piece: Piece) -> Array:
        """The error if one piece's timing offsets were repeated all through the record.

        A piece is too short to decode, and this gives its pulses' worth in volts all the same.
        """
        edges, bandwidth = self.encoding.events.times, self.link.bandwidth
        match = matched(pulses.centres, edges)
        offsets = np.zeros(len(edges))
        offsets[match.edges] = match.offsets
        first, end = np.searchsorted(edges, [piece.start, piece.stop])
        # An even count keeps rising edges apart from falling ones.
        offsets = offsets[first:end][: (end - first) // 2 * 2]
        events = alternating(edges + np.resize(offsets - offsets.mean(), len(edges)), 1)
        start, stop = self.stimulus.start, self.stimulus.stop
        times = self.stimulus.grid(start + edge_loss(bandwidth), stop - edge_loss(bandwidth))
        decoded = self.link._decode(events, self.idle_frequency, "spline")
        return compare(self.stimulus, decoded, times).error

    def _first_level(self, pulses: Pulses, delay: float) -> float:
        """Pulses carry no sign. The receiver is told it once, at the start, as by a preamble."""
        sent = self.encoding.events
        return float(sent.levels[np.abs(sent.times + delay - pulses.centres[0]).argmin()])
