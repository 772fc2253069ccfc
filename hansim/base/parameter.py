"""One parameter: its default, unit, meaning and range, and how its value is read and shown."""

import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

from hansim.base.errors import InputError, suggest
from hansim.base.units import format_quantity, parse_quantity

# As a lower limit: anything above zero.
POSITIVE = math.ulp(0.0)
# Any three values multiply or divide without overflow.
_LARGEST = 1e100
# For `engines`: those that model real parts, and the one that solves them.
REAL_PARTS, SPICE_ONLY = ("spice", "fast"), ("spice",)
_TRUTH = {"true": True, "yes": True, "on": True, "1": True}
_TRUTH |= {"false": False, "no": False, "off": False, "0": False}

_T = TypeVar("_T")


class Setting(Generic[_T]):
    """An annotation for type checkers: a parameter that reads as `_T`, and may be given as text."""

    def __get__(self, instance: object, owner: type | None = None) -> _T:
        raise NotImplementedError

    def __set__(self, instance: object, value: _T | str) -> None:
        raise NotImplementedError


@dataclass(frozen=True)
class Parameter:
    """One setting. `engines` names the engines that it affects; empty means all of them.

    One that is `_of_use`, such as a source's voltage, is met in use and cannot be bought better.
    """

    kind: type
    default: Any
    meaning: str
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    engines: tuple[str, ...] = ()
    _of_use: bool = field(default=False, repr=False)


def as_condition(parameter: Parameter) -> Parameter:
    return replace(parameter, _of_use=True)


def is_of_use(parameter: Parameter) -> bool:
    return parameter._of_use


def affects(parameter: Parameter, engine: str) -> bool:
    return not parameter.engines or engine in parameter.engines


def read_value(parameter: Parameter, name: str, value: object) -> Any:
    """`value` as the parameter's type. It may be text, such as 27k."""
    if (
        type(value) is float
        and parameter.kind is float
        and parameter.low < value < parameter.high
        and (1 / _LARGEST < abs(value) < _LARGEST or not value)
    ):
        return value
    if isinstance(value, int) and abs(value) > _LARGEST:  # it may be too long to print
        raise _beyond_computing(name, "large")
    word = str(value).strip().lower()
    if parameter.default is None and word in ("none", "auto"):
        return None
    if parameter.kind is bool:
        if word not in _TRUTH:
            raise InputError(f"{name} is true or false, not '{value}'.")
        return _TRUTH[word]
    if parameter.kind is str:
        choices = {choice.lower(): choice for choice in parameter.choices}
        if word not in choices:
            raise InputError(f"{name} cannot be '{value}'. {suggest(word, parameter.choices)}")
        return choices[word]
    return _read_number(parameter, name, value)


