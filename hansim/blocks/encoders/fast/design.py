"""How a study's board differs from its nominal design."""

import functools
import weakref
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from hansim.blocks.encoders.fast.calibration import Survey, calibrate, survey
from hansim.blocks.encoders.fast.family import Family
from hansim.model.result import Result
from hansim.spice.executable import ngspice_version

if TYPE_CHECKING:
    from hansim.systems.tem import Tem

_designs: "weakref.WeakKeyDictionary[Result, dict[tuple[str, ...], Survey]]"
_designs = weakref.WeakKeyDictionary()


def surveyed(tem: "Tem") -> Survey:
    return _surveyed(tem, ngspice_version())


@functools.lru_cache(maxsize=16)
def _surveyed(tem: "Tem", ngspice: str) -> Survey:
    return survey(tem)


@functools.lru_cache(maxsize=16)
def family_of(board: Survey, depth: float) -> Family:
    return Family(*calibrate(board, depth))


def departure(
    tem: "Tem", params: Mapping[str, Any], nominal: Result
) -> tuple[Survey, dict[str, Any]]:
    """The nominal board, and the settings that turn its circuit into that of `tem`."""
    changes = {name: value for name, value in params.items() if value != nominal.params[name]}
    pinned: tuple[str, ...] = ()
    if own := tem._own:
        # A part that only follows a parameter has changed, but is no change of its own.
        pinned = tuple(name for name, _ in own.changes)
        changes = {k: value for k, value in changes.items() if k in pinned or k not in own.parts}
    known = _designs.setdefault(nominal, {})
    if pinned not in known:
        known[pinned] = surveyed(_as_designed(tem, nominal))
    described = tem.describe()
    return known[pinned], {
        k: value for k, value in changes.items() if "fast" in described[k].engines
    }


def _as_designed(tem: "Tem", nominal: Result) -> "Tem":
    own, wanted = tem._own, nominal.params
    parts = own.parts if own else {}
    design = tem.with_params(
        {k: wanted[k] for k, value in tem.params.items() if value != wanted[k] and k not in parts}
    )
    if not own:
        return design
    as_set = tuple(sorted(nominal._details["circuit"]["set"].items()))
    design.__dict__["_own"] = replace(own, changes=as_set)
    # A part that the board sets no longer follows a parameter that the board also sets.
    settings = dict(own.changes)
    followers = {
        name: wanted[name]
        for leader, value in settings.items()
        for name, now in design.with_params({leader: value}).params.items()
        if name != leader and name in settings and now != wanted[name]
    }
    return design.with_params(followers)
