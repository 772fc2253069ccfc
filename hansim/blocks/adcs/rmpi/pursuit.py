"""Sparse solutions of matrix @ x = y: basis pursuit, and orthogonal matching pursuit."""

import math

import numpy as np

from hansim.base.compiled import Array, compiled
from hansim.base.errors import CircuitError

_PIVOTS_PER_ATOM = 20
# An exactly sparse answer puts the simplex method on a vertex with many ties. This breaks them.
_NUDGE = 1e-11
_NEGLIGIBLE = 1e-9


def basis_pursuit(matrix: Array, y: Array) -> Array:
    """The solution with the least sum of magnitudes.

    A dense simplex method, because the paper's figure takes over 100,000 of these small problems.
    """
    rows, atoms = matrix.shape
    if rows >= atoms:
        return np.asarray(np.linalg.lstsq(matrix, y)[0], np.float64)
    x = np.zeros(atoms)
    if not _simplex(np.ascontiguousarray(matrix), y.copy(), x, _PIVOTS_PER_ATOM * atoms):
        raise CircuitError(
            f"Basis pursuit did not converge in {_PIVOTS_PER_ATOM * atoms} steps, so there is no "
            "result. Try decoder=omp, or another seed."
        )
    return x


@compiled
def _simplex(matrix: Array, y: Array, x: Array, most_pivots: int) -> bool:
    """Row i of the table says: x[basic[i]] + table[i] @ x[free] = the row's last entry."""
    rows, atoms = matrix.shape
    table = np.empty((rows, atoms + 2))
    table[:, :atoms], table[:, -1] = matrix, y
    table[:, -2] = y + _NUDGE * np.abs(y).max() * np.sin(1.0 + np.arange(rows) ** 2)
    table, basic, free = _first_vertex(table)
    prices = np.empty(len(free))
    for _ in range(most_pivots):
        prices[:] = 0.0
        for i in range(len(table)):
            sign = math.copysign(1.0, table[i, -2])
            for j in range(len(free)):
                prices[j] += sign * table[i, j]
        column = int(np.abs(prices).argmax())
        if abs(prices[column]) <= 1 + _NEGLIGIBLE:
            x[basic] = table[:, -1]
            return True
        row = _leaving_row(table, column, prices[column])
        _exchange(table, row, column)
        basic[row], free[column] = free[column], basic[row]
    return False


@compiled
def _first_vertex(table: Array) -> tuple[Array, np.ndarray, np.ndarray]:
    """Solve each row for one atom, and drop the rows that only repeat others."""
    atoms = table.shape[1] - 2
    smallest = _NEGLIGIBLE * np.abs(table[:, :atoms]).max()
    basic = np.full(len(table), -1)
    is_free = np.ones(atoms + 2, np.bool_)
    for row in range(len(table)):
        best = smallest
        for column in range(atoms):
            if is_free[column] and abs(table[row, column]) > best:
                basic[row], best = column, abs(table[row, column])
        if basic[row] >= 0:
            _exchange(table, row, basic[row])
            is_free[basic[row]] = False
    kept = np.ascontiguousarray(table[basic >= 0][:, is_free])
    return kept, basic[basic >= 0], np.flatnonzero(is_free[:atoms])


@compiled
def _leaving_row(table: Array, column: int, price: float) -> int:
    """Let the new atom grow, past as many sign changes of the others as still lower the sum."""
    along = table[:, column] * math.copysign(1.0, price)
    # Each atom's nearness to its sign change: 1 over the distance, and negative if it recedes.
    nearness = along / table[:, -2]
    slope, row = 1 - abs(price), 0
    while slope < 0:
        row = int(nearness.argmax())
        slope += 2 * abs(along[row])
        nearness[row] = -np.inf
    return row


@compiled
def _exchange(table: Array, row: int, column: int) -> None:
    scale = 1 / table[row, column]
    table[row, column] = 1.0
    pivot = table[row] * scale
    for i in range(len(table)):
        factor, table[i, column] = table[i, column], 0.0
        target = table[i]
        for j in range(len(pivot)):
            target[j] -= factor * pivot[j]
    table[row] = pivot


def matching_pursuit(matrix: Array, y: Array, preference: Array) -> Array:
    """Add the atom that best explains what is left, and keep as many as the data bear out.

    An atom's match is weighed by its `preference`.
    """
    rows, atoms = matrix.shape
    lengths = np.linalg.norm(matrix, axis=0)
    rest, left = matrix / np.maximum(lengths, _NEGLIGIBLE * lengths.max()), y
    chosen: list[int] = []
    best, best_cost = 0, math.inf
    for count in range(1, min(atoms, 2 * rows // 3) + 1):
        atom = int(np.argmax(np.abs(left @ rest) * preference))
        length = np.linalg.norm(rest[:, atom])
        if length < _NEGLIGIBLE:
            break
        direction = rest[:, atom] / length
        left = left - direction * (direction @ left)
        rest = rest - np.outer(direction, direction @ rest)
        chosen.append(atom)
        # What is left for each degree of freedom, and the price of naming the atoms.
        spread = (left @ left + 1e-26 * (y @ y) + 1e-300) / (rows - count)
        cost = rows * math.log(spread) + 2 * count * math.log(1 + atoms / count)
        if cost < best_cost:
            best, best_cost = count, cost
    x = np.zeros(atoms)
    x[chosen[:best]] = np.linalg.lstsq(matrix[:, chosen[:best]], y)[0]
    return x
