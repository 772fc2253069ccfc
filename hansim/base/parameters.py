"""Frozen sets of parameters that each declare a default, a unit, a meaning and a range."""

import dataclasses
import fnmatch
import functools
import inspect
import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from hansim.base.errors import InputError, suggest
from hansim.base.units import format_quantity, parse_quantity

# As a lower limit: anything above zero.
POSITIVE = math.ulp(0.0)
_TRUTH = {"true": True, "yes": True, "on": True, "1": True}
_TRUTH |= {"false": False, "no": False, "off": False, "0": False}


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

    def _affects(self, engine: str) -> bool:
        return not self.engines or engine in self.engines

    def _read(self, name: str, value: object) -> Any:
        """`value` as this parameter's type. It may be text, as typed after --set."""
        if self.kind is float and type(value) is float:
            return self._read_number(name, value)
        word = str(value).strip().lower()
        if self.default is None and word in ("none", "auto"):
            return None
        if self.kind is bool:
            if word not in _TRUTH:
                raise InputError(f"{name} is true or false, not '{value}'.")
            return _TRUTH[word]
        if self.kind is str:
            if word not in self.choices:
                raise InputError(f"{name} cannot be '{value}'. {suggest(word, self.choices)}")
            return word
        return self._read_number(name, value)

    def _read_number(self, name: str, value: object) -> float:
        if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
            raise InputError(f"{name} must be a number, not {value!r}.")
        try:
            number = parse_quantity(value, self.unit) if isinstance(value, str) else float(value)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        if not (math.isfinite(number) and self.low <= number <= self.high):
            raise InputError(f"{name} must be {self._range()}, not {value}. It is {self.meaning}.")
        if self.kind is int and not number.is_integer():
            raise InputError(f"{name} must be a whole number, not {value}.")
        return self.kind(number)

    def _range(self) -> str:
        limits = []
        if self.low == POSITIVE:
            limits.append("above 0")
        elif math.isfinite(self.low):
            limits.append(f"at least {format_quantity(self.low, self.unit)}")
        if math.isfinite(self.high):
            limits.append(f"at most {format_quantity(self.high, self.unit)}")
        return " and ".join(limits) or "finite"


def _declare(parameter: Parameter) -> Any:
    return field(default=parameter.default, metadata={"parameter": parameter})


def quantity(
    default: float | None,
    unit: str,
    meaning: str,
    low: float = POSITIVE,
    high: float = math.inf,
    engines: tuple[str, ...] = (),
) -> Any:
    """A real number. With a default of None, it is optional."""
    default = None if default is None else float(default)
    return _declare(Parameter(float, default, meaning, unit, low, high, engines=engines))


def count(
    default: int | None, meaning: str, low: int, high: int, engines: tuple[str, ...] = ()
) -> Any:
    """A whole number. With a default of None, it is optional."""
    return _declare(Parameter(int, default, meaning, "", low, high, engines=engines))


def choice(options: tuple[str, ...], meaning: str, engines: tuple[str, ...] = ()) -> Any:
    """One of some lower-case words. The first is the default."""
    return _declare(Parameter(str, options[0], meaning, choices=options, engines=engines))


def flag(default: bool, meaning: str, engines: tuple[str, ...] = ()) -> Any:
    """True or false."""
    return _declare(Parameter(bool, default, meaning, engines=engines))


def group(default: "Parameters", meaning: str, engines: tuple[str, ...] = ()) -> Any:
    """A part with parameters of its own, which are reached by dotted names such as U1.gbw."""
    return _declare(Parameter(type(default), default, meaning, engines=engines))


@dataclass(frozen=True, init=False, repr=False)
class Parameters:
    """Subclasses become frozen dataclasses whose fields are declared with the functions above."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, init=False, repr=False)(cls)

    def __init__(self, **settings: object) -> None:
        self.__dict__.update({f.name: f.default for f in dataclasses.fields(self)})
        self._apply(settings)

    def with_params(self, settings: Mapping[str, object]) -> Self:
        """A copy with these settings. A name may be dotted, and may be a pattern like U*.slew."""
        changed = object.__new__(type(self))
        changed.__dict__.update({f.name: getattr(self, f.name) for f in dataclasses.fields(self)})
        changed._apply(settings)
        return changed

    def describe(self) -> Mapping[str, Parameter]:
        """Every parameter by its dotted name."""
        owner: type = type(self)
        return _flattened(owner)

    @property
    def params(self) -> dict[str, Any]:
        """Every parameter's value by its dotted name."""
        return {name: functools.reduce(getattr, name.split("."), self) for name in self.describe()}

    def _changed(self) -> dict[str, Any]:
        described = self.describe()
        return {k: value for k, value in self.params.items() if value != described[k].default}

    def _apply(self, settings: Mapping[str, object]) -> None:
        for pattern, value in settings.items():
            if isinstance(value, Parameters) and type(value) is type(self.__dict__.get(pattern)):
                self.__dict__[pattern] = value
                continue
            described = self.describe()
            for name in matching(pattern, described):
                self._store(name, described[name]._read(name, value))

    def _store(self, name: str, value: object) -> None:
        head, _, rest = name.partition(".")
        self.__dict__[head] = self.__dict__[head].with_params({rest: value}) if rest else value

    def __repr__(self) -> str:
        shown = [
            f"{name}={value!r}" if name.isidentifier() else f"**{{{name!r}: {value!r}}}"
            for name, value in self._changed().items()
        ]
        return f"{type(self).__name__}({', '.join(shown)})"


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


@functools.cache
def _flattened(owner: type) -> dict[str, Parameter]:
    # A class's own parameters matter most to a reader, so they come before inherited ones.
    order = [name for cls in owner.__mro__ for name in inspect.get_annotations(cls)]
    flat = {}
    for entry in sorted(dataclasses.fields(owner), key=lambda entry: order.index(entry.name)):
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
