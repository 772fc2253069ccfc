"""Models for all the boards around one nominal design.

Each changed parameter adds its own effect to the nominal model, and each pair that is strong
enough to matter adds a cross term. The effects come from short ngspice runs at fixed values, made
when a board first needs them. So a board's model never depends on which boards came before it.
"""

import functools
import itertools
import math
from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np

from hansim.base.compiled import Array
from hansim.base.parallel import as_one_task
from hansim.blocks.encoders.fast.axis import REACH, UNITS, Axis, axis_for, outer_rung
from hansim.blocks.encoders.fast.calibration import Calibration
from hansim.blocks.encoders.fast.model import (
    LOG_HALF_PERIOD,
    LOG_POWER,
    LOG_SCALE,
    OFFSET,
    OVERSHOOTS,
    SIZE,
    Model,
    distortion_matrix,
)
from hansim.blocks.encoders.fast.nearby import nearby_vector

_Rung: TypeAlias = tuple[Axis, int]
# A board on the lattice: the rung of each parameter that is not nominal.
_Node: TypeAlias = tuple[_Rung, ...]

_MAIN = np.array([LOG_SCALE, LOG_HALF_PERIOD, OFFSET])
_POWERS = np.arange(4.0)
# A pair's cross term is at most about the product of the two strengths. Above the first of these
# it is measured, and above the second it is measured in the board's own direction.
_PAIR_MATTERS, _PAIR_IS_STRONG = 1.5e-4, 2.5e-3
# A weak pair is measured where each of the two is this strong, well clear of the noise.
_CLEAR_STRENGTH, _FARTHEST_FOR_PAIRS = 0.01, 3
# A change in the distortion by this share is 3 dB, which is the engine's aim for E.
_MOST_RESHAPED = math.sqrt(2) - 1


class _NoBoard(Exception):
    """The circuit does not work at a node, so nothing can be interpolated from it."""


