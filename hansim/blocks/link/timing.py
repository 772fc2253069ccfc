"""Set received pulses against the edges that were sent, which only a simulation can do."""

from dataclasses import dataclass

import numpy as np

from hansim.base.compiled import Array
from hansim.base.errors import CircuitError
from hansim.base.units import format_quantity
from hansim.blocks.link.parts import value
from hansim.blocks.link.pieces import Pulses
from hansim.blocks.link.scene import Scene

# A pulse this near its expected time is the one that was sent.
_SAME_PULSE = 40e-6
_DELAY_BINS = np.arange(0, 250e-6, 5e-6)
_MOST_WRONG_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Match:
    """For each pulse that is a true one: which edge it is, and how late beyond the usual delay."""

    edges: np.ndarray
    offsets: Array
    delay: float


def matched(centres: Array, edges: Array) -> Match:
    if not len(centres):
        return Match(np.empty(0, int), np.empty(0), 0.0)
    # A fast encoder's next edge may come before the pulse does, so the commonest delay is sought.
    latest = np.searchsorted(edges, centres)[:, None] - np.array([1, 2])
    counts, bins = np.histogram(centres[:, None] - edges.take(latest, mode="clip"), _DELAY_BINS)
    rough = bins[counts.argmax()]
    sources = np.searchsorted((edges[:-1] + edges[1:]) / 2, centres - rough)
    delays = centres - edges[sources]
    true = np.abs(delays - rough) < _SAME_PULSE
    delay = float(np.median(delays[true])) if true.any() else 0.0
    return Match(sources[true], delays[true] - delay, delay)


def require_pulses(pulses: Pulses, scene: Scene) -> Match:
    """Refuse what no repair could turn back into the edges that were sent."""
    if scene.noise * value("ceramic", "width") > scene.noise_bandwidth:
        raise drowned(scene, "even within the filter's band it is stronger than the carrier")
    sent = scene.senders[0].edges
    (least, most), (low, high) = pulses.extremes, scene.thresholds
    spans = f"d(t) spans {least:.3g} V to {most:.3g} V, and they are {low:g} V and {high:g} V"
    if most < high or least > low or not len(pulses.rises):
        raise CircuitError(
            f"The pulses never cross the Schmitt trigger's thresholds: {spans}. "
            f"{_threshold_cure(scene)}"
        )
    match = matched(pulses.centres, sent)
    found = len(np.unique(match.edges))
    lost, false = len(sent) - found, len(pulses.rises) - found
    if lost + false > _MOST_WRONG_SHARE * len(sent):
        counts = f"{lost} of {len(sent)} pulses are lost, and {false} are false"
        if scene.noise or len(scene.senders) > 1:
            raise drowned(scene, counts)
        shortest = format_quantity(float(np.diff(sent).min()), "s")
        raise CircuitError(
            f"Too few pulses cross the Schmitt trigger's thresholds: {counts}; {spans}. "
            f"{_threshold_cure(scene)} The link needs about 150 µs between pulses, and has "
            f"{shortest}."
        )
    return match


def drowned(scene: Scene, evidence: str) -> CircuitError:
    causes = [("Noise", "Lower noise_db")] if scene.noise else []
    if len(scene.senders) > 1:
        causes.append(("Crosstalk", "Move the carriers apart"))
    names, cures = zip(*causes or [("A fault", "Lower drop_rate and spurious_rate")], strict=True)
    return CircuitError(
        f"{' or '.join(names).capitalize()} drowns the pulses on the "
        f"{format_quantity(scene.carrier, 'Hz')} carrier, so there is no result: {evidence}. "
        f"{', or '.join(cures).capitalize()}."
    )


def _threshold_cure(scene: Scene) -> str:
    weak = ", or set agc=true" if not scene.agc else ", or tighten the contact"
    loose = weak if min(scene.contact) < 1 else ""
    return f"Set threshold_low and threshold_high midway up the pulses{loose}."
