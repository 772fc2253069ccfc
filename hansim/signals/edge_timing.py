"""Time a capture's edges to a small part of a sample, by learning their shape from all of them.

Like edges share one shape, and the scope's clock meets each at another phase. So together they
show that shape far finer than one sample, ringing and all, and each edge can be matched to it.
Shape and times are found in turn, by expectation-maximisation.
"""

import math

import numpy as np

from hansim.base.compiled import Array
from hansim.signals.waveform import Waveform, from_coefficients, piece_matrix

# With fewer edges than this their noise would pass for shape.
FEWEST_EDGES = 40
_MOST_LEARNT_FROM = 4000
_ROUNDS = 12
# A slow edge is averaged down to about this many samples.
_SAMPLES_PER_RISE = 8
_FLAT_SAMPLES = 6
_PHASES = 16
# Where an edge may lie, in samples after the one before its first estimate.
_SHIFTS = np.arange(-1.5 * _PHASES, 2.5 * _PHASES + 1) / _PHASES


def refine(values: Array, positions: Array, room: float, noise: float) -> Array:
    """Better `positions`, in samples, for edges of one direction.

    `room` is how far to each side of an edge the next one stays away, and `noise` the rms noise
    of one sample. Edges too near an end of the capture keep their positions.
    """
    rise = _rise_time(values, positions, max(2, int(room)))
    block = max(1, int(rise / _SAMPLES_PER_RISE))
    wanted = math.ceil(1.2 * rise / block) + _FLAT_SAMPLES
    half = max(2, min(wanted, int(room / block)))
    first = np.floor(positions).astype(np.int64) - (block - 1) // 2 - (half - 1) * block
    whole = (first >= 0) & (first + 2 * half * block <= len(values))
    if whole.sum() < FEWEST_EDGES:
        return positions
    windows = _windows(values, first[whole], 2 * half, block)
    anchors = first[whole] + (half - 1) * block + (block - 1) / 2
    shifts = (positions[whole] - anchors) / block
    if block == 1 and _are_bunched(shifts):
        if not _sweeps_all_phases(positions):
            return positions  # they show the shape at too few phases to learn it
        shifts = _evened(shifts)
    # Where both levels are in view, each edge may have its own offset, so drift does no harm.
    matcher = _Matcher(windows, noise / math.sqrt(block), rise / block, floating=half == wanted)
    matcher.learn(shifts)
    better = matcher.shifts()
    refined = positions.copy()
    refined[whole] = anchors + block * (better - np.mean(better - shifts))
    return refined


def _windows(values: Array, firsts: np.ndarray, count: int, block: int) -> Array:
    """From each of `firsts`, the means of `count` blocks of samples."""
    view = np.lib.stride_tricks.sliding_window_view(values, count * block)
    return view[firsts].reshape(len(firsts), count, block).mean(axis=2)


def _rise_time(values: Array, positions: Array, room: int) -> float:
    """Samples that the mean edge takes: twice its time from a quarter to three quarters."""
    firsts = np.rint(positions).astype(np.int64) - room
    firsts = firsts[(firsts >= 0) & (firsts + 2 * room < len(values))][:200]
    if not len(firsts):
        return 1.0
    mean = _windows(values, firsts, 2 * room + 1, 1).mean(axis=0)
    quarter = (mean[-1] - mean[0]) / 4
    away = (mean - mean[room]) * np.sign(quarter)
    after, before = (
        np.argmax(away[room:] >= abs(quarter)),
        np.argmax(away[room::-1] <= -abs(quarter)),
    )
    return max(1.0, 2.0 * float(after + before - 1))


def _sweeps_all_phases(positions: Array) -> bool:
    """An idle modulator may keep step with the scope's clock. A driven one cannot."""
    return bool(np.ptp(np.percentile(np.diff(positions), [10, 90])) > 2)


def _are_bunched(shifts: Array) -> bool:
    """Whether the phases favour some part of a sample more than chance would have them do."""
    return max(abs(np.exp(2j * np.pi * k * shifts).sum()) ** 2 for k in (1, 2, 3)) > 8 * len(shifts)


def _evened(shifts: Array) -> Array:
    """Phases spread evenly over a sample again, as they were before interpolation bunched them."""
    ordered = np.sort(shifts)
    ranks = np.searchsorted(ordered, shifts) + np.searchsorted(ordered, shifts, "right")
    return ranks / (2 * len(shifts))


