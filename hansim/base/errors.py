"""The errors that hansim raises. Each message names the cause and, where there is one, the cure."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class HansimError(Exception):
    """Base of every error that hansim raises on purpose."""


class InputError(HansimError, ValueError):
    """A file, a parameter or a signal cannot be used as given."""


class CircuitError(InputError):
    """The simulation is sound but the circuit does not do its job, so there is no result."""


class SimulatorError(HansimError, RuntimeError):
    """ngspice is missing, failed, or gave an answer that cannot be trusted."""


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
