"""A user's own Python: import it, tell its versions apart, and send it to another process."""

import hashlib
import importlib.machinery
import os
import pickle
import sys
import sysconfig
import threading
import traceback
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from operator import itemgetter
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from hansim.base.errors import HansimError, InputError, suggest

_OURS = str(Path(__file__).parents[1]) + os.sep
_PLAIN = (type(None), bool, int, float, complex, str, bytes, os.PathLike, np.generic)
_sending = threading.Lock()


def failure_in(error: BaseException, what: str) -> str:
    """A sentence on an exception in a user's code, with the last line of theirs that it passed."""
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if not frame.filename.startswith((_OURS, "<frozen"))]
    own = [frame for frame in theirs if not _is_installed(frame.filename)] or theirs
    named = own and not isinstance(error, SyntaxError)
    place = f" ({own[-1].filename}, line {own[-1].lineno})" if named else ""
    return f"{what} raised {type(error).__name__}: {error}{place}."


@contextmanager
def running_theirs(what: str) -> Iterator[None]:
    """Turn a fault in the user's code that this block runs into an error that says where it is."""
    try:
        yield
    except (HansimError, CancelledError):
        raise
    except (Exception, SystemExit) as error:
        raise InputError(failure_in(error, what)) from error


def imported(reference: str, folder: Path | None = None) -> Any:
    """What package.module:Name stands for. The module is installed, or lies in `folder`."""
    module, _, name = (part.strip() for part in reference.partition(":"))
    if not all(word.isidentifier() for word in [*module.split("."), *name.split(".")]):
        raise InputError(
            f"'{reference}' names no class. Write it as module:Class, with no folder and no .py."
        )
    with running_theirs(f"Importing {module}"), _looking_in(folder, module.partition(".")[0]):
        try:
            found = importlib.import_module(module)
        except ModuleNotFoundError as error:
            if not f"{module}.".startswith(f"{error.name}."):
                raise
            beside = (
                f", or put {module.replace('.', '/')}.py in {folder.absolute()}" if folder else ""
            )
            raise InputError(
                f"There is no module '{module}'. Install its package{beside}."
            ) from None
    for word in name.split("."):
        if not hasattr(found, word):
            public = [known for known in dir(found) if known[0] != "_"]
            raise InputError(f"{module} has no '{word}'. {suggest(word, public)}")
        found = getattr(found, word)
    return found


@contextmanager
def _looking_in(folder: Path | None, package: str) -> Iterator[None]:
    if folder is None:
        yield
        return
    place = str(folder.resolve())
    importlib.invalidate_caches()
    here, loaded = (
        importlib.machinery.PathFinder.find_spec(package, [place]),
        sys.modules.get(package),
    )
    # Two folders may each have a module of one name.
    if here and here.origin and _is_loose(loaded) and here.origin != _file_of(loaded):
        for name in [name for name in sys.modules if name.partition(".")[0] == package]:
            del sys.modules[name]
    sys.path.insert(0, place)
    try:
        yield
    finally:
        # It stays, last, for what the module imports later.
        sys.path.remove(place)
        if here and place not in sys.path:
            sys.path.append(place)


def _file_of(module: ModuleType | None) -> str:
    return getattr(module, "__file__", None) or ""


def _is_installed(file: str) -> bool:
    libraries = (sysconfig.get_path("stdlib") + os.sep, _OURS)
    return file.startswith(libraries) or bool(
        {"site-packages", "dist-packages"} & set(Path(file).parts)
    )


def _is_loose(module: ModuleType | None) -> bool:
    """Whether it is a file of the user's that another machine cannot be expected to have."""
    return _file_of(module).endswith(".py") and not _is_installed(_file_of(module))


def is_ours(kind: type) -> bool:
    return kind.__module__.partition(".")[0] in ("hansim", "builtins", "abc", "typing")


def pickled(value: object, classes: Iterable[type]) -> bytes:
    """With the code of these classes and of the files beside them, unless that is installed."""
    import cloudpickle

    homes = [sys.modules.get(base.__module__) for kind in classes for base in kind.__mro__]
    folders = {Path(_file_of(home)).parent for home in homes if _is_loose(home)}
    if any(home is sys.modules.get("__main__") for home in homes):
        folders.add(Path.cwd())  # a notebook's files
    with _sending, ExitStack() as stack:
        already = cloudpickle.list_registry_pickle_by_value()
        for name, module in list(sys.modules.items()) if folders else ():
            near = _is_loose(module) and Path(_file_of(module)).parent in folders
            if near and name == module.__name__ and name not in already:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return cloudpickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        except (pickle.PicklingError, TypeError, ValueError) as error:
            raise InputError(
                f"The design cannot be sent to another process: {error}. Let a block open files "
                "and make locks inside apply, and keep none"
            ) from None


def fingerprint(*values: object) -> str:
    """A digest of classes, functions and data that changes when the user edits one of them.

    It follows the code as it was compiled, and the functions and constants that this names.
    """
    total = hashlib.sha256()
    seen: dict[int, object] = {}

    def is_new(value: object) -> bool:
        new = id(value) not in seen
        seen[id(value)] = value  # kept, so that no other object gets its id
        return new

    def add(value: Any) -> None:
        total.update(type(value).__name__.encode())
        if isinstance(value, _PLAIN):
            total.update(repr(value).encode())
        elif isinstance(value, np.ndarray) and value.dtype != object:
            total.update(value.tobytes())
        elif isinstance(value, frozenset):
            add(sorted(map(repr, value)))
        elif isinstance(value, tuple | list):
            for item in value if isinstance(value, tuple) or is_new(value) else ():
                add(item)
        elif isinstance(value, type | FunctionType) and is_new(value):
            add(_makings(value))
        elif isinstance(value, CodeType):
            add((value.co_code, value.co_names, value.co_consts))
        elif isinstance(value, property | staticmethod | classmethod | MethodType):
            add(getattr(value, "fget", None) or getattr(value, "__func__", None))
        elif not isinstance(value, ModuleType) and hasattr(value, "__wrapped__"):
            add(value.__wrapped__)

    add(values)
    return total.hexdigest()[:16]


def _makings(value: type | FunctionType) -> list[object]:
    if isinstance(value, type):
        own = [base for base in value.__mro__ if not is_ours(base)]
        members = [pair for base in own for pair in sorted(vars(base).items(), key=itemgetter(0))]
        return [pair for pair in members if not pair[0].startswith("__") or pair[0] == "__call__"]
    code = value.__code__
    if code.co_filename.startswith(_OURS):
        return [value.__qualname__]
    named = [value.__globals__.get(name) for name in _names(code)]
    named += [cell.cell_contents for cell in value.__closure__ or ()]
    # A list or a dict may be a log that the code itself fills.
    fixed = [item for item in named if not isinstance(item, list) and _is_near(item, value)]
    return [code, value.__defaults__, *fixed]


def _is_near(item: object, function: FunctionType) -> bool:
    """A library's functions are not followed."""
    home = (
        getattr(item, "__module__", function.__module__) if callable(item) else function.__module__
    )
    return home in (function.__module__, "__main__") or _is_loose(sys.modules.get(home))


def _names(code: CodeType) -> list[str]:
    inner = [
        name for const in code.co_consts if isinstance(const, CodeType) for name in _names(const)
    ]
    return [*code.co_names, *inner]
