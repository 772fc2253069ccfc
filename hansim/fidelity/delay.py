"""The delays at which an output on its input's clock is most like that input."""

from dataclasses import replace

import numpy as np

from hansim.fidelity.align import likely_lags
from hansim.fidelity.fit import basis_of, sines
from hansim.signals.stimulus import Stimulus
from hansim.signals.waveform import Waveform, centres_of

# The first search takes this many seconds and delays up to a third of that. Unless it finds a good
# match, a second takes the longer span and delays up to half of it.
_SHORT, _LONG, _GOOD_MATCH = 6.0, 120.0, 0.995
# Lags whose correlations are this close are alike, as a tone's cycles are.
_ALIKE, _MOST_ALIKE = 0.999, 16


def likely_delays(stimulus: Stimulus, decoded: Waveform) -> list[float]:
    """The best, and any that fit as well."""
    whole = stimulus.stop - stimulus.start
    best, delays = _search(stimulus, decoded, min(_SHORT, whole), 1 / 3)
    if best < _GOOD_MATCH:
        wider, others = _search(stimulus, decoded, min(_LONG, whole), 1 / 2)
        if 1 - wider**2 < 0.5 * (1 - best**2) or not delays:
            return others
    return delays


def _search(
    stimulus: Stimulus, decoded: Waveform, length: float, share: float
) -> tuple[float, list[float]]:
    """On `length` seconds at the middle: the best correlation, and the delays that reach it."""
    start, reach = (stimulus.start + stimulus.stop - length) / 2, share * length
    reference = stimulus.clean.between(start, start + length)
    output = decoded.between(start - reach, start + length + reach)
    if output.stop - output.start < length / 4:
        return 0.0, []
    if frequencies := [frequency for _, frequency in stimulus.added]:
        reference, output = (_without_sines(w, frequencies) for w in (reference, output))
    rate = 2 * stimulus.bandwidth
    if output.stop - output.start < 0.75 * length:
        lags = likely_lags(reference, output, rate)
    else:
        lags = {-lag: height for lag, height in likely_lags(output, reference, rate).items()}
    heights = {delay: height for delay, height in lags.items() if abs(delay) <= reach}
    best = max(heights.values(), default=0.0)
    delays = [delay for delay, height in heights.items() if height >= _ALIKE * best]
    # Of very many, the least may not have been listed.
    if len(delays) > _MOST_ALIKE:
        return _search(stimulus, decoded, length / 2, share)
    return best, delays


def _without_sines(waveform: Waveform, frequencies: list[float]) -> Waveform:
    """Less its steady sines of these frequencies, which would match at many delays."""
    values = waveform.coefficients.copy()
    if (known := np.isfinite(values)).any():
        times = centres_of(waveform)[known]
        basis = basis_of(sines(times - times[0], frequencies))
        values[known] -= basis @ (values[known] @ basis)
    return replace(waveform, coefficients=values)
