"""A digest of a user's classes and data, which changes when they edit what those do.

It follows the code as it was compiled, so a comment changes nothing, and a notebook needs no file.
From there it follows the functions, classes and constants that the code names. A library's are
known only by name.
"""

import dataclasses
import dis
import functools
import importlib.util
import itertools
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from hansim.base.cache import digest
from hansim.base.usercode import OUR_FOLDER, is_installed, is_loose, is_ours

_PLAIN = (type(None), bool, int, float, complex, str, bytes, np.generic)
_MUTATORS = {"add", "append", "clear", "extend", "insert", "pop", "put", "setdefault", "update"}
_OWN_DUNDERS = ("__init__", "__post_init__", "__call__")
_LARGEST_FILE_BYTES = 100_000_000


def code_digest(*values: object) -> str:
    return digest(_pieces(values))[:16]


def _pieces(values: object) -> Iterator[str | bytes]:
    # Each is kept, so that no other object gets its id.
    seen: dict[int, object] = {}
    waiting: list[Any] = [values]
    while waiting:
        value = waiting.pop()
        if isinstance(value, _PLAIN):
            yield repr(value)
        elif isinstance(value, np.ndarray) and value.dtype != object:
            yield value.tobytes()
        elif isinstance(value, tuple) or id(value) not in seen:
            seen[id(value)] = value
            waiting += (parts := _parts(value))
            yield f"[{len(parts)}"


def _parts(value: Any) -> list[Any]:
    match value:
        case tuple() | list() | np.ndarray():
            return list(value)
        case set() | frozenset():
            return sorted(repr(item) for item in value if isinstance(item, (*_PLAIN, tuple)))
        case Mapping():
            return list(value.items())
        case Path():
            small = value.is_file() and value.stat().st_size < _LARGEST_FILE_BYTES
            return [digest([value.read_bytes()]) if small else value.name]
        case CodeType():
            return [value.co_code, value.co_names, value.co_consts]
        case type():
            return _members(value)
        case FunctionType():
            return _named_by(value)
        case functools.partial():
            return [value.func, value.args, value.keywords]
        case MethodType():
            return [value.__func__, value.__self__]
        case property():
            return [value.fget]
        case functools.cached_property():
            return [value.func]
        case ModuleType():
            return [value.__name__]
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    state = getattr(value, "__dict__", {})
    if dataclasses.is_dataclass(value):
        return [type(value), *(getattr(value, entry.name) for entry in dataclasses.fields(value))]
    if _is_users(type(value)):
        changing = _changed_by(type(value))
        return [type(value), *(pair for pair in state.items() if pair[0] not in changing)]
    return [type(value), *(item for item in state.values() if isinstance(item, np.ndarray))]


def _is_users(thing: type | FunctionType) -> bool:
    """Whether it is from a script, a notebook or a file that is not installed."""
    home = sys.modules.get(thing.__module__)
    return home is None or home.__name__ == "__main__" or is_loose(home)


def _members(kind: type) -> list[Any]:
    """An installed block counts too, though what its methods name is not followed."""
    extends_ours = any(base.__module__.startswith("hansim.") for base in kind.__mro__)
    own = [base for base in kind.__mro__ if not is_ours(base) and (extends_ours or _is_users(base))]
    changing = _changed_by(kind) if own else set()
    return [
        kind.__name__,
        *(
            (name, member)
            for base in own
            for name, member in sorted(vars(base).items(), key=lambda pair: pair[0])
            if name in _OWN_DUNDERS or not (name.startswith("__") or name in changing)
        ),
    ]


def _named_by(function: FunctionType) -> list[Any]:
    code = function.__code__
    if not _is_users(function):
        return [function.__qualname__, *([] if code.co_filename.startswith(OUR_FOLDER) else [code])]
    names, changing = _names(code), _changed_in(code)
    scope = dict(function.__globals__)
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet filled
            scope[name] = cell.cell_contents
    found = [scope.get(name) for name in (*names, *code.co_freevars) if name not in changing]
    # What it reads from a module of the user's, as in helper.LIMIT. The list grows as it is read.
    modules: set[str] = set()
    for item in found:
        if isinstance(item, ModuleType) and is_loose(item) and item.__name__ not in modules:
            modules.add(item.__name__)
            found += [vars(item).get(name) for name in names if name not in changing]
    return [code, function.__defaults__, function.__kwdefaults__, *found, *_imported_by(code)]


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _names(code: CodeType) -> list[str]:
    return [name for inner in _codes(code) for name in inner.co_names]


def _imported_by(code: CodeType) -> Iterator[Path]:
    """The user's files that it imports as it runs."""
    for step in (step for inner in _codes(code) for step in dis.get_instructions(inner)):
        if step.opname == "IMPORT_NAME" and step.argval:
            with suppress(ImportError, ValueError):
                spec = importlib.util.find_spec(step.argval.partition(".")[0])
                if spec and spec.origin and spec.has_location and not is_installed(spec.origin):
                    yield Path(spec.origin)


def _changed_by(kind: type) -> set[str]:
    methods = [
        f for base in kind.__mro__ for n, f in vars(base).items() if n not in _OWN_DUNDERS[:2]
    ]
    return {
        n
        for f in methods
        if isinstance(f, FunctionType) and _is_users(f)
        for n in _changed_in(f.__code__)
    }


def _changed_in(code: CodeType) -> set[str]:
    """The names of what the code itself changes, such as a log. Those are not followed."""
    changed = set()
    for inner in _codes(code):
        steps = list(dis.get_instructions(inner))
        indexed = {
            step.positions[::2]
            for step in steps
            if step.opname == "STORE_SUBSCR" and step.positions
        }
        for step, after in itertools.pairwise(steps):
            loaded = step.opname in ("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_ATTR")
            written = after.opname in ("LOAD_METHOD", "LOAD_ATTR") and after.argval in _MUTATORS
            written = written or bool(step.positions and step.positions[::2] in indexed)
            if (loaded and written) or step.opname in ("STORE_GLOBAL", "STORE_ATTR"):
                changed.add(step.argval)
    return changed
