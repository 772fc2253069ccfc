"""Frozen sets of parameters that each declare a default, a unit, a meaning and a range."""

import dataclasses
import fnmatch
import functools
import inspect
import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any, Generic, Self, TypeVar, dataclass_transform

from hansim.base.errors import InputError, suggest
from hansim.base.units import format_quantity, parse_quantity

# As a lower limit: anything above zero.
POSITIVE = math.ulp(0.0)
# For `engines`: those that model real parts, and the one that solves them.
REAL_PARTS, SPICE_ONLY = ("spice", "fast"), ("spice",)
_TRUTH = {"true": True, "yes": True, "on": True, "1": True}
_TRUTH |= {"false": False, "no": False, "off": False, "0": False}

_T = TypeVar("_T")
_P = TypeVar("_P", bound="Parameters")


class Setting(Generic[_T]):
    """An annotation for type checkers: a parameter that reads as `_T`, and may be given as text."""

    def __get__(self, instance: object, owner: type | None = None) -> _T:
        raise NotImplementedError

    def __set__(self, instance: object, value: _T | str) -> None:
        raise NotImplementedError


@dataclass(frozen=True)
class Parameter:
    """One setting. `engines` names the engines that it affects; empty means all of them."""

    kind: type
    default: Any
    meaning: str
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    engines: tuple[str, ...] = ()


def affects(parameter: Parameter, engine: str) -> bool:
    return not parameter.engines or engine in parameter.engines


def read_value(parameter: Parameter, name: str, value: object) -> Any:
    """`value` as the parameter's type. It may be text, such as 27k."""
    if parameter.kind is float and type(value) is float:
        return _read_number(parameter, name, value)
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
    if parameter.kind is int and not number.is_integer():
        raise InputError(f"{name} must be a whole number, not {value}.")
    return parameter.kind(number)


def _range(parameter: Parameter) -> str:
    limits = []
    if parameter.low == POSITIVE:
        limits.append("above 0")
    elif math.isfinite(parameter.low):
        limits.append(f"at least {format_quantity(parameter.low, parameter.unit)}")
    if math.isfinite(parameter.high):
        limits.append(f"at most {format_quantity(parameter.high, parameter.unit)}")
    return " and ".join(limits) or "finite"


def _declare(parameter: Parameter) -> Any:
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
        default: Its usual value, in `unit`, or text such as "10k". With None, it is optional.
        unit: An SI unit, such as "V", "s", "Hz", "Ω" or "F". By default it has none.
        meaning: What it is, in a few words, for reports and errors. Empty by default.
        low: The least value allowed. By default a value that is usually positive must stay
            above zero, and any other has no limit.
        high: The most allowed. By default there is no limit.
        engines: The engines that use it. By default, all.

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
    return _declare(Parameter(float, default, meaning, unit, low, high, engines=engines))


def count(
    default: int | None,
    meaning: str = "",
    low: float = 0,
    high: float = math.inf,
    engines: tuple[str, ...] = (),
) -> Any:
    """Declare a whole number as a parameter of a `Block` or a `System`.

    Args:
        default: Its usual value. With None, it is optional.
        meaning: What it is, in a few words. Empty by default.
        low: The least value allowed; 0 by default.
        high: The most allowed. By default there is no limit.
        engines: The engines that use it. By default, all.

    Example:
        >>> class Average(hansim.Block):
        ...     taps: int = hansim.count(4, "how many samples", low=1)
        >>> Average(taps="8").taps
        8
    """
    return _declare(Parameter(int, default, meaning, "", low, high, engines=engines))


def choice(options: Iterable[str], meaning: str = "", engines: tuple[str, ...] = ()) -> Any:
    """Declare one of some words as a parameter of a `Block` or a `System`.

    Args:
        options: The words. The first is the default.
        meaning: What it chooses, in a few words. Empty by default.
        engines: The engines that use it. By default, all.

    Example:
        >>> class Rectifier(hansim.Block):
        ...     kind: str = hansim.choice(("half", "full"), "which halves it passes")
        >>> Rectifier().kind
        'half'
    """
    words = tuple(options)
    return _declare(Parameter(str, words[0], meaning, choices=words, engines=engines))