def _read_number(parameter: Parameter, name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        raise InputError(f"{name} must be a number, not {value!r}.")
    try:
        number = parse_quantity(value, parameter.unit) if isinstance(value, str) else float(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if not (math.isfinite(number) and parameter.low <= number <= parameter.high):
        raise InputError(
            f"{name} must be {_range(parameter)}, not {value}. It is {parameter.meaning}."
        )
    if abs(number) > _LARGEST:
        raise _beyond_computing(name, "large")
    if parameter.low == POSITIVE and number < 1 / _LARGEST:
        raise _beyond_computing(name, "small")
    if parameter.kind is int and not number.is_integer():
        raise InputError(f"{name} must be a whole number, not {value}.")
    return parameter.kind(number)


def _beyond_computing(name: str, how: str) -> InputError:
    return InputError(
        f"{name} is too {how} to compute with. Keep it from {1 / _LARGEST:g} to {_LARGEST:g}."
    )


def _range(parameter: Parameter) -> str:
    limits = []
    if parameter.low == POSITIVE:
        limits.append("above 0")
    elif math.isfinite(parameter.low):
        limits.append(f"at least {format_quantity(parameter.low, parameter.unit)}")
    if math.isfinite(parameter.high):
        limits.append(f"at most {format_quantity(parameter.high, parameter.unit)}")
    return " and ".join(limits) or "finite"


def declared(parameter: Parameter) -> Any:
    return field(default=parameter.default, metadata={"parameter": parameter})


def quantity(
    default: float | str | None,
    unit: str = "",
    meaning: str = "",
    low: float | None = None,
    high: float = math.inf,
    engines: tuple[str, ...] = (),
) -> Any:
    """Declare a real number as a parameter of a `Block` or a `System`.

    Args:
        default: The default value, as a number in `unit` or as text such as "10k". With None, the
            parameter may be left unset, and shows as "auto".
        unit: An SI unit, such as "V", "s", "Hz", "Ω" or "F". By default it has none.
        meaning: What it is, in a few words, for reports and errors. Empty by default.
        low: The least value allowed. By default, a parameter with a positive default must stay
            above zero, and any other has no limit.
        high: The greatest value allowed. By default there is no limit.
        engines: The engines on which the parameter has an effect, such as ["spice"]. By default,
            all.

    Example:
        >>> class Divider(hansim.Block):
        ...     R1: float = hansim.quantity("10k", "Ω", "the upper resistor")
        >>> Divider(R1="4k7").R1
        4700.0
    """
    if default is not None:
        default = parse_quantity(default, unit) if isinstance(default, str) else float(default)
    if low is None:
        low = POSITIVE if default is None or default > 0 else -math.inf
    return declared(Parameter(float, default, meaning, unit, low, high, engines=engines))


def count(
    default: int | None,
    meaning: str = "",
    low: float = 0,
    high: float = math.inf,
    engines: tuple[str, ...] = (),
) -> Any:
    """Declare a whole number as a parameter of a `Block` or a `System`.

    Args:
        default: The default value. With None, the parameter may be left unset, and shows as "auto".
        meaning: What it is, in a few words. Empty by default.
        low: The least value allowed; 0 by default.
        high: The greatest value allowed. By default there is no limit.
        engines: The engines on which the parameter has an effect, such as ["spice"]. By default,
            all.

    Example:
        >>> class Average(hansim.Block):
        ...     taps: int = hansim.count(4, "how many samples", low=1)
        >>> Average(taps="8").taps
        8
    """
    return declared(Parameter(int, default, meaning, "", low, high, engines=engines))


def choice(options: Iterable[str], meaning: str = "", engines: tuple[str, ...] = ()) -> Any:
    """Declare a parameter of a `Block` or a `System` whose value is one of a list of words.

    Args:
        options: The allowed words. The first is the default.
        meaning: What it chooses, in a few words. Empty by default.
        engines: The engines on which the parameter has an effect, such as ["spice"]. By default,
            all.

    Example:
        >>> class Rectifier(hansim.Block):
        ...     kind: str = hansim.choice(("half", "full"), "which halves it passes")
        >>> Rectifier().kind
        'half'
    """
    words = tuple(options)
    return declared(Parameter(str, words[0], meaning, choices=words, engines=engines))


def flag(default: bool, meaning: str = "", engines: tuple[str, ...] = ()) -> Any:
    """Declare a true-or-false parameter of a `Block` or a `System`.

    Args:
        default: The default value, True or False.
        meaning: What it turns on, in a few words. Empty by default.
        engines: The engines on which the parameter has an effect, such as ["spice"]. By default,
            all.

    Example:
        >>> class Buffer(hansim.Block):
        ...     invert: bool = hansim.flag(False, "turn the signal over")
        >>> Buffer(invert="yes").invert
        True
    """
    return declared(Parameter(bool, default, meaning, engines=engines))


def argument(meaning: str, default: Any = None, is_path: bool = False) -> Any:
    """What is given once and cannot be varied, such as a file. So is any undeclared field."""
    return field(default=default, metadata={"meaning": meaning, "is_path": is_path})


def format_param(value: Any, unit: str = "") -> str:
    if value is None:
        return "auto"
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else format_quantity(value, unit, 7)
