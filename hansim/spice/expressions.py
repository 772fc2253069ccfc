"""The values of SPICE numbers and of plain arithmetic on parameters, as ngspice reads them."""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

_POWERS = {"t": 12, "g": 9, "meg": 6, "k": 3, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15}
_NUMBER = re.compile(
    r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:e([+-]?\d{1,4}))?(meg|mil|[tgkmunpf])?[a-z]*", re.I | re.A
)
TERM = re.compile(r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?[a-z]*|[a-z_]\w*", re.A)
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
    ast.USub: operator.neg, ast.UAdd: operator.pos,
}  # fmt: skip
_FUNCTIONS: dict[str, Callable[..., float]] = {
    "abs": abs, "min": min, "max": max, "pow": math.pow, "ln": math.log, "log": math.log,
    **{name: getattr(math, name) for name in ("sqrt", "exp", "log10", "sin", "cos", "tan", "tanh")},
}  # fmt: skip
_LONGEST = 2000


def spice_number(text: str) -> float | None:
    """The value of 4.7k, 1M (a thousandth) or 10uF; None if the text is not one number."""
    found = _NUMBER.fullmatch(text)
    if found is None:
        return None
    suffix = (found[3] or "").lower()
    value = float(f"{found[1]}e{int(found[2] or 0) + _POWERS.get(suffix, 0)}")
    return value * 25.4e-6 if suffix == "mil" else value


class Values:
    """Evaluates text among `params`, which are given as written and may refer to each other."""

    def __init__(self, params: Mapping[str, str], outer: "Values | None" = None) -> None:
        self._params, self._outer = params, outer
        self._known: dict[str, float | None] = {}

    def of(self, text: str) -> float | None:
        """None for what needs more than arithmetic, which is left to ngspice."""
        if (plain := spice_number(text)) is not None or len(text) > _LONGEST:
            return plain
        python = TERM.sub(_as_python, text.lower().replace("'", "")).replace("^", "**")
        try:
            tree = ast.parse(python.replace("{", "(").replace("}", ")").strip(), mode="eval")
            value = float(self._walk(tree.body))
        except (SyntaxError, LookupError, ArithmeticError, TypeError, ValueError, RecursionError):
            return None
        return value if math.isfinite(value) else None

    def _named(self, name: str) -> float | None:
        if name not in self._params:
            return self._outer._named(name) if self._outer else {"pi": math.pi}.get(name)
        if name not in self._known:
            self._known[name] = None  # ends a circular definition
            self._known[name] = self.of(self._params[name])
        return self._known[name]

    def _walk(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(float(value)):
                return value
            case ast.Name(name):
                return self._named(name[1:])
            # Dialects disagree on -2^2 and on 2^3^2.
            case ast.UnaryOp(_, ast.BinOp(op=ast.Pow())) | ast.BinOp(
                _, ast.Pow(), ast.BinOp(op=ast.Pow())
            ):
                return None
            case ast.BinOp(left, ast.Pow(), right):
                return math.pow(self._walk(left), self._walk(right))
            case ast.BinOp(left, op, right):
                return _OPERATORS[type(op)](self._walk(left), self._walk(right))
            case ast.UnaryOp(op, operand):
                return _OPERATORS[type(op)](self._walk(operand))
            case ast.Call(ast.Name(name), arguments):
                return _FUNCTIONS[name[1:]](*map(self._walk, arguments))
        return None


def _as_python(term: re.Match[str]) -> str:
    """The underscore keeps a parameter called `in` or `is` from being a keyword."""
    value = spice_number(term[0])
    return f"_{term[0]}" if value is None else f" {value!r} "
