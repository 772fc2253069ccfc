"""What the first release left out of its results, studies and journals, and what replaces it."""

from collections.abc import Iterable, Mapping
from typing import Any

from hansim._version import __version__
from hansim.base.cache import digest
from hansim.blocks.encoders.settings import EncoderSettings
from hansim.model.result import SCHEMATICS_NOTE
from hansim.model.stages import netlists_of
from hansim.spice.includes import circuits_folder
from hansim.systems.registry import CONVERTERS, system_class

_VERSION = "0.1.0"
# Its studies do not say which metrics come first, or what each kind of E is.
USUAL_CALIBRATIONS = {
    "error_db": "each board calibrated",
    "sensitive_error_db": "calibrated, but the decoder\ntrusts the nominal κδ",
    "uncalibrated_error_db": "no calibration",
}
_HEADLINE_ENDINGS = ("error_db", "gain", "offset_v", "_hz", "bit_rate", "margin_percent")
# Its digests of the circuits, and that of the files that it ran as they are now. Since then only
# the bench in rmpi.cir has changed, which no study runs. Files that have come since do not count.
_THEN, _NOW = ("2decb31435300940", "858f022ed58d24f6"), "56c89a3be24b3026"
_CIRCUITS = (
    "netlists/asdm.cir", "netlists/lcadc-*", "netlists/link.cir", "netlists/link/*",
    "netlists/pcm.cir", "netlists/rmpi.cir", "models/1n4148.lib", "models/ceramic.lib",
    "models/lf256.lib", "models/sections.lib", "models/skin.lib",
)  # fmt: skip
_REDRAWN = "This result was stored without its netlists, so these are drawn from its parameters."


def usual_headline(metrics: Iterable[str]) -> list[str]:
    """The metrics to show first, for a stored study or a journal that does not say."""
    return [name for name in metrics if name.endswith(_HEADLINE_ENDINGS)]


def circuits_digest(patterns: Iterable[str] = ("netlists/**/*", "models/**/*")) -> str:
    """A name for the built-in circuits. By default, for all of them."""
    files = sorted(path for pattern in patterns for path in circuits_folder().glob(pattern))
    texts = [path.read_bytes() for path in files if path.suffix in (".cir", ".inc", ".lib")]
    return digest(texts)[:16]


def migrated_identity(stored: dict[str, Any]) -> dict[str, Any]:
    """A journal's identity, as this release would write it."""
    versions = stored.get("versions", {})
    if versions.get("hansim") == _VERSION:  # a study still refuses if its nominal board has moved
        versions = versions | {"hansim": __version__}
        stored = stored | {"versions": versions}
    if versions.get("circuits") in _THEN and circuits_digest(_CIRCUITS) == _NOW:
        stored = stored | {"versions": versions | {"circuits": circuits_digest()}}
    if stored.get("system") not in CONVERTERS or "battery" in stored.get("params", ["battery"]):
        return stored
    # The parameters that have come since stood at their defaults.
    usual = system_class(stored["system"])().params
    # A user's circuit has none of the built-in one's.
    lacking = {"timeout", *(EncoderSettings().describe() if stored.get("circuit") else ())}
    return stored | {"params": {k: usual[k] for k in usual if k not in lacking} | stored["params"]}


def migrated_arrays(summary: Mapping[str, Any], stored: Mapping[str, Any]) -> dict[str, Any]:
    """The contents of arrays.npz, with the netlists and the parameters that were set."""
    system, params = system_class(summary["system"])(), summary["params"]
    usual, netlists = system.params, {}
    settings = {name: value for name, value in params.items() if value != usual.get(name, ...)}
    if own := summary.get("circuit"):
        settings = own["set"] | {k: v for k, v in settings.items() if k not in own["parts"]}
    elif summary["engine"] in system.engines:
        netlists = netlists_of(system.with_params(params))
    labels = (*stored["labels"], (SCHEMATICS_NOTE, _REDRAWN))
    return {**stored, "netlists": netlists, "settings": settings, "labels": labels}
