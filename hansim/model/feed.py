"""How a system is fed: its signal's scale, test signals, what the electrodes add, and its cell."""

import math
from dataclasses import replace

import numpy as np

from hansim.base.errors import InputError
from hansim.base.parameter import SPICE_ONLY, Setting, choice, quantity
from hansim.base.parameters import Parameters
from hansim.base.units import volts_per
from hansim.base.wording import option
from hansim.signals.bandlimit import FLAT_SHARE
from hansim.signals.signal import Signal
from hansim.signals.stimulus import (
    InputRange,
    Stimulus,
    prepare,
    require_few_cycles,
    with_electrodes,
)

_TONE_COUNT = 16


class Feed(Parameters):
    """The parameters of a whole run, which every system has once and no block has."""

    input_gain: Setting[float | None] = quantity(
        None,
        "",
        "the volts into the circuit per unit of the signal; auto centres the signal and "
        "scales it to the converter's range, or gives an analog block its real size",
        -math.inf,
    )
    stimulus: str = choice(
        ("input", "tone", "multitone"),
        "what drives the system: your signal, one tone to measure distortion, or many tones "
        "to measure the frequency response",
    )
    tone_frequency: Setting[float] = quantity(31, "Hz", "the tone's frequency, with stimulus=tone")
    electrode_offset: Setting[float] = quantity(0, "V", "a DC offset added at the electrode", -1, 1)
    hum: Setting[float] = quantity(
        0, "V", "the peak amplitude of mains hum added at the electrode", 0, 1
    )
    hum_frequency: Setting[float] = quantity(50, "Hz", "the frequency of the mains hum")
    wander: Setting[float] = quantity(
        0, "V", "the peak amplitude of baseline wander (slow drift) added at the electrode", 0, 1
    )
    wander_frequency: Setting[float] = quantity(
        0.3, "Hz", "the frequency of the baseline wander", high=5
    )
    battery: Setting[float | None] = quantity(
        None,
        "Ah",
        "the battery's capacity, as in 225mAh, to estimate its life; auto is no battery",
        1e-9,
        20,
    )
    battery_voltage: Setting[float] = quantity(3, "V", "the battery's voltage", 0.1, 100)
    energy_per_bit: Setting[float | None] = quantity(
        None,
        "J",
        "the energy that a radio spends to send one bit, as in 10nJ; auto is no radio",
        0,
        1e-3,
    )
    accuracy: str = choice(
        ("checked", "draft"),
        "whether ngspice's numerical error is checked by running again; draft skips that",
        SPICE_ONLY,
    )
    timeout: Setting[float | None] = quantity(
        None, "s", "the time limit of each ngspice run; auto grows with the signal's length"
    )


def fed(feed: Feed, signal: Signal, wanted: InputRange) -> Stimulus:
    """The stimulus for a circuit with that range. With no amplitude, it has its real size."""
    if feed.input_gain == 0:
        raise InputError("input_gain=0 leaves the input flat. Give a gain, or auto.")
    require_few_cycles(signal, wanted.bandwidth)
    gain, tones = feed.input_gain, _test_tones(feed, signal.duration, wanted.bandwidth)
    if gain is None and not wanted.amplitude:
        gain = volts_per(signal.unit) or 1.0
        if tones:  # as large as the record
            gain *= float(np.nanmax(signal.values) - np.nanmin(signal.values)) / 2 or 1.0
    if tones:
        signal = _tone_signal(tones, signal, wanted.bandwidth)
    stimulus = prepare(signal, wanted, gain)
    return with_additions(feed, replace(stimulus, tones=tones) if tones else stimulus)


def with_additions(feed: Feed, stimulus: Stimulus) -> Stimulus:
    """With the offset, hum and wander that the electrodes add."""
    if not (feed.electrode_offset or feed.hum or feed.wander):
        return stimulus
    sines = [("hum", feed.hum_frequency, feed.hum), ("wander", feed.wander_frequency, feed.wander)]
    added = feed.electrode_offset, [sine for sine in sines if sine[2]]
    # A study's boards share one stimulus, and all that is remembered of it.
    return stimulus.remembered(("electrodes", repr(added)), with_electrodes, stimulus, *added)


def _test_tones(feed: Feed, duration: float, bandwidth: float) -> tuple[float, ...]:
    if feed.stimulus not in ("tone", "multitone"):
        return ()
    lowest, highest = 2 / duration, FLAT_SHARE * bandwidth
    if 4 * lowest > highest:
        raise InputError(
            f"{duration:.3g} s is too short for a test signal. Raise {option('duration')}."
        )
    if feed.stimulus == "multitone":
        return _spread_frequencies(duration, bandwidth)
    if not lowest <= feed.tone_frequency <= highest:
        raise InputError(
            f"tone_frequency must lie from {lowest:.3g} Hz (two cycles in the run) to "
            f"{highest:.4g} Hz (the edge of the band), and is {feed.tone_frequency:g} Hz."
        )
    return (feed.tone_frequency,)


def _tone_signal(frequencies: tuple[float, ...], like: Signal, bandwidth: float) -> Signal:
    """Equal sines whose peaks add up to 1, over the same span as `like`."""
    rate = 8 * bandwidth
    times = np.arange(max(2, round(like.duration * rate))) / rate
    values = np.zeros(len(times))
    for k, frequency in enumerate(frequencies):
        # Schroeder's phases keep the tones from peaking together.
        values += np.sin(2 * np.pi * frequency * times + np.pi * k**2 / len(frequencies))
    label = f"a {frequencies[0]:g} Hz tone" if len(frequencies) == 1 else "the multitone"
    return Signal(values / len(frequencies), rate, like.start, source=label)


def _spread_frequencies(duration: float, bandwidth: float) -> tuple[float, ...]:
    """Tones spaced by ratio up to the band's edge, far enough apart to tell apart in that time."""
    spacing = 2 / duration
    wanted = np.geomspace(spacing, 0.96 * bandwidth, _TONE_COUNT)
    return tuple(float(f) for f in spacing * np.unique(np.floor(wanted / spacing + 1e-9)) if f > 0)
