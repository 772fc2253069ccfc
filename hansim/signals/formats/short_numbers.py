"""A parser for the one kind of table that gets huge: a scope's rows of short, plain numbers.

A number of up to 15 digits and a power of ten up to 22 are both exact as floats, so one
multiplication or division rounds it correctly. Anything else is left to the general parser.
"""

import numpy as np

from hansim.base.compiled import Array, compiled

_POWERS = np.array([float(10**n) for n in range(23)])
_MOST_EXACT = 2**53
_NEWLINE, _SPACE, _PLUS, _MINUS, _ZERO, _NINE, _UPPER_E, _LOWER_E = b"\n +-09Ee"


def parse_short_numbers(
    block: str, separator: str, decimal: str, columns: list[int], width: int
) -> Array | None:
    """One row of numbers for each of `columns`, or None unless every line is plain.

    Each line must have a number in each of `columns`, and nothing in any other.
    """
    text = np.frombuffer(f"{block}\n".encode(errors="replace"), np.uint8)
    slots = np.full(width, -1)
    slots[columns] = np.arange(len(columns))
    out = np.empty((len(columns), len(text) // (2 * len(columns)) + 1))
    rows = _parse(text, ord(separator), ord(decimal), slots, out)
    return out[:, :rows] if rows else None


@compiled
def _parse(text: np.ndarray, separator: int, decimal: int, slots: np.ndarray, out: Array) -> int:
    """The count of rows, or 0. The text ends in a newline, which stops every scan."""
    at = row = column = filled = 0
    while at < len(text):
        if column == len(slots):
            return 0
        while text[at] == _SPACE:
            at += 1
        if slots[column] >= 0:
            value, at = _number(text, at, decimal)
            if at < 0:
                return 0
            out[slots[column], row] = value
            filled += 1
        if text[at] == separator:
            column += 1
        elif text[at] == _NEWLINE and filled == len(out):
            row, column, filled = row + 1, 0, 0
        else:
            return 0
        at += 1
    return row


@compiled
def _number(text: np.ndarray, at: int, decimal: int) -> tuple[float, int]:
    """The number that begins at `at`, and where it ends: -1 if it is not short and plain."""
    sign = -1.0 if text[at] == _MINUS else 1.0
    at += text[at] == _MINUS or text[at] == _PLUS
    first, point, digits = at, -1, 0
    while digits < _MOST_EXACT:
        if _ZERO <= text[at] <= _NINE:
            digits = 10 * digits + int(np.int64(text[at]) - _ZERO)
        elif text[at] == decimal and point < 0:
            point = at
        else:
            break
        at += 1
    if digits >= _MOST_EXACT or at - first == (point >= 0):
        return 0.0, -1
    power = 0 if point < 0 else point + 1 - at
    if text[at] == _LOWER_E or text[at] == _UPPER_E:
        direction = -1 if text[at + 1] == _MINUS else 1
        at += 1 + (text[at + 1] == _MINUS or text[at + 1] == _PLUS)
        first, exponent = at, 0
        while _ZERO <= text[at] <= _NINE and exponent < 1000:
            exponent, at = 10 * exponent + int(np.int64(text[at]) - _ZERO), at + 1
        if at == first:
            return 0.0, -1
        power += direction * exponent
    if abs(power) >= len(_POWERS):
        return 0.0, -1
    return sign * (digits * _POWERS[power] if power >= 0 else digits / _POWERS[-power]), at
