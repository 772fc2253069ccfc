"""How a study's board differs from its nominal design."""

import functools
import weakref
from typing import Any

from hansim.blocks.encoders.fast.calibration import Survey, calibrate, survey
from hansim.blocks.encoders.fast.family import Family
from hansim.blocks.encoders.settings import EncoderSettings, own_netlist
from hansim.spice.executable import ngspice_version

_designs: "weakref.WeakKeyDictionary[EncoderSettings, dict[tuple[Any, ...], Survey]]"
_designs = weakref.WeakKeyDictionary()


def surveyed(encoder: EncoderSettings, timeout: float | None) -> Survey:
    return _surveyed(encoder, timeout, ngspice_version())


@functools.lru_cache(maxsize=16)
def _surveyed(encoder: EncoderSettings, timeout: float | None, ngspice: str) -> Survey:
    return survey(encoder, timeout)


@functools.lru_cache(maxsize=16)
def family_of(board: Survey, depth: float) -> Family:
    return Family(*calibrate(board, depth))


def departure(
    encoder: EncoderSettings, design: EncoderSettings, timeout: float | None
) -> tuple[Survey, dict[str, Any]]:
    """The nominal board, and the settings that turn its circuit into that of `encoder`."""
    wanted, described = design.params, encoder.describe()
    changes = {name: value for name, value in encoder.params.items() if value != wanted[name]}
    pinned: dict[str, float] = {}
    if own := own_netlist(encoder):
        # A part that only follows a parameter has changed, but is no change of its own.
        pinned = dict(own.changes)
        changes = {k: value for k, value in changes.items() if k in pinned or k not in own.parts}
    known, key = _designs.setdefault(design, {}), (timeout, *pinned)
    if key not in known:
        known[key] = surveyed(_with_followers_fixed(design, pinned), timeout)
    return known[key], {k: value for k, value in changes.items() if "fast" in described[k].engines}


def _with_followers_fixed(design: EncoderSettings, pinned: dict[str, float]) -> EncoderSettings:
    """A part that the board sets no longer follows a parameter that the board also sets."""
    wanted = design.params
    followers = {
        name: wanted[name]
        for leader, value in pinned.items()
        for name, now in design.with_params({leader: value}).params.items()
        if name != leader and name in pinned and now != wanted[name]
    }
    return design.with_params(followers)
