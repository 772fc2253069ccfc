"""Packages that only some features need."""

import importlib
from types import ModuleType

from hansim.core.errors import InputError


def import_extra(module: str, extra: str, need: str) -> ModuleType:
    """The module, or an error that begins with `need` and says how to install that extra."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(f"{need}: pip install 'hansim[{extra}]'") from None
