"""From measurements back to samples."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from hansim.base.compiled import Array
from hansim.base.errors import InputError
from hansim.base.findings import Findings
from hansim.blocks.adcs.rmpi import prior
from hansim.blocks.adcs.rmpi.bank import Readout
from hansim.blocks.adcs.rmpi.bases import fourier_basis, wavelet_basis
from hansim.blocks.adcs.rmpi.plan import Plan
from hansim.blocks.adcs.rmpi.response import Response
from hansim.blocks.adcs.rmpi.settings import RecoverySettings
from hansim.signals.signal import Signal

# From the matrix, the measurements of each window and their noise's variance, to the windows.
Recover: TypeAlias = Callable[[Array, Array, float], Array]

_NAMES = {"bp": "basis pursuit", "omp": "orthogonal matching pursuit"}


def choose_recovery(settings: RecoverySettings, plan: Plan, signal: Signal) -> Findings:
    """The `Recover` that the parameters ask for, and the `decoder` block that says which it is."""
    decoder, sparse, warnings = settings.decoder, plan.sparse, []
    if sparse and decoder == "learned":
        raise InputError("The learned decoder knows ECG, not tones. Set decoder to bp or omp.")
    if not sparse and decoder in ("auto", "learned"):
        if found := _find_prior(settings, plan, signal):
            block = {"method": "Gaussian mixture", "prior": found.describe()}
            return Findings(
                found.mixture.decode, warnings=[found.sentence()], details={"decoder": block}
            )
        warnings.append(
            "There is no ECG outside the scored span to learn from, so basis pursuit in wavelets "
            "decoded it. Score a shorter part of the record to use the learned decoder."
        )
    greedy = decoder == "omp"
    basis = fourier_basis(plan.steps) if sparse else wavelet_basis(plan.steps, plan.rate)
    method = f"{_NAMES['omp' if greedy else 'bp']} in {'tones' if sparse else 'wavelets'}"
    recover = basis.by_matching_pursuit if greedy else basis.by_basis_pursuit
    return Findings(
        recover, warnings=warnings, details={"decoder": {"method": method, "prior": None}}
    )


def _find_prior(settings: RecoverySettings, plan: Plan, signal: Signal) -> prior.Prior | None:
    wanted, found = settings.prior, None
    reasons = []
    if wanted != "builtin":
        found = prior.from_record(signal, plan.rate, plan.steps)
        reasons.append(f"{signal.source} has too few beats outside the scored span")
    if not found and wanted != "record":
        if prior.is_from_example(signal):
            reasons.append("the built-in ECG is the very recording that is scored")
        else:
            found = prior.from_example(plan.rate, plan.steps)
            reasons.append("the built-in ECG has too few beats at this sample_rate and steps")
    if not found and (wanted != "auto" or settings.decoder == "learned"):
        raise InputError(
            f"The learned decoder has nothing to learn from: {', and '.join(reasons)}. Score a "
            "shorter part of a longer record, choose another prior, or set decoder=bp."
        )
    return found


def reconstruct(
    recover: Recover, chips: Array, readout: Readout, response: Response, noise: float
) -> Array:
    """Samples indexed [window, step], from the first channels only if `readout` has fewer.

    Measurements that saturated are left out.
    """
    channels = readout.volts.shape[1]
    matrix = response.matrix(chips)[:channels]
    y = readout.volts - np.broadcast_to(response.offset, len(chips))[:channels]
    samples = np.zeros((len(y), chips.shape[1]))
    alike: dict[bytes, list[int]] = {}
    for window, lost in enumerate(readout.saturated):
        alike.setdefault(lost.tobytes(), []).append(window)
    for windows in alike.values():
        kept = ~readout.saturated[windows[0]]
        if kept.any():
            samples[windows] = recover(matrix[kept], y[windows][:, kept], noise)
    return samples
