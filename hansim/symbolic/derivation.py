"""What a block's formulas are written with: its inputs, and the terms found so far."""

import math
from collections.abc import Mapping
from typing import Any

import sympy

from hansim.base.errors import InputError
from hansim.base.parameter import POSITIVE, Parameter, read_value
from hansim.base.parameters import matching
from hansim.spice.builtin import builtin_netlist
from hansim.spice.netlist import Netlist
from hansim.symbolic.algebra import Level, exact
from hansim.symbolic.explanation import Explanation, Term


class Derivation:
    """Declare the inputs, `settle` them, and then add each term."""

    def __init__(self, settings: Mapping[str, object]) -> None:
        self._settings = settings
        self.netlist = Netlist("", ())
        self._declared: dict[str, Parameter] = {}
        self._symbols: dict[str, Any] = {}
        self._given: dict[str, Any] = {}
        self._known: dict[Any, Any] = {}
        self._terms: dict[str, Term] = {}
        self.note = ""

    def read(self, netlist: str) -> Netlist:
        self.netlist = builtin_netlist(netlist)
        return self.netlist

    def part(self, name: str, path: str, unit: str, meaning: str, **limits: float) -> Any:
        """An input that is a parameter in the netlist, and takes its default from there."""
        default = float(Level.top(self.netlist).parameter(path))
        self._given[path] = self.input(name, default, unit, meaning, **limits)
        return self._given[path]

    def input(
        self,
        name: str,
        default: float,
        unit: str,
        meaning: str,
        low: float = POSITIVE,
        high: float = math.inf,
    ) -> Any:
        self._declared[name] = Parameter(float, default, meaning, unit, low, high)
        sign = {"positive": True} if low > 0 else {"real": True}
        self._symbols[name] = sympy.Symbol(name.rpartition(".")[2], **sign)
        return self._symbols[name]

    def settle(self) -> Level:
        """Apply the settings, and give the netlist with the parts as symbols."""
        values = {name: parameter.default for name, parameter in self._declared.items()}
        as_printed = {symbol.name: name for name, symbol in self._symbols.items()}
        for pattern, value in self._settings.items():
            for name in matching(as_printed.get(pattern, pattern), values):
                values[name] = read_value(self._declared[name], name, value)
        self._known = {self._symbols[name]: exact(value) for name, value in values.items()}
        return Level.top(self.netlist, self._given)

    def in_numbers(self) -> Level:
        """The netlist with the parts' values in place of their symbols."""
        values = {path: self._known[symbol].evalf(30) for path, symbol in self._given.items()}
        return Level.top(self.netlist, values)

    def number(self, formula: Any) -> float:
        return float(sympy.sympify(formula).xreplace(self._known).evalf(30))

    def term(
        self, name: str, formula: Any, unit: str, meaning: str, value: float | None = None
    ) -> Any:
        """A result, and its symbol for later formulas. Give `value` where it was solved for."""
        value = self.number(formula) if value is None else value
        if not math.isfinite(value):
            raise InputError(f"With these settings, {name} has no finite value.")
        self._terms[name] = Term(formula, value, unit, meaning)
        symbol = sympy.Symbol(name, real=True)
        self._known[symbol] = exact(value)
        return symbol

    def function(self, name: str, formula: Any, meaning: str) -> Any:
        """A transfer function, which has a formula and no one value."""
        self._terms[name] = Term(formula, None, "", meaning)
        return sympy.Function(name.partition("(")[0])

    def explanation(self, block: str, title: str) -> Explanation:
        inputs = {
            name: Term(symbol, self.number(symbol), declared.unit, declared.meaning)
            for name, symbol in self._symbols.items()
            for declared in [self._declared[name]]
        }
        return Explanation(block, title, self.note, self._terms, inputs)
