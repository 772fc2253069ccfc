"""Frozen sets of parameters, which are reached and changed by name."""

import copy
import dataclasses
import fnmatch
import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any, Self, TypeVar, dataclass_transform

from hansim.base.errors import InputError, suggest
from hansim.base.parameter import Parameter, declared, format_param, read_value
from hansim.base.usercode import running_theirs

_P = TypeVar("_P", bound="Parameters")


# Editors complete the parameters by this. Marked frozen, mypy would misread inherited ones.
@dataclass_transform(kw_only_default=True)
class Parameters:
    """Subclasses become frozen dataclasses. `quantity` and its like declare their fields."""

    def __init_subclass__(cls) -> None:
        _declare_fields(cls)
        dataclass(frozen=True, init=False, repr=False, kw_only=True)(cls)
        cls.__setattr__ = _refuse_to_set  # type: ignore[method-assign]
        signature = None if "__init__" in vars(cls) else _signature(cls)
        cls.__signature__ = signature  # type: ignore[attr-defined]

    def __init__(self, /, **settings: Any) -> None:
        for entry in _ordered_fields(type(self)):
            if "parameter" not in entry.metadata and entry.name in settings:
                self.__dict__[entry.name] = settings.pop(entry.name)
            elif entry.default is not dataclasses.MISSING:
                self.__dict__[entry.name] = entry.default
            elif entry.default_factory is not dataclasses.MISSING:
                self.__dict__[entry.name] = entry.default_factory()
            else:
                raise InputError(f"{type(self).__name__}.{entry.name} needs a value, or a default.")
        self.__dict__.update(vars(self.with_params(settings)))

    def with_params(self, settings: Mapping[str, object]) -> Self:
        """Return a copy of this system or block with some parameters changed.

        Args:
            settings: A dict of new values by name, as numbers in SI units or as text such as "27k".
                A name may reach into a part, as in "U1.slew", or be a pattern, as in "U*.slew".

        Example:
            >>> hansim.Tem().with_params({"U*.slew": "7.5V/us"}).U2.slew
            7500000.0
        """
        return assigned(self, dict(read_settings(self, settings)))

    def describe(self) -> Mapping[str, Parameter]:
        """A dict of each parameter's `default`, `unit`, `meaning` and limits, by its name.

        Example:
            >>> hansim.Tem().describe()["Rint"].unit
            'Ω'
        """
        return _flattened(type(self))

    @property
    def params(self) -> dict[str, Any]:
        """A dict of every parameter's value in SI units, by name, such as "Rint" or "U1.slew"."""
        names = tuple(self.describe())
        return dict(zip(names, _getter(names)(self), strict=False))

    def __repr__(self) -> str:
        return call_text(type(self).__name__, arguments_of(self) | changed(self))


_per_class: Callable[[Any], Any] = functools.cache


@functools.cache
def _getter(names: tuple[str, ...]) -> Callable[[object], tuple[Any, ...]]:
    # With two more names, it gives a tuple however few there are.
    return attrgetter(*names, "__class__", "__class__")


def _declare_fields(cls: type) -> None:
    """Make dataclass fields of a class's body, however it was written."""
    annotations = dict(inspect.get_annotations(cls))
    inherited = {
        k: f
        for base in cls.__mro__[:0:-1]
        for k, f in getattr(base, "__dataclass_fields__", {}).items()
    }
    for name, value in list(vars(cls).items()):
        parameter = inherited[name].metadata.get("parameter") if name in inherited else None
        if isinstance(value, dataclasses.Field):
            if "parameter" in value.metadata and not parameter and hasattr(super(cls, cls), name):
                raise InputError(f"{cls.__name__}.{name}: hansim uses that name. Choose another.")
            annotations.setdefault(name, Any)
        elif parameter:  # a new default for an inherited parameter
            default = value if isinstance(value, Parameters) else read_value(parameter, name, value)
            setattr(cls, name, declared(replace(parameter, default=default)))
            annotations[name] = Any
        elif (
            name in annotations
            and type(value).__hash__ is None
            and "ClassVar" not in str(annotations[name])
        ):
            setattr(cls, name, field(default_factory=functools.partial(copy.copy, value)))
    cls.__annotations__ = annotations


def _refuse_to_set(self: object, name: str, value: object) -> None:
    raise dataclasses.FrozenInstanceError(
        f"{type(self).__name__} is frozen, so {name} cannot be set. Change a parameter with "
        "with_params, and keep what follows from the parameters in a functools.cached_property"
    )


def group(default: Parameters, meaning: str, engines: tuple[str, ...] = ()) -> Any:
    """A part with parameters of its own, which are reached by dotted names such as U1.gbw."""
    return declared(Parameter(type(default), default, meaning, engines=engines))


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
        if pattern in described:
            found.append((pattern, read_value(described[pattern], pattern, value)))
        elif isinstance(value, Parameters) and type(value) is type(vars(owner).get(pattern)):
            found.append((pattern, value))
        else:
            names = matching(pattern, described)
            found += [(name, read_value(described[name], name, value)) for name in names]
    return found


def assigned(owner: _P, values: Mapping[str, Any]) -> _P:
    """A copy with these fields, or dotted parameters, set. Nothing is checked."""
    state = vars(owner)
    names = _field_names(type(owner))
    fields = dict(state) if len(state) == len(names) else {name: state[name] for name in names}
    groups: dict[str, dict[str, Any]] = {}
    for name, value in values.items():
        head, _, rest = name.partition(".")
        if rest:
            groups.setdefault(head, {})[rest] = value
        else:
            fields[name] = value
    fields |= {name: assigned(fields[name], inner) for name, inner in groups.items()}
    made = _made(type(owner), fields)
    for name in state.keys() - vars(made).keys() if len(state) > len(names) else ():
        if not isinstance(getattr(type(owner), name, None), functools.cached_property):
            raise InputError(
                f"{type(owner).__name__} keeps {name} outside its fields, so a copy would lose it. "
                "Declare it with an annotation, or work it out in a functools.cached_property."
            )
    return made


def picked(kind: type[_P], source: Parameters, **more: Any) -> _P:
    """A `kind` with the values that `source` has for its fields, and `more`."""
    values = vars(source) | more
    return _made(kind, {name: values[name] for name in _field_names(kind)})


def _made(kind: type[_P], fields: Mapping[str, Any]) -> _P:
    made = object.__new__(kind)
    made.__dict__.update(fields)
    if check := getattr(made, "__post_init__", None):
        with running_theirs(f"{kind.__name__}.__post_init__"):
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
def _field_names(owner: Any) -> tuple[str, ...]:
    return tuple(entry.name for entry in _ordered_fields(owner))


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
    rest = "more_settings" if any(entry.name == "settings" for entry in entries) else "settings"
    dotted = inspect.Parameter(rest, inspect.Parameter.VAR_KEYWORD)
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
