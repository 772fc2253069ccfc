"""A paper's figure set beside ours, and judged against limits that are stated in advance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from hansim.base.chart import Chart

Kind = Literal["measured", "arithmetic", "own"]
KINDS: tuple[Kind, ...] = ("measured", "arithmetic", "own")
VERDICTS = ("matches", "fitted", "differs", "fails")


@dataclass(frozen=True)
class Paper:
    key: str
    citation: str


@dataclass(frozen=True)
class Claim:
    """It matches if `measured` lies within `accept`, given as (low, high).

    A known departure has its `reason`, and the range that the reason `explains`. It fails
    outside that range, even at the published value: something else has then gone wrong too.

    Only the `measured` kind is a reproduction: a published figure against a simulation that was
    not tuned to it. A figure has one such claim at most. `arithmetic` tests no circuit. `own` is
    our own check, or rests on a choice that was made with the figure in view, as `fitted` says.
    """

    item: str
    published: float
    measured: float
    unit: str
    engine: str
    accept: tuple[float, float]
    fitted: str = ""
    reason: str = ""
    explains: tuple[float, float] | None = None
    kind: Kind = "measured"

    @property
    def verdict(self) -> str:
        low, high = self.explains or self.accept
        if not (math.isfinite(self.measured) and low <= self.measured <= high):
            return "fails"
        if self.explains:
            return "differs"
        return "fitted" if self.fitted else "matches"

    @property
    def explanation(self) -> str:
        """What was fitted, or why it differs, as the verdict calls for."""
        return {"fitted": self.fitted, "differs": self.reason}.get(self.verdict, "")


@dataclass(frozen=True)
class Reproduction:
    """What one system's `reproduce()` returns."""

    claims: tuple[Claim, ...]
    charts: tuple[Chart, ...] = ()


def joined(*parts: Reproduction) -> Reproduction:
    return Reproduction(
        tuple(claim for part in parts for claim in part.claims),
        tuple(chart for part in parts for chart in part.charts),
    )


def counts(claims: Sequence[Claim]) -> dict[str, dict[str, int]]:
    """How many claims of each kind got each verdict."""
    found = [(claim.kind, claim.verdict) for claim in claims]
    return {kind: {verdict: found.count((kind, verdict)) for verdict in VERDICTS} for kind in KINDS}


def around(value: float, margin: float) -> tuple[float, float]:
    return value - margin, value + margin


def within(value: float, percent: float) -> tuple[float, float]:
    return around(value, abs(value) * percent / 100)


def at_most(value: float) -> tuple[float, float]:
    return -math.inf, value
