"""Fit a table to a terminal without breaking a number across lines."""

from collections.abc import Sequence

# What the table draws between two columns.
_GAP = 3
# A cell this short, such as a number with its unit, is kept on one line.
_SHORT_CELL = 12
# A longer word, such as a path, may be broken.
_LONGEST_WORD = 28


def fitted_columns(lines: Sequence[Sequence[str]], room: int, keys: int) -> list[dict[int, int]]:
    """For each part of the table, its columns' numbers and widths. `lines` has the header first."""
    columns = list(zip(*lines, strict=True))
    least = [_least_width(column) for column in columns]
    parts = [list(range(keys))]
    for k in range(keys, len(columns)):
        if len(parts[-1]) > keys and _span([least[j] for j in (*parts[-1], k)]) > room:
            parts.append(list(range(keys)))
        parts[-1].append(k)
    return [_shared({k: max(map(len, columns[k])) for k in part}, least, room) for part in parts]


def _least_width(column: Sequence[str]) -> int:
    whole = [cell for cell in column[1:] if len(cell) <= _SHORT_CELL]
    return min(max(map(len, [" ", *whole, *" ".join(column).split()])), _LONGEST_WORD)


def _span(widths: Sequence[int]) -> int:
    return sum(widths) + _GAP * len(widths) - 1


def _shared(widths: dict[int, int], least: Sequence[int], room: int) -> dict[int, int]:
    """Narrow whichever column has the most to spare, until they fit."""
    for _ in range(_span(list(widths.values())) - room):
        widest = max(widths, key=lambda k: (widths[k] - least[k], widths[k]))
        widths[widest] -= 1
    return {k: max(width, 1) for k, width in widths.items()}
