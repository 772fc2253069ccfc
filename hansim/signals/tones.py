"""Test signals: one tone for distortion, and many for the frequency response."""

import numpy as np

from hansim.signals.signal import Signal

_TONE_COUNT = 16


def tone_signal(frequencies: tuple[float, ...], like: Signal, bandwidth: float) -> Signal:
    """Equal sines whose peaks add up to 1, over the same span as `like`."""
    rate = 8 * bandwidth
    times = np.arange(max(2, round(like.duration * rate))) / rate
    values = np.zeros(len(times))
    for k, frequency in enumerate(frequencies):
        # Schroeder's phases keep the tones from peaking together.
        values += np.sin(2 * np.pi * frequency * times + np.pi * k**2 / len(frequencies))
    label = f"a {frequencies[0]:g} Hz tone" if len(frequencies) == 1 else "the multitone"
    return Signal(values / len(frequencies), rate, like.start, source=label)


def spread_frequencies(duration: float, bandwidth: float) -> tuple[float, ...]:
    """Tones spaced by ratio up to the band's edge, far enough apart to tell apart in that time."""
    spacing = 2 / duration
    wanted = np.geomspace(spacing, 0.96 * bandwidth, _TONE_COUNT)
    return tuple(float(f) for f in spacing * np.unique(np.floor(wanted / spacing + 1e-9)) if f > 0)
