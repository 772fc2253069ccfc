"""Find where a record lies flat, as it does when a lead is off or an amplifier is at its rail."""

from collections.abc import Callable

import numpy as np

from hansim.base.compiled import Array
from hansim.base.units import volts_per

# A block is flat if it spans under this share of a lively one: a few counts of noise are allowed.
_FLAT_SHARE, _LIVELY_QUANTILE = 0.02, 0.95
# A faint ECG among large artefacts, such as a fetus's, is still larger than this.
_MOST_VOLTS = 25e-6
_FEWEST_BLOCKS, _BLOCKS_AT_ONCE = 3, 500


def flat_spans(
    read: Callable[[int, int], Array], count: int, block: int, unit: str | None
) -> list[tuple[int, int]]:
    """The first sample of each, and the one after its last. `read` gives a span of `count` samples.

    They are judged in blocks of `block` samples, and a span lasts at least three of those.
    """
    whole, size = count - count % block, _BLOCKS_AT_ONCE * block
    if whole < _FEWEST_BLOCKS * block:
        return []
    parts = (read(first, min(first + size, whole)) for first in range(0, whole, size))
    ranges = np.concatenate([np.ptp(part.reshape(-1, block), axis=1) for part in parts])
    lively = ranges[ranges > 0]  # and not NaN
    limit = _FLAT_SHARE * np.quantile(lively, _LIVELY_QUANTILE) if len(lively) else 0.0
    if volts := volts_per(unit):
        limit = min(limit, _MOST_VOLTS / volts)
    changes = np.flatnonzero(np.diff(ranges <= limit, prepend=False, append=False))
    spans = []
    for first, end in (block * changes.reshape(-1, 2)).tolist():
        if end - first >= _FEWEST_BLOCKS * block:
            before = read(max(0, first - block), first + 1)[::-1]
            after = read(end - 1, min(count, end + block))
            spans.append((first - _level_for(before, limit), end + _level_for(after, limit)))
    return spans


def _level_for(values: Array, limit: float) -> int:
    """For how many samples after the first they stay near it."""
    return int(np.cumprod(np.abs(values[1:] - values[0]) <= limit).sum())
