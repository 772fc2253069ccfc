"""A block's formulas and their values, as text, JSON and LaTeX."""

import re
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from hansim.base.units import format_quantity

_GREEK = ("alpha", "beta", "delta", "kappa", "tau")
_DIGITS = 5


class Term(NamedTuple):
    formula: Any
    value: float | None
    unit: str
    meaning: str

    @property
    def amount(self) -> str:
        if self.value is None:
            return ""
        if self.unit == "dB":
            return f"{self.value:.2f} dB"
        return format_quantity(self.value, self.unit, _DIGITS)


@dataclass(frozen=True, repr=False)
class Explanation:
    """The result of `explain`: one circuit's `formulas` and their `values`.

    A notebook shows the formulas typeset.

    Attributes:
        block: The circuit's name.
        title: A short description of the circuit.
        note: What the formulas leave out.

    Example:
        >>> print(hansim.explain("integrator").block)
        integrator
    """

    block: str
    title: str
    note: str
    _terms: Mapping[str, Term]
    _inputs: Mapping[str, Term]

    @property
    def formulas(self) -> dict[str, Any]:
        """The SymPy formulas by name, in terms of parameters, earlier results and Laplace's s."""
        return {name: term.formula for name, term in self._terms.items()}

    @property
    def values(self) -> dict[str, float]:
        """The value of each formula that comes to a number, by name, in SI units or dB."""
        return {name: term.value for name, term in self._terms.items() if term.value is not None}

    @property
    def params(self) -> dict[str, Any]:
        """The parameter values that were put into the formulas, by name."""
        return {name: term.value for name, term in self._inputs.items()}

    def to_dict(self) -> dict[str, Any]:
        """The formulas and their values, as JSON data.

        Example:
            >>> hansim.explain("integrator").to_dict()["format"]
            1
        """
        results = {
            name: term._asdict() | {"formula": str(term.formula), "latex": self._latex(term)}
            for name, term in self._terms.items()
        }
        head = {"format": 1, "block": self.block, "title": self.title, "note": self.note}
        return head | {"params": self.params, "results": results}

    def __repr__(self) -> str:
        lines = [self.title]
        for name, term in self._terms.items():
            lines += ["", f"{term.meaning}:"]
            text = f"{name} = {term.formula}".replace("**", "^")
            indents: dict[str, Any] = {"initial_indent": "  ", "subsequent_indent": " " * 8}
            lines += textwrap.wrap(text, 100, break_long_words=False, **indents)
            if term.amount:
                lines.append(f"  {' ' * len(name)} = {term.amount}")
        lines += ["", "With:"]
        settings = [f"{name} = {term.amount}" for name, term in self._inputs.items()]
        width = max(map(len, settings))
        for setting, term in zip(settings, self._inputs.values(), strict=True):
            lines.append(f"  {setting:{width}}  {term.meaning}")
        return "\n".join([*lines, "", *textwrap.wrap(self.note, 100)])

    def _repr_latex_(self) -> str:
        rows = [rf"\textbf{{{self.title}}}\\[1ex]"]
        for name, term in self._terms.items():
            value = rf" = \text{{{term.amount}}}" if term.amount else ""
            rows.append(rf"\text{{{term.meaning}:}}\\[1ex]")
            rows.append(rf"\qquad\displaystyle {_name(name)} = {self._latex(term)}{value}\\[3ex]")
        given = (f"{name} = {t.amount}".replace(" ", "\xa0") for name, t in self._inputs.items())
        for line in textwrap.wrap(f"With {', '.join(given)}.", 100) + textwrap.wrap(self.note, 100):
            rows.append(r"\text{" + line.replace("_", r"}\_\text{") + r"}\\")
        return r"$$\begin{array}{l}" + "".join(rows) + r"\end{array}$$"

    def _latex(self, term: Term) -> str:
        import sympy

        names = {symbol: _name(symbol.name) for symbol in term.formula.free_symbols}
        for given in self._inputs.values():
            # A subcircuit's rbody is typeset as Rbody is.
            if (given.formula.name[0], given.unit) in (("r", "Ω"), ("c", "F")):
                names[given.formula] = _name(given.formula.name.capitalize())
        return sympy.latex(term.formula, symbol_names=names, mul_symbol=r"\,")


def _name(name: str) -> str:
    """Rint as R with a subscript, kappa_real as κ with one, and a plain word upright."""
    if "(" in name:
        return name
    head, _, tail = name.partition("_")
    if part := re.fullmatch(r"([A-Z]|[afq](?=\d))(\w+)", name):
        head, tail = part.groups()
    stem = f"\\{head}" if head in _GREEK else head if len(head) == 1 else rf"\mathrm{{{head}}}"
    return stem + (rf"_\mathrm{{{tail.replace('_', ',')}}}" if tail else "")
