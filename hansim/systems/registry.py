"""The list of systems. A new front end is one folder, one netlist and one line here."""

import importlib
from typing import TYPE_CHECKING

from hansim.base.errors import InputError, suggest

if TYPE_CHECKING:
    from hansim.model.system import System

# Each class is in hansim/NAME/system.py, and its paper's figures are in hansim/NAME/reproduce.py.
SYSTEMS = {
    "tem": "Tem",
    "link": "Link",
    "rmpi": "Rmpi",
    "lcadc": "LcAdc",
    "pcm": "Pcm",
}


def system_class(name: str) -> "type[System]":
    if name not in SYSTEMS:
        raise InputError(f"There is no system '{name}'. {suggest(name, SYSTEMS)}")
    return getattr(importlib.import_module(f"hansim.systems.{name}"), SYSTEMS[name])
