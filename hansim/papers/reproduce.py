"""Gather every system's reproduction of its paper."""

import importlib
import math
from types import ModuleType
from typing import Any, NamedTuple

from hansim.base import progress
from hansim.base.errors import InputError, suggest
from hansim.papers.claims import Claim, Paper, Reproduction

# Each system's module here, which has its `PAPER` and `reproduce()`.
_MODULES = {
    "tem": "kaldy_encoder",
    "link": "kaldy_link",
    "rmpi": "mangia",
    "lcadc": "wibioact",
    "pcm": "dotson",
}


class Reproduced(NamedTuple):
    paper: Paper
    found: Reproduction


def reproduce(wanted: str | None = None) -> list[Reproduced]:
    """All papers, or the one named by its first author or by a system."""
    modules = _modules(wanted)
    done = []
    with progress.task("Reproducing the papers") as advance:
        for module in modules:
            done.append(Reproduced(module.PAPER, module.reproduce()))
            advance(len(done) / len(modules))
    return done


def _modules(wanted: str | None) -> list[ModuleType]:
    modules = {name: importlib.import_module(f"hansim.papers.{m}") for name, m in _MODULES.items()}
    if wanted is None:
        return list(modules.values())
    chosen = [m for name, m in modules.items() if wanted.lower() in (name, m.PAPER.key)]
    if not chosen:
        known = [*(module.PAPER.key for module in modules.values()), *modules]
        raise InputError(f"There is no paper '{wanted}'. {suggest(wanted, known)}")
    return chosen


def to_dict(reproduced: list[Reproduced]) -> dict[str, Any]:
    """The contents of result.json."""
    rows = [_row(part.paper, claim) for part in reproduced for claim in part.found.claims]
    return {"format": 1, "rows": rows}


def _row(paper: Paper, claim: Claim) -> dict[str, Any]:
    row = {
        "paper": paper.key,
        "item": claim.item,
        "published": claim.published,
        "measured": claim.measured,
        "unit": claim.unit,
        "accept": [limit if math.isfinite(limit) else None for limit in claim.accept],
        "engine": claim.engine,
        "verdict": claim.verdict,
    }
    return {**row, "reason": claim.explanation} if claim.explanation else row
