"""A learned model of a window of ECG: one Gaussian for each place that a beat can have in it.

Given linear measurements, each Gaussian's estimate and its likelihood have closed forms, and
the decoder is their weighted mean. The Gaussians have zero mean and a free scale, so the model
holds for either polarity and any gain.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import cholesky, solve_triangular
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from hansim.base.compiled import Array

# In seconds: how far a beat's own waves reach either way, the spacing of its places, the width
# of a QRS complex, and the least time between two beats.
_REACH = 0.15
_SPACING = 0.008
_QRS = 0.03
_REFRACTORY = 0.2
# The share of each Gaussian that is left for shapes which the training did not show.
_SURPRISE = 0.003
_FLOOR = 1e-5
_LEVEL_VARIANCE = 100.0
_FEWEST_BEATS, _MOST_BEATS = 30, 600
_MOST_WINDOWS = 10_000


@dataclass(frozen=True, eq=False)
class Mixture:
    """`around_beat` is the covariance of a long stretch with a beat at its middle, and each
    window within it is one Gaussian. `anywhere` is that of a window that knows nothing of beats.
    """

    around_beat: Array
    anywhere: Array
    spacing: int

    def decode(self, matrix: Array, y: Array, noise: float) -> Array:
        """The windows, one a row, whose measurements are the rows of `y` with this variance."""
        noise_share = noise / _power(matrix, y)
        total, weights = np.zeros((len(y), matrix.shape[1])), np.zeros(len(y))
        top = np.full(len(y), -np.inf)
        for covariance in self._covariances():
            estimate, likelihood = _posterior(covariance, matrix, y, noise_share)
            old, top = top, np.maximum(top, likelihood)
            kept, added = np.exp(old - top), np.exp(likelihood - top)
            total = kept[:, None] * total + added[:, None] * estimate
            weights = kept * weights + added
        return total / weights[:, None]

    def _covariances(self) -> Iterator[Array]:
        steps = len(self.anywhere)
        common = _SURPRISE * self.anywhere + _FLOOR * np.eye(steps) + _LEVEL_VARIANCE
        yield self.anywhere + common
        for first in range(0, len(self.around_beat) - steps + 1, self.spacing):
            yield self.around_beat[first : first + steps, first : first + steps] + common


def _posterior(covariance: Array, matrix: Array, y: Array, noise: float) -> tuple[Array, Array]:
    """One Gaussian's estimate of each window, and its log likelihood at the best scale."""
    cross = matrix @ covariance
    measured = cross @ matrix.T
    # The floor keeps rows that repeat one another from making this singular.
    measured[np.diag_indices(len(matrix))] += noise + 1e-14 * measured.trace() / len(matrix)
    root = cholesky(measured, lower=True, check_finite=False)
    white = solve_triangular(root, y.T, lower=True, check_finite=False)
    size = np.sum(white**2, axis=0) + 1e-300
    likelihood = -len(matrix) / 2 * np.log(size) - np.log(root.diagonal()).sum()
    weights = solve_triangular(root, white, lower=True, trans="T", check_finite=False)
    return weights.T @ cross, likelihood


def _power(matrix: Array, y: Array) -> float:
    """The windows' mean square about their own levels, as the measurements show it."""
    level = matrix.sum(axis=1)
    rest = y - np.outer(y @ level, level) / max(level @ level, 1e-300)
    return float(np.sum(rest**2) / len(y) / np.sum(matrix**2)) + 1e-300


def learn(pieces: Sequence[Array], rate: float, steps: int) -> Mixture | None:
    """From unbroken pieces of ECG at the sampling `rate`. None if they hold too few beats."""
    spacing = max(1, min(round(_SPACING * rate), steps // 16), steps // 64)
    half = steps + min(round(_REACH * rate), steps)
    pieces = [piece for piece in pieces if len(piece) > 4 * half]
    beats = [(piece, peak) for piece in pieces for peak in _peaks(piece, rate, half + spacing)]
    if len(beats) < _FEWEST_BEATS:
        return None
    stretches = np.array(
        [
            piece[peak + shift - half : peak + shift + half]
            for piece, peak in beats[:: 1 + len(beats) // _MOST_BEATS]
            for shift in range(0, spacing, 1 + spacing // 4)
        ]
    )
    stretches -= stretches.mean(axis=1, keepdims=True)
    stride = 1 + max(steps // 8, sum(map(len, pieces)) // _MOST_WINDOWS)
    windows = np.vstack([sliding_window_view(piece, steps)[::stride] for piece in pieces])
    windows -= windows.mean(axis=1, keepdims=True)
    power = np.mean(windows**2)
    around_beat, anywhere = (part.T @ part / (len(part) * power) for part in (stretches, windows))
    return Mixture(around_beat, anywhere, spacing)


def _peaks(piece: Array, rate: float, margin: int) -> np.ndarray:
    """The sample at the sharpest turn of each beat, leaving `margin` samples at both ends."""
    width = max(2, round(_QRS * rate)) | 1
    bend = uniform_filter1d(piece, max(1, width // 3) | 1) - uniform_filter1d(piece, 2 * width + 1)
    size = np.abs(bend)
    tallest = maximum_filter1d(size, round(2 * rate) | 1)
    is_peak = size == maximum_filter1d(size, 2 * round(_REFRACTORY * rate) + 1)
    peaks = np.flatnonzero(is_peak & (size > 0.3 * tallest))
    return peaks[(peaks >= margin) & (peaks < len(piece) - margin)]