class Family:
    """`calibration` gives the nominal model, and `cheap` the solver settings for the effects."""

    def __init__(self, calibration: Calibration, cheap: Calibration) -> None:
        self.calibration, self._cheap = calibration, cheap
        encoder = calibration.board.encoder
        self._nominal, self._described = encoder.params, encoder.describe()
        self._axes: dict[str, Axis] = {}
        self._vectors: dict[_Node, Array | None] = {}
        self._curves: dict[_Rung, Array] = {}
        self._pairs: dict[tuple[_Rung, _Rung], Array] = {}
        self._clear_rungs: dict[Axis, _Rung] = {}
        # Parts that share the comparator's delay interact within it, however small its share is.
        share = sum(abs(calibration.model.vector[first]) for first in OVERSHOOTS)
        self._strength = np.zeros((SIZE, 4))
        self._strength[_MAIN, range(3)] = 1
        self._strength[OVERSHOOTS, 3] = 1 / math.sqrt(max(share, 0.02))
        self._distortion = distortion_matrix(calibration.model, calibration.response.seen)
        self._nominal_distortion = self._distortion @ calibration.model.vector

    def model_for(self, changes: Mapping[str, float]) -> tuple[Model, float] | None:
        """The model with these parameters changed, and its likely relative error.

        That is infinite where its E cannot be trusted. None if the lattice does not reach it.
        """
        nominal = self.calibration.model
        if not changes:
            return nominal, 0.0
        places, rungs = [], []
        for name, value in changes.items():
            if not (isinstance(value, float) and isinstance(self._nominal[name], float)):
                return None
            axis = self._axes.get(name) or self._axis(name, value)
            places.append(place := axis.place(value))
            if abs(place) > REACH[-1]:
                return None
            rungs.append((axis, outer_rung(place)))
        try:
            effects, doubt = self._effects(rungs, np.array(places))
            cross, cross_doubt = self._cross_terms(rungs, effects @ self._strength)
        except _NoBoard:
            return None
        vector = nominal.vector + effects.sum(axis=0)
        vector[_MAIN] += cross
        # A supply's volts scale the power. Each other part's draw adds to it.
        each = zip(changes, effects[:, LOG_POWER].tolist(), strict=True)
        draws = [draw for name, draw in each if self._described[name].unit != "V"]
        if (added := sum(map(math.expm1, draws))) <= -1:
            return None
        vector[LOG_POWER] += math.log1p(added) - sum(draws)
        if not abs(vector[OFFSET]) < 0.95:
            return None
        doubt = math.inf if self._is_reshaped(vector) else doubt + cross_doubt
        return Model(vector, nominal.polarity), doubt

    def _is_reshaped(self, vector: Array) -> bool:
        """Whether the board distorts so differently that the nominal's small terms are not its own.

        Short runs show only the large terms of the distortion, and the rest stay as the nominal's.
        In truth those move about as much, and under a small signal it is they that set E.
        """
        own, nominal = self._distortion @ vector, self._nominal_distortion
        change = math.dist(own, nominal)
        is_noise = change < 3 * self._cheap.check.volts
        return not is_noise and change > _MOST_RESHAPED * math.sqrt(
            min(own @ own, nominal @ nominal)
        )

    def _axis(self, name: str, value: float) -> Axis:
        axis = axis_for(name, self._described[name], self._nominal[name], value)
        if axis.zero is not None or self._nominal[name] or self._described[name].unit in UNITS:
            self._axes[name] = axis  # it does not depend on the value
        return axis

    def _effects(self, rungs: list[_Rung], places: Array) -> tuple[Array, float]:
        """Each parameter's own change to the vector, and the likely error of their sum."""
        if new := [key for key in rungs if key not in self._curves]:
            self._measure(_node(axis, r) for axis, outer in new for r in axis.rungs_around(outer))
            self._curves.update({key: self._curve(*key) for key in new})
        curves = np.array([self._curves[key] for key in rungs])
        values = (places[:, None, None] ** _POWERS @ curves)[:, 0]
        return values[:, :SIZE], float(np.abs(values[:, SIZE:]).max(axis=1).sum())

    def _curve(self, axis: Axis, outer: int) -> Array:
        """A cubic in the place for each entry of the vector, then for the main entries' errors."""
        rungs = axis.rungs_around(outer)
        places = [axis.place(axis.value(rung)) for rung in rungs]
        changes = np.array([self._change(_node(axis, rung)) for rung in rungs])
        curve = np.zeros((4, SIZE + len(_MAIN)))
        curve[: len(rungs), :SIZE] = np.linalg.solve(np.vander(places, increasing=True), changes)
        if len(rungs) == 4:
            # What the innermost rung added is a few times the error that is left.
            last_term = np.polynomial.polynomial.polyfromroots(places[:3])
            curve[:, SIZE:] = np.outer(last_term, curve[3, _MAIN]) / 3
        return curve

    def _cross_terms(self, rungs: list[_Rung], moves: Array) -> tuple[Array, float]:
        """What pairs of parameters add to the main entries, and the likely error of that."""
        strengths = np.abs(moves).max(axis=1)
        sizes = strengths.tolist()
        least = _PAIR_MATTERS / max(*sizes, 1e-300)
        among = itertools.combinations([k for k, size in enumerate(sizes) if size >= least], 2)
        matter = [(i, j) for i, j in among if sizes[i] * sizes[j] > _PAIR_MATTERS]
        if not matter:
            return np.zeros(len(_MAIN)), 0.0
        clear = {k: self._clear_rung(rungs[k][0]) for k in set(itertools.chain(*matter))}
        pairs = [
            (rungs[i], rungs[j]) if sizes[i] * sizes[j] > _PAIR_IS_STRONG else (clear[i], clear[j])
            for i, j in matter
        ]
        if new := [pair for pair in pairs if pair not in self._pairs]:
            self._measure(node for pair in new for node in (pair, pair[:1], pair[1:]))
            self._pairs.update({pair: self._pair(*pair) for pair in new})
        table = np.array([self._pairs[pair] for pair in pairs])
        shares = (table[:, 1:] * moves[np.array(matter)]).sum(axis=2)
        terms = shares[:, :1] * shares[:, 1:] * table[:, 0, : len(_MAIN)]
        left_out = 1.5 * math.sqrt((terms**2).sum(axis=0).max() * (strengths @ strengths))
        return terms.sum(axis=0), left_out

    def _pair(self, first: _Rung, second: _Rung) -> Array:
        """The cross term, then for each of the two what turns its moves into a share of that.

        Parts interact through what they move, so that scales the term better than their values do.
        """
        alone = np.array([self._change((first,)), self._change((second,))])
        term = (self._change((first, second)) - alone.sum(axis=0))[_MAIN]
        moves = alone @ self._strength
        return np.vstack([[*term, 0], moves / ((moves**2).sum(axis=1, keepdims=True) + 1e-12)])

    def _clear_rung(self, axis: Axis) -> _Rung:
        if axis not in self._clear_rungs:
            self._measure([((axis, 1),)])
            slope = np.abs(self._change(((axis, 1),)) @ self._strength).max() / REACH[1]
            rung = outer_rung(_CLEAR_STRENGTH / max(slope, 1e-9))
            self._clear_rungs[axis] = axis, min(rung, _FARTHEST_FOR_PAIRS)
        return self._clear_rungs[axis]

    def _change(self, node: _Node) -> Array:
        """A node's vector less the nominal's from the same short run, whose bias then cancels."""
        vector, base = self._vectors[node], self._vectors[()]
        if vector is None or base is None:
            raise _NoBoard
        return vector - base

    def _measure(self, nodes: Iterable[_Node]) -> None:
        new = [node for node in dict.fromkeys([(), *nodes]) if node not in self._vectors]
        if not new:
            return
        calls = [functools.partial(self._vector_at, node) for node in new]
        vectors = as_one_task("ngspice, calibrating the parts' effects", calls)
        self._vectors.update(zip(new, vectors, strict=True))

    def _vector_at(self, node: _Node) -> Array | None:
        return nearby_vector(self._cheap, {axis.name: axis.value(rung) for axis, rung in node})


def _node(axis: Axis, rung: int) -> _Node:
    return ((axis, rung),) if rung else ()
