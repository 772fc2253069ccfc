"""Waveforms of which a window is a sparse sum, and the decoders that look for that sum."""

import functools
from dataclasses import dataclass

import numpy as np

from hansim.base.compiled import Array
from hansim.blocks.adcs.rmpi.pursuit import basis_pursuit, matching_pursuit

# The paper's n: its tones repeat after this many samples.
FOURIER_SIZE = 100
_WAVELET = "sym6"
# An ECG's coefficients grow by about this much from each scale to the next coarser one.
_GROWTH_PER_SCALE = 2.0
_COARSEST_HZ = 10.0


@dataclass(frozen=True, eq=False)
class Basis:
    """One atom a column, each scaled by the `size` that its coefficient is expected to have."""

    atoms: Array
    sizes: Array

    def by_basis_pursuit(self, matrix: Array, y: Array, noise: float) -> Array:
        sensed = matrix @ self.atoms
        return np.array([basis_pursuit(sensed, window) for window in y]) @ self.atoms.T

    def by_matching_pursuit(self, matrix: Array, y: Array, noise: float) -> Array:
        sensed, preference = matrix @ self.atoms, np.sqrt(self.sizes)
        found = [matching_pursuit(sensed, window, preference) for window in y]
        return np.array(found) @ self.atoms.T


def fourier_atoms(samples: Array) -> Array:
    """Cosines of 1 to 49 cycles in FOURIER_SIZE samples, those sines, DC and the Nyquist tone."""
    turns = 2 * np.pi / FOURIER_SIZE * samples[:, None]
    phases = turns * np.arange(1, FOURIER_SIZE // 2)
    ends = np.cos(turns * np.array([0, FOURIER_SIZE // 2])) / np.sqrt(2)
    return np.hstack([np.cos(phases), np.sin(phases), ends])


def fourier_basis(steps: int) -> Basis:
    return Basis(fourier_atoms(np.arange(steps, dtype=np.float64)), np.ones(FOURIER_SIZE))


@functools.lru_cache(maxsize=4)
def wavelet_basis(steps: int, rate: float) -> Basis:
    """Every wavelet that reaches into the window, so that its two ends need not meet."""
    import pywt

    levels = max(1, round(np.log2(rate / 2 / _COARSEST_HZ)))
    taps, counts = pywt.Wavelet(_WAVELET).dec_len, [steps]
    for _ in range(levels):
        counts.append(pywt.dwt_coeff_len(counts[-1], taps, "zero"))
    counts = [counts[-1], *counts[:0:-1]]
    units = np.split(np.eye(sum(counts)), np.cumsum(counts)[:-1])
    atoms = pywt.waverec(units, _WAVELET, "zero", axis=0)[:steps]
    sizes = np.repeat(_GROWTH_PER_SCALE ** np.arange(levels, -1, -1), counts)
    return Basis(atoms * sizes, sizes)