def flag(default: bool, meaning: str = "", engines: tuple[str, ...] = ()) -> Any:
    """Declare a switch as a parameter of a `Block` or a `System`.

    Args:
        default: True or False.
        meaning: What it turns on, in a few words. Empty by default.
        engines: The engines that use it. By default, all.

    Example:
        >>> class Buffer(hansim.Block):
        ...     invert: bool = hansim.flag(False, "turn the signal over")
        >>> Buffer(invert="yes").invert
        True
    """
    return _declare(Parameter(bool, default, meaning, engines=engines))


def group(default: "Parameters", meaning: str, engines: tuple[str, ...] = ()) -> Any:
    """A part with parameters of its own, which are reached by dotted names such as U1.gbw."""
    return _declare(Parameter(type(default), default, meaning, engines=engines))


def argument(meaning: str, default: Any = None, is_path: bool = False) -> Any:
    """What is given once and cannot be varied, such as a file. So is any undeclared field."""
    return field(default=default, metadata={"meaning": meaning, "is_path": is_path})


# Editors complete the parameters by this. Marked frozen, mypy would misread inherited ones.
@dataclass_transform(kw_only_default=True)
class Parameters:
    """Subclasses become frozen dataclasses whose fields are declared with the functions above."""

    def __init_subclass__(cls) -> None:
        annotations = inspect.get_annotations(cls)
        declared = [k for k, value in vars(cls).items() if isinstance(value, dataclasses.Field)]
        cls.__annotations__ = annotations | {k: Any for k in declared if k not in annotations}
        dataclass(frozen=True, init=False, repr=False, kw_only=True)(cls)
        signature = None if "__init__" in vars(cls) else _signature(cls)
        cls.__signature__ = signature  # type: ignore[attr-defined]

    def __init__(self, **settings: Any) -> None:
        for entry in _ordered_fields(type(self)):
            if "parameter" not in entry.metadata and entry.name in settings:
                self.__dict__[entry.name] = settings.pop(entry.name)
            elif entry.default is not dataclasses.MISSING:
                self.__dict__[entry.name] = entry.default
            else:
                raise InputError(f"{type(self).__name__}.{entry.name} needs a value, or a default.")
        self.__dict__.update(vars(self.with_params(settings)))

    def with_params(self, settings: Mapping[str, object]) -> Self:
        """A copy with some parameters changed.

        Args:
            settings: Values by name, as numbers in SI units or as text such as "27k". A name may
                be dotted, and may be a pattern like "U*.slew".

        Example:
            >>> hansim.Tem().with_params({"U*.slew": "7.5V/us"}).U2.slew
            7500000.0
        """
        return assigned(self, dict(read_settings(self, settings)))

    def describe(self) -> Mapping[str, Parameter]:
        """Every parameter by its dotted name, with its default, unit, meaning and limits.

        Example:
            >>> hansim.Tem().describe()["Rint"].unit
            'Ω'
        """
        return _flattened(type(self))

    @property
    def params(self) -> dict[str, Any]:
        """Every parameter's value by its dotted name, in SI units."""
        return {name: _getter(name)(self) for name in self.describe()}

    def __repr__(self) -> str:
        return call_text(type(self).__name__, arguments_of(self) | changed(self))


_getter = functools.cache(attrgetter)
_per_class: Callable[[Any], Any] = functools.cache


def call_text(name: str, keywords: Mapping[str, object]) -> str:
    """How Python would write a call with these keywords."""
    shown = [
        f"{key}={value!r}" if key.isidentifier() else f"**{{{key!r}: {value!r}}}"
        for key, value in keywords.items()
    ]
    return f"{name}({', '.join(shown)})"


def changed(owner: Parameters) -> dict[str, Any]:
    """The parameters that do not have their defaults."""
    described = owner.describe()
    return {name: value for name, value in owner.params.items() if value != described[name].default}


def units_of(owner: Parameters) -> dict[str, str]:
    return {name: parameter.unit for name, parameter in owner.describe().items() if parameter.unit}


def arguments_of(owner: Parameters) -> dict[str, Any]:
    """What it was given that is no parameter."""
    return {
        entry.name: getattr(owner, entry.name)
        for entry in argument_fields(type(owner))
        if not _is_default(getattr(owner, entry.name), entry.default)
    }


def _is_default(value: object, default: object) -> bool:
    return value is default or (type(value) is type(default) and bool(value == default))


def argument_fields(kind: type) -> list[dataclasses.Field[Any]]:
    return [f for f in _ordered_fields(kind) if "parameter" not in f.metadata and f.name[0] != "_"]


