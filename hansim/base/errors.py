"""The errors that hansim raises. Each message names the cause and, where there is one, the cure."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType
from typing import TypeVar

_T = TypeVar("_T")
_E = TypeVar("_E", bound="HansimError")


class HansimError(Exception):
    """Base of every error that hansim raises on purpose.

    Example:
        >>> try:
        ...     hansim.load("absent.csv")
        ... except hansim.HansimError as error:
        ...     print(type(error).__name__)
        InputError
    """

    def _render_traceback_(self) -> list[str]:
        """What IPython shows. The message says it all, and hansim's own frames would bury it."""
        return [f"{type(self).__name__}: {self}"]


class InputError(HansimError, ValueError):
    """A file, a parameter or a signal cannot be used as given.

    Example:
        >>> try:
        ...     hansim.Tem(Rnit="27k")
        ... except hansim.InputError as error:
        ...     print(error)
        There is no parameter 'Rnit'. Did you mean Rint?
    """


class CircuitError(InputError):
    """The simulation is sound but the circuit does not do its job, so there is no result.

    A study counts such a board against its yield. Your own blocks may raise it too.

    Example:
        >>> try:
        ...     hansim.Tem(input_gain=5).run(hansim.example_ecg().window(0, 1), "ideal")
        ... except hansim.CircuitError as error:
        ...     print(str(error).partition(":")[0])
        The input overloads the modulator
    """


class SimulatorError(HansimError, RuntimeError):
    """ngspice is missing, failed, or gave an answer that cannot be trusted.

    Example:
        >>> try:
        ...     hansim.Tem(timeout="1ms").run(hansim.example_ecg().window(0, 1))
        ... except hansim.SimulatorError as error:
        ...     print("no result")
        no result
    """


def or_raised(found: _T | HansimError) -> _T:
    """One result of a batch, in which an error stands in for each that failed."""
    if isinstance(found, HansimError):
        raise found
    return found


def about(place: str, error: _E) -> _E:
    """The same error, with the file or the block that it is about put first."""
    return type(error)(f"{place}: {error}")


def reason_for(error: OSError) -> str:
    """The system's words for it. Libraries raise some that have no `strerror`."""
    return (error.strerror or str(error) or type(error).__name__).rstrip(".")


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name nearest to `word`, or else lists them."""
    names = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), names, n=1)
    if nearest:
        return f"Did you mean {names[nearest[0]]}?"
    listed = list(names.values())
    return f"Choose from: {', '.join(listed[:40])}{', ...' if len(listed) > 40 else ''}."


def import_extra(module: str, extra: str, need: str) -> ModuleType:
    """The module, or an error that begins with `need` and says how to install that extra."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(f"{need}: pip install 'hansim[{extra}]'") from None
