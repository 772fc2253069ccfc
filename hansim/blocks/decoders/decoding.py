"""From trigger times to a signal, by any of the decoders."""

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike

from hansim.base.errors import CircuitError, InputError, suggest
from hansim.blocks.decoders.checks import checked_times, require_nyquist, require_positive, sign_of
from hansim.blocks.decoders.gaps import decode_across
from hansim.blocks.decoders.misfires import repair_firings
from hansim.blocks.decoders.rate import decode_rate, firings
from hansim.blocks.decoders.repair import Repaired, repair
from hansim.blocks.decoders.sinc import decode_sinc
from hansim.blocks.decoders.spline import decode_spline
from hansim.blocks.decoders.vandermonde import decode_vandermonde
from hansim.signals.events import Events, alternating
from hansim.signals.lowpass import filter_reach
from hansim.signals.pace import is_clocked, wrong_decoder
from hansim.signals.waveform import Waveform

# These read a modulator's duty cycle.
DECODERS = ("spline", "sinc", "vandermonde")
ALL_DECODERS = (*DECODERS, "rate")
# Past this many trigger times to a cycle of the bandwidth, Theorem 1's blocks grow too large.
_MOST_FOR_SINC = 60


def edge_loss(bandwidth: float) -> float:
    """Seconds at each end of the trigger times that any of the decoders may leave out."""
    return filter_reach(bandwidth) + 6.5 / bandwidth


def shortest_span(bandwidth: float) -> float:
    """Seconds of trigger times that leave something to score."""
    return 2 * edge_loss(bandwidth) + 6 / bandwidth


def decode(
    times: ArrayLike,
    first_level: int,
    bandwidth: float = 300.0,
    *,
    decoder: str = "spline",
    b: float = 0.6,
    invert: bool = False,
    idle_frequency: float | None = None,
    dead_time: float = 0.0,
) -> Waveform:
    """Recover a time encoder's input from its trigger times, as a function of time.

    Trigger times are the instants at which the encoder's two-level output switches. The result is
    that output's local mean, in volts, and covers a little less time than they do. Missing and
    false times are repaired first, with a `UserWarning` that names each. Around a gap too long to
    repair, the result is NaN.

    The "rate" decoder uses only the rising edges. It gives `b` times the fraction by which their
    rate differs from `idle_frequency`.

    Args:
        times: The trigger times, in seconds.
        first_level: The sign of the encoder's output just after the first trigger time: +1 or -1.
        bandwidth: The signal's bandwidth, in Hz; 300 by default.
        decoder: "spline", which is the default, "sinc" or "vandermonde". For an
            integrate-and-fire or FM encoder, "rate".
        b: The amplitude of the encoder's output, which switches between +b and -b, in volts; 0.6 by
            default.
        invert: Whether to negate the result; False by default.
        idle_frequency: The encoder's frequency at zero input, in Hz, for the "sinc" and "rate"
            decoders. By default it is estimated from the times.
        dead_time: For the "rate" decoder, the time in each period during which the encoder ignores
            its input, in seconds; 0 by default.

    Example:
        >>> events = hansim.Tem().run(hansim.example_ecg().window(0, 1), "ideal").events
        >>> abs(hansim.decode(events.times, events.levels[0])(0.5)) < 0.3
        True
    """
    require_positive(bandwidth=bandwidth, b=b, idle_frequency=idle_frequency or 1)
    if not 0 <= dead_time < math.inf:
        raise InputError(f"dead_time must be 0 or more, not {dead_time!r}.")
    given = alternating(checked_times(times), sign_of(first_level))
    repaired = repaired_for(decoder, given)
    mean_of_z = decode_across(
        repaired.events,
        repaired.gaps,
        lambda events: decode_events(events, bandwidth, decoder, idle_frequency, dead_time),
        bandwidth,
    )
    for note in [*wrong_decoder(decoder, given), *repaired.notes(len(repaired.events))]:
        warnings.warn(note, stacklevel=2)
    return mean_of_z.scaled(-b if invert else b)


def repaired_for(decoder: str, events: Events) -> Repaired:
    """The events that this decoder reads, mended by the law that their encoder keeps."""
    try:
        if decoder == "rate":
            return repair_firings(firings(events))
        # A clocked modulator's intervals jump by whole ticks, which would pass for faults.
        return Repaired(events) if is_clocked(events) else repair(events)
    except CircuitError as error:
        raise CircuitError(" ".join([str(error), *wrong_decoder(decoder, events)])) from None


def read_by(decoder: str, events: Events) -> Events:
    return firings(events) if decoder == "rate" else events


def decode_events(
    events: Events,
    bandwidth: float,
    decoder: str,
    idle_frequency: float | None = None,
    dead_time: float = 0.0,
) -> Waveform:
    """The local mean of z, for z = ±1, or the share by which a rate is off its idle one."""
    if decoder not in ALL_DECODERS:
        raise InputError(f"There is no decoder '{decoder}'. {suggest(decoder, ALL_DECODERS)}")
    events = read_by(decoder, events)
    span = float(events.times[-1] - events.times[0]) if len(events) else 0.0
    if span < 2 * edge_loss(bandwidth):
        raise InputError(
            f"{len(events)} trigger times over {span:.3g} s are too short a record to decode. A "
            f"bandwidth of {bandwidth:g} Hz needs {shortest_span(bandwidth):.3g} s or more."
        )
    require_nyquist(events.times, bandwidth)
    if decoder == "spline":
        return decode_spline(events, bandwidth)
    if decoder == "rate":
        return decode_rate(events, bandwidth, dead_time, idle_frequency)
    if decoder == "vandermonde":
        return decode_vandermonde(events, bandwidth)
    if len(events) > _MOST_FOR_SINC * bandwidth * span:
        raise InputError(
            f"The sinc decoder takes at most {_MOST_FOR_SINC} trigger times to a cycle of the "
            "bandwidth. Raise the bandwidth, or use decoder=spline."
        )
    return decode_sinc(events, bandwidth, idle_frequency or apparent_idle_frequency(events))


def apparent_idle_frequency(events: Events) -> float:
    """b/(4κδ) from the times alone: neighbouring intervals have 1/T + 1/T' = b/(κδ)."""
    rates = 1 / np.diff(events.times)
    # Three in a row cancel the input's slope as well as its level.
    return float(np.median(rates[:-2] + 2 * rates[1:-1] + rates[2:])) / 8
