"""The paper's experiment: five random tones through 60 channels with random chips, many times."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hansim.base.compiled import Array
from hansim.blocks.adcs.rmpi.bank import Bank, Drive
from hansim.blocks.adcs.rmpi.bases import fourier_basis
from hansim.blocks.adcs.rmpi.checks import MEASUREMENTS_FOR_TONES
from hansim.blocks.adcs.rmpi.fast import trace_fast
from hansim.blocks.adcs.rmpi.inputs import random_tones
from hansim.blocks.adcs.rmpi.plan import matched_bank, random_chips
from hansim.blocks.adcs.rmpi.pursuit import basis_pursuit
from hansim.blocks.adcs.rmpi.response import Response, equation_13, from_part_values, ideal, snr_db
from hansim.systems.rmpi import Rmpi

PERIOD = 10e-3
LONGEST = 200
_AT_ONCE = 50
_NO_LIMIT = 1e3


class Trials(NamedTuple):
    """`chips` is indexed [trial, channel, step], and `samples` [trial, step]."""

    chips: Array
    samples: Array

    @property
    def drive(self) -> Drive:
        return Drive(self.chips, self.samples[:, None])

    def shortened(self, steps: int) -> "Trials":
        return Trials(self.chips[:, :, :steps], self.samples[:, :steps])


def draw_trials(count: int, seed: int) -> Iterator[Trials]:
    """A few at a time, each LONGEST steps long. A shorter window is the start of a longer one."""
    rng, atoms = np.random.default_rng(seed), fourier_basis(LONGEST).atoms
    for first in range(0, count, _AT_ONCE):
        size = min(_AT_ONCE, count - first)
        samples = np.array([random_tones(rng) for _ in range(size)]) @ atoms.T
        yield Trials(random_chips(rng, (size, MEASUREMENTS_FOR_TONES, LONGEST)), samples)


def paper_bank(parts: Rmpi, channels: int = MEASUREMENTS_FOR_TONES) -> Bank:
    return matched_bank(parts, channels, _NO_LIMIT, PERIOD)


def model_asnr(parts: Rmpi, trials: Trials, volts: Array) -> Array:
    """Against the ideal integrator, equation 13 as printed and corrected: [model, trial]."""
    steps = trials.samples.shape[1]
    models = ideal(parts), *(equation_13(parts, PERIOD, steps, p) for p in (True, False))
    expected = (np.einsum("tck,tk->tc", m.matrix(trials.chips), trials.samples) for m in models)
    return np.array([snr_db(volts, y + m.offset) for m, y in zip(models, expected, strict=True)])


def recovery_snr(response: Response, trials: Trials, volts: Array) -> Array:
    """Each trial's SNR by basis pursuit."""
    atoms = fourier_basis(trials.samples.shape[1]).atoms
    sensed = response.matrix(trials.chips) @ atoms
    found = [basis_pursuit(a, y) for a, y in zip(sensed, volts - response.offset, strict=True)]
    return snr_db(trials.samples, np.array(found) @ atoms.T)


def average_asnr(parts: Rmpi, lengths: Sequence[int], count: int) -> Array:
    """Fig. 3(b) on the fast engine, indexed [model, length]."""
    total = np.zeros((3, len(lengths)))
    for trials in draw_trials(count, seed=3):
        outputs = trace_fast(paper_bank(parts), trials.drive)
        for n, steps in enumerate(lengths):
            total[:, n] += model_asnr(parts, trials.shortened(steps), outputs[..., steps - 1]).sum(
                1
            )
    return total / count


def average_recovery(
    parts: Rmpi, cases: Sequence[tuple[str, int]], count: int
) -> dict[tuple[str, int], float]:
    """Fig. 4 on the fast engine, for each compensation and length."""
    totals = dict.fromkeys(cases, 0.0)
    for trials in draw_trials(count, seed=4):
        outputs = trace_fast(paper_bank(parts), trials.drive)
        for compensation, steps in cases:
            response = from_part_values(compensation, parts, PERIOD, steps)
            snr = recovery_snr(response, trials.shortened(steps), outputs[..., steps - 1])
            totals[compensation, steps] += float(snr.sum()) / count
    return totals
