"""The blocks that can be explained."""

import importlib
from typing import overload

from hansim.base.errors import InputError, import_extra, suggest
from hansim.symbolic.explanation import Explanation

# Each block's module and function, and its title.
_BLOCKS = {
    "integrator": ("encoder.integrator", "The time encoder's integrator"),
    "schmitt": ("encoder.trigger", "The time encoder's Schmitt trigger"),
    "divider": ("channels.divider", "The divider that stands for the skin"),
    "skin": ("channels.skin", "The capacitive channel over the skin"),
    "receiver": ("receiver.filters", "The receiver's band-pass and its detector's low-pass"),
    "receiver-schmitt": ("receiver.trigger", "The receiver's Schmitt trigger"),
    "droop": ("droop.droop", "The droop of the switched-capacitor integrator"),
}


@overload
def explain() -> dict[str, str]: ...
@overload
def explain(block: str, /, **settings: object) -> Explanation: ...
def explain(block: str | None = None, /, **settings: object) -> Explanation | dict[str, str]:
    """Derive a built-in circuit's formulas from its netlist, and return an `Explanation`.

    Args:
        block: The circuit's name, such as "integrator". With the default, None, it returns a dict
            of the circuits' names and titles instead.
        settings: Part values as keywords, in SI units or as text such as "27k". By default, those
            in the netlist.

    Example:
        >>> hansim.explain("integrator", Rint="27k").params["Rint"]
        27000.0
    """
    if block is None:
        if settings:
            raise InputError("Name a block first, as in explain('integrator', Rint='27k').")
        return {name: title for name, (_, title) in _BLOCKS.items()}
    if (name := str(block).strip().lower()) not in _BLOCKS:
        raise InputError(f"There is no block '{block}'. {suggest(name, _BLOCKS)}")
    import_extra("lcapy", "symbolic", "Formulas need lcapy")
    from hansim.symbolic.derivation import Derivation

    home, title = _BLOCKS[name]
    module, function = home.split(".")
    derivation = Derivation(settings)
    getattr(importlib.import_module(f"hansim.symbolic.{module}"), function)(derivation)
    return derivation.explanation(name, title)
