"""Part of a netlist as a linear circuit, for small signals about zero.

lcapy writes its nodal equations. Its own solver takes minutes over a dozen symbols, so they are
solved here as sparse matrices of polynomials.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import lcapy
import numpy as np
import sympy
from sympy.polys.matrices import DomainMatrix

from hansim.spice.netlist import Card
from hansim.spice.parts import value_text
from hansim.symbolic.algebra import Level

s = sympy.Symbol("s")
# A resistor this large only gives the solver a path to ground.
_OPEN_OHMS = 10**12


class Network:
    """The named elements of `level`, with subcircuits spelled out.

    `driven` gives the nodes that are inputs, and their voltages. `steady` gives nodes that only
    control a switch or a formula. Diodes are off, and closed switches are shorts. The netlist's own
    sources count only with `sources`.
    """

    def __init__(
        self,
        level: Level,
        names: str,
        driven: Mapping[str, Any],
        steady: Mapping[str, Any] | None = None,
        sources: bool = False,
    ) -> None:
        self._steady, self._sources = steady or {}, sources
        self._lines: list[str] = []
        self._values: dict[str, Any] = {}
        self._nodes = {"0": "0"}
        for node, volts in driven.items():
            self._add("V", (node, "0"), volts)
        self._spell(level, map(level.card, names.split()))
        equations = lcapy.Circuit("\n".join(self._lines)).transient().matrix_equations("A y = b")
        matrix, unknowns = equations.lhs.sympy.args
        system = sympy.Matrix(matrix).row_join(sympy.Matrix(equations.rhs.sympy))
        self._system = system.xreplace(
            {x: self._values.get(x.name, s) for x in system.free_symbols}
        )
        self._unknowns = [str(unknown) for unknown in unknowns]

    def voltages(self, *nodes: str) -> list[Any]:
        """Each node's voltage, as a formula in s."""
        solved, _ = DomainMatrix.from_Matrix(self._system).to_field().to_sparse().rref(method="GJ")
        return [solved[self._row(node), -1].to_sympy() for node in nodes]

    def response(self, node: str) -> Callable[[float], complex]:
        """A node's voltage at any frequency in Hz, where no value is a symbol."""
        at = sympy.lambdify(s, self._system.evalf(17), "numpy")

        def solved(frequency: float) -> complex:
            system = at(2j * np.pi * frequency)
            return complex(np.linalg.solve(system[:, :-1], system[:, -1])[self._row(node)])

        return solved

    def _row(self, node: str) -> int:
        return self._unknowns.index(f"Vn{self._nodes[node]}(s)")

    def _spell(self, level: Level, cards: Iterable[Card]) -> None:
        for card in cards:
            kind = card.name[0].upper()
            nodes = tuple(map(level.node, card.words[1 : 5 if kind in "EGS" else 3]))
            if kind == "X":
                inner = level.inside(card.name)
                self._spell(inner, inner.scope.elements.values())
            elif kind == "B":
                self._add_slopes(level, card, nodes)
            elif kind == "S":
                self._add_switch(level, card, nodes)
            elif kind != "D":
                silent = kind in "VI" and not self._sources
                self._add(kind, nodes, 0 if silent else level.value(value_text(card)))

    def _add_switch(self, level: Level, card: Card, nodes: tuple[str, ...]) -> None:
        if self._steady[nodes[2]]:
            self._add("V", nodes[:2], 0)
        else:
            model = next(c for c in level.scope.cards if c.words[:2] == [".model", card.words[5]])
            self._add("R", nodes[:2], level.value(model.assignments["roff"]))

    def _add_slopes(self, level: Level, card: Card, nodes: tuple[str, ...]) -> None:
        output, _, text = card.text.partition("=")
        formula, voltages = level.formula(text)
        bias = {v: self._steady.get(plus, 0) for v, (plus, _) in voltages.items()}
        for voltage, pair in voltages.items():
            if pair[0] not in self._steady:
                kind = "E" if output[-1] in "vV" else "G"
                self._add(kind, nodes + pair, formula.diff(voltage).subs(bias))

    def _add(self, kind: str, nodes: tuple[str, ...], value: Any) -> None:
        value = sympy.sympify(value)
        if (kind in "CGI" and value == 0) or (
            kind == "R" and value.is_number and value >= _OPEN_OHMS
        ):
            return
        if kind in "GI":  # lcapy's currents flow the other way from SPICE's
            nodes = (nodes[1], nodes[0], *nodes[2:])
        numbers = [self._nodes.setdefault(node, str(len(self._nodes))) for node in nodes]
        count = len(self._lines)
        self._values[f"a{count}"] = value
        self._lines.append(
            f"{kind}{count} {' '.join(numbers)} {'s ' if kind in 'VI' else ''}a{count}"
        )


def coefficients(ratio: Any) -> tuple[list[Any], list[Any]]:
    """Those of the numerator and of the denominator, from the lowest power of s."""
    top, bottom = (sympy.Poly(p, s).all_coeffs()[::-1] for p in sympy.fraction(sympy.cancel(ratio)))
    return top, bottom