def read_settings(owner: Parameters, settings: Mapping[str, object]) -> list[tuple[str, Any]]:
    """Each parameter that the settings name, in their order, with its value checked."""
    described, found = owner.describe(), []
    for pattern, value in settings.items():
        if isinstance(value, Parameters) and type(value) is type(vars(owner).get(pattern)):
            found.append((pattern, value))
        else:
            names = matching(pattern, described)
            found += [(name, read_value(described[name], name, value)) for name in names]
    return found


def assigned(owner: _P, values: Mapping[str, Any]) -> _P:
    """A copy with these fields, or dotted parameters, set. Nothing is checked."""
    fields = {entry.name: vars(owner)[entry.name] for entry in _ordered_fields(type(owner))}
    groups: dict[str, dict[str, Any]] = {}
    for name, value in values.items():
        head, _, rest = name.partition(".")
        if rest:
            groups.setdefault(head, {})[rest] = value
        else:
            fields[name] = value
    fields |= {name: assigned(fields[name], inner) for name, inner in groups.items()}
    return _made(type(owner), fields)


def picked(kind: type[_P], source: Parameters, **more: Any) -> _P:
    """A `kind` with the values that `source` has for its fields, and `more`."""
    values = vars(source) | more
    return _made(kind, {entry.name: values[entry.name] for entry in _ordered_fields(kind)})


def _made(kind: type[_P], fields: Mapping[str, Any]) -> _P:
    made = object.__new__(kind)
    made.__dict__.update(fields)
    if check := getattr(made, "__post_init__", None):
        check()
    return made


def matching(pattern: str, names: Iterable[str]) -> list[str]:
    """The names that a name or a * pattern stands for. Case matters only where it must."""
    names = names if isinstance(names, dict) else list(names)
    if pattern in names:
        return [pattern]
    found = [name for name in names if fnmatch.fnmatchcase(name, pattern)]
    found = found or [name for name in names if fnmatch.fnmatchcase(name.lower(), pattern.lower())]
    if not found:
        raise InputError(f"There is no parameter '{pattern}'. {suggest(pattern, names)}")
    return found


@_per_class
def _ordered_fields(owner: Any) -> list[dataclasses.Field[Any]]:
    """A class's own fields matter most to a reader, so they come before inherited ones."""
    order = [name for cls in owner.__mro__ for name in inspect.get_annotations(cls)]
    return sorted(dataclasses.fields(owner), key=lambda entry: order.index(entry.name))


@_per_class
def _flattened(owner: type) -> dict[str, Parameter]:
    flat = {}
    for entry in _ordered_fields(owner):
        outer = entry.metadata.get("parameter")
        if outer and isinstance(outer.default, Parameters):
            defaults = outer.default.params
            for name, inner in outer.default.describe().items():
                flat[f"{entry.name}.{name}"] = replace(
                    inner,
                    default=defaults[name],
                    meaning=f"{outer.meaning}: {inner.meaning}",
                    engines=inner.engines or outer.engines,
                )
        elif outer:
            flat[entry.name] = outer
    return flat


def _signature(owner: type) -> inspect.Signature:
    # Not from the cache: a class that is being unpickled has no fields yet.
    entries = [entry for entry in _ordered_fields.__wrapped__(owner) if entry.name[0] != "_"]
    keywords = [
        inspect.Parameter(entry.name, inspect.Parameter.KEYWORD_ONLY, default=entry.default)
        for entry in entries
    ]
    dotted = inspect.Parameter("settings", inspect.Parameter.VAR_KEYWORD)
    return inspect.Signature([*keywords, dotted])


def with_reference(owner: type[_P]) -> type[_P]:
    """Add every argument and parameter to the class's docstring, before its example."""
    given = argument_fields(owner)
    lines = [f"{f.name}: {f.metadata['meaning']}. Default: {f.default}." for f in given]
    for name, parameter in _flattened(owner).items():
        unit = f" ({parameter.unit})" if parameter.unit else ""
        choices = f" ({', '.join(parameter.choices)})" if parameter.choices else ""
        default = format_param(parameter.default, parameter.unit)
        lines.append(f"{name}{unit}: {parameter.meaning}{choices}. Default: {default}.")
    opening, heading, example = inspect.cleandoc(owner.__doc__ or "").partition("Example:")
    listed = "".join(f"    {line}\n" for line in lines)
    owner.__doc__ = f"{opening}Args:\n{listed}\n{heading}{example}"
    return owner


def format_param(value: Any, unit: str = "") -> str:
    if value is None:
        return "auto"
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else format_quantity(value, unit, 7)
