"""A paper's figure set beside ours, and judged against limits that are stated in advance."""

import math
from dataclasses import dataclass

from hansim.base.chart import Chart


@dataclass(frozen=True)
class Paper:
    key: str
    citation: str


@dataclass(frozen=True)
class Claim:
    """It matches if `measured` lies within `accept`, given as (low, high).

    `fitted` says what was tuned to make it match. A known departure has its `reason` and the
    range that the reason `explains`; a value outside both ranges fails.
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

    @property
    def verdict(self) -> str:
        if self.accept[0] <= self.measured <= self.accept[1]:
            return "fitted" if self.fitted else "matches"
        if self.reason and self.explains and self.explains[0] <= self.measured <= self.explains[1]:
            return "differs"
        return "fails"

    @property
    def explanation(self) -> str:
        """What was fitted, or why it differs, as the verdict calls for."""
        return {"fitted": self.fitted, "differs": self.reason}.get(self.verdict, "")


@dataclass(frozen=True)
class Reproduction:
    """What one system's `reproduce()` returns."""

    claims: tuple[Claim, ...]
    charts: tuple[Chart, ...] = ()


def around(value: float, margin: float) -> tuple[float, float]:
    return value - margin, value + margin


def at_most(value: float) -> tuple[float, float]:
    return -math.inf, value


def at_least(value: float) -> tuple[float, float]:
    return value, math.inf
