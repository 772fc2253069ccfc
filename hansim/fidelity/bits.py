"""What a system sends: its raw bit rate, and its rate after one lossless coder that all share.

The coder predicts each number from those before it, as FLAC does. It sends the bit length of what
is left by adaptive arithmetic coding, and the lower bits plainly. It pays for its predictor and
for learning the odds, so unlike an entropy read off a histogram, its rate can really be reached.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from hansim.base.compiled import Array, compiled
from hansim.base.findings import Headline, Metric

_DIFFERENCES = ((), (1,), (0, 1), (2, -1), (1, 1, -1), (3, -3, 1))
_FITTED_ORDERS = (4, 8, 16)
_WEIGHT_BITS = 16
# The choice of predictor, the scale of its weights, and the stream's median.
_HEADER_BITS = 32
_CHOSEN_ON = 20_000
_LENGTHS = 66
# The odds are learnt apart for each size of the recent residuals, and begin as those of all sizes.
_PRIOR_COUNTS = 8.0


def bit_rates(bit_rate: float, streams: Sequence[ArrayLike], seconds: float) -> list[Metric]:
    """Both rates. `streams` hold all the whole numbers that were sent in `seconds`."""
    # A coder that would not help is left out.
    coded = min(sum(coded_bits(stream) for stream in streams) / seconds, bit_rate)
    return [
        Metric("bit_rate", float(bit_rate), "Bit rate", Headline()),
        Metric("coded_bit_rate", float(coded), "Bit rate, entropy-coded", Headline()),
    ]


def coded_bits(stream: ArrayLike) -> float:
    """The length of a stream of whole numbers, with the predictor that suits it best."""
    values = np.asarray(stream, dtype=np.float64).ravel()
    if not len(values):
        return 0.0
    median = np.round(np.median(values[:_CHOSEN_ON]))
    first = values[:_CHOSEN_ON] - median
    predictors = [(np.array(weights, dtype=np.float64), 0) for weights in _DIFFERENCES]
    predictors += [
        (_fitted(first, n), n * _WEIGHT_BITS) for n in _FITTED_ORDERS if len(first) > 8 * n
    ]
    weights, cost = min(predictors, key=lambda p: p[1] + _code_length(first, 0.0, p[0]))
    return _HEADER_BITS + cost + _code_length(values, median, weights)


def _fitted(values: Array, order: int) -> Array:
    """The least-squares predictor, rounded to the bits that send it."""
    windows = np.lib.stride_tricks.sliding_window_view(values, order + 1)[:, ::-1].copy()
    products = windows.T @ windows
    weights = np.linalg.lstsq(products[1:, 1:], products[1:, 0])[0]
    step = 2.0 ** (math.frexp(np.abs(weights).max())[1] + 1 - _WEIGHT_BITS)
    return step * np.round(weights / step).astype(np.float64)


@compiled
def _code_length(values: Array, median: float, weights: Array) -> float:
    overall = np.full(_LENGTHS, 1 / 16)
    counts, totals = np.zeros((_LENGTHS, _LENGTHS)), np.zeros(_LENGTHS)
    bits = recent = 0.0
    for n in range(len(values)):
        guess = 0.0
        for lag in range(min(n, len(weights))):
            guess += weights[lag] * (values[n - 1 - lag] - median)
        size = abs(values[n] - median - np.rint(guess))
        length = min(math.frexp(size)[1], _LENGTHS - 1)
        context = min(max(math.frexp(recent + 0.125)[1] + 2, 0), _LENGTHS - 1)
        prior = _PRIOR_COUNTS * overall[length] / (n + _LENGTHS / 16)
        odds = (counts[context, length] + prior) / (totals[context] + _PRIOR_COUNTS)
        # The leading 1 is implied, and the sign takes its place.
        bits += length - math.log2(odds)
        counts[context, length] += 1
        totals[context] += 1
        overall[length] += 1
        recent += (size - recent) / 3
    return bits