class _Matcher:
    """Windows of samples round like edges, and the one shape that explains them."""

    def __init__(self, windows: Array, noise: float, rise: float, floating: bool) -> None:
        self._floating = floating
        half = windows.shape[1] // 2
        self._samples = np.arange(1.0 - half, half + 1)
        ends = np.concatenate([windows[:, :3], windows[:, -3:]], axis=1)
        self._levelled = windows - ends.mean(axis=1, keepdims=True) if floating else windows
        self._windows = self._centred(windows)
        self._least_variance = max(noise, 1e-5 * float(np.ptp(windows))) ** 2
        self._variance = self._least_variance
        self._grid = self._samples - _SHIFTS[:, None]
        # Few edges or slow ones get a stiffer shape, which is harder for noise to bend.
        self._knot_step = max(min(1.0, rise**2 / 40), 1 / 12, 12 / len(windows))
        self._basis = _cubic_basis(self._grid.ravel(), self._knot_step)
        self._shape: Waveform

    def learn(self, shifts: Array) -> None:
        """Find the shape, starting from these estimates of where each edge lies."""
        some = slice(None, None, math.ceil(len(shifts) / _MOST_LEARNT_FROM))
        weights = np.maximum(0, 1 - _PHASES * abs(shifts[some, None] - _SHIFTS))
        for _ in range(_ROUNDS):
            self._fit_shape(weights, self._levelled[some])
            misfits = self._misfits(self._windows[some])
            left = float(np.median(misfits.min(axis=1))) / len(self._samples)
            self._variance = max(self._least_variance, left)
            weights = self._likelihoods(misfits)

    def shifts(self) -> Array:
        """Where each edge most likely lies."""
        pieces = np.array_split(self._windows, math.ceil(len(self._windows) / _MOST_LEARNT_FROM))
        return np.concatenate([self._located(piece) for piece in pieces])

    def _located(self, windows: Array) -> Array:
        weights = self._likelihoods(self._misfits(windows))
        shifts = weights @ _SHIFTS
        variances = weights @ _SHIFTS**2 - shifts**2
        # An edge that is sharper than the grid of shifts is finished by Gauss-Newton steps.
        sharp = np.flatnonzero(variances < (0.6 / _PHASES) ** 2)
        derivative = self._shape.derivative()
        for _ in range(3):
            where = self._samples - shifts[sharp, None]
            slope = self._centred(derivative(where))
            power = (slope**2).sum(axis=1) + 1e-6 * self._variance
            left = ((windows[sharp] - self._centred(self._shape(where))) * slope).sum(axis=1)
            steps = np.clip(left / power, -0.5 / _PHASES, 0.5 / _PHASES)
            shifts[sharp] = np.clip(shifts[sharp] - steps, _SHIFTS[0], _SHIFTS[-1])
        return shifts

    def _centred(self, rows: Array) -> Array:
        return rows - rows.mean(axis=1, keepdims=True) if self._floating else rows

    def _fit_shape(self, weights: Array, windows: Array) -> None:
        counts = np.repeat(weights.sum(axis=0), len(self._samples))
        normal = self._basis.T @ (self._basis * counts[:, None])
        # A slight cost on slope carries the shape level across phases that no edge has.
        slopes = np.diff(np.eye(len(normal)), axis=0)
        normal += 1e-3 * slopes.T @ slopes
        coefficients = np.linalg.solve(normal, self._basis.T @ (weights.T @ windows).ravel())
        self._shape = from_coefficients(coefficients, 3, self._grid.min(), self._knot_step)

    def _misfits(self, windows: Array) -> Array:
        """The sum of squares that each shift of the shape leaves in each window."""
        shapes = self._centred(self._shape(self._grid))
        return (windows**2).sum(axis=1)[:, None] - 2 * windows @ shapes.T + (shapes**2).sum(axis=1)

    def _likelihoods(self, misfits: Array) -> Array:
        excess = (misfits - misfits.min(axis=1, keepdims=True)) / (2 * self._variance)
        weights = np.exp(-np.minimum(excess, 60))
        return weights / weights.sum(axis=1, keepdims=True)


def _cubic_basis(points: Array, step: float) -> Array:
    """Each cubic B-spline's value at each point, for knots `step` apart from the least point."""
    pieces, within = np.divmod((points - points.min()) / step, 1)
    basis = np.zeros((len(points), int(pieces.max()) + 4))
    columns = pieces.astype(np.int64)[:, None] + np.arange(4)
    np.put_along_axis(basis, columns, within[:, None] ** np.arange(4) @ piece_matrix(3).T, axis=1)
    return basis
