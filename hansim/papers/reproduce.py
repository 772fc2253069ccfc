"""Gather every system's reproduction of its paper."""

import importlib
import math
from collections.abc import Sequence
from types import ModuleType
from typing import Any, NamedTuple

from hansim.base import progress
from hansim.base.errors import InputError, suggest
from hansim.papers.claims import Claim, Paper, Reproduction, counts, joined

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
    return {"format": 1, "counts": counts(claims_of(reproduced)), "rows": rows}


def claims_of(reproduced: Sequence[Reproduced]) -> list[Claim]:
    return [claim for part in reproduced for claim in part.found.claims]


def by_paper(reproduced: Sequence[Reproduced]) -> dict[Paper, Reproduction]:
    """One paper may have several systems."""
    return {
        paper: joined(*(found for other, found in reproduced if other == paper))
        for paper, _ in reproduced
    }


def _row(paper: Paper, claim: Claim) -> dict[str, Any]:
    row = {
        "paper": paper.key,
        "item": claim.item,
        "kind": claim.kind,
        "published": claim.published,
        "measured": _finite(claim.measured),
        "unit": claim.unit,
        "accept": [_finite(limit) for limit in claim.accept],
        "engine": claim.engine,
        "verdict": claim.verdict,
    }
    if claim.explains:
        row["expected"] = list(claim.explains)
    return {**row, "reason": claim.explanation} if claim.explanation else row


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
