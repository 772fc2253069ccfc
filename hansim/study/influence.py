"""Which part moves which metric, and the worst-case corners that follow from that."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hansim.base.compiled import Array
from hansim.study.answers import passes
from hansim.study.boards import Board
from hansim.study.draws import factors, part_values
from hansim.study.session import Session, parts_of_run
from hansim.study.specs import Spec
from hansim.study.tolerances import Tolerance

# Where straight lines explain less of a metric than this, they point to no worst corner.
LINEAR_ENOUGH = 0.8
_SIGNIFICANT_SIGMAS = 3.0


@dataclass(frozen=True)
class Influence:
    """For one metric, each factor's `effect` from its middle to its upper limit, and its `share`
    of the variance. The effects together explain the share `explained` of it."""

    effect: dict[str, float]
    share: dict[str, float]
    explained: float

    def to_dict(self) -> dict[str, Any]:
        ranked = sorted(self.share, key=lambda name: -self.share[name])
        parts = [{"part": n, "effect": self.effect[n], "share": self.share[n]} for n in ranked]
        return {"explained": self.explained, "parts": parts}


def _fewest_runs(count: int) -> int:
    """How many good runs a regression on `count` factors needs."""
    return 2 * count + 10


def regress(drawn: Mapping[str, Array], metrics: Mapping[str, Array]) -> dict[str, Influence]:
    """Each varying metric as a straight line in the factors. An effect lost in the noise is 0."""
    design = np.column_stack(list(drawn.values()))
    found = {}
    for name, column in metrics.items():
        rows = ~np.isnan(column)
        if rows.sum() < _fewest_runs(len(drawn)) or not np.ptp(column[rows]):
            continue
        x, y = design[rows] - design[rows].mean(axis=0), column[rows] - column[rows].mean()
        inverse = np.linalg.pinv(x.T @ x)
        effects = inverse @ (x.T @ y)
        noise = np.sum((y - x @ effects) ** 2) / (len(y) - len(drawn) - 1)
        floor = max(noise, 1e-18 * y.var())
        effects[effects**2 < _SIGNIFICANT_SIGMAS**2 * floor * np.diag(inverse)] = 0.0
        explained = max(0.0, float(1 - noise / y.var(ddof=1)))
        variances = effects**2 * x.var(axis=0)
        shares = explained * variances / (variances.sum() or 1.0)
        found[name] = Influence(
            dict(zip(drawn, effects.tolist(), strict=True)),
            dict(zip(drawn, shares.tolist(), strict=True)),
            explained,
        )
    return found


def upgrades(
    specs: Sequence[Spec],
    drawn: Mapping[str, Array],
    metrics: Mapping[str, Array],
    influences: Mapping[str, Influence],
) -> list[dict[str, Any]]:
    """The yield if one factor did not vary, from each run less that factor's effect. Best first."""
    judged = {spec.metric for spec in specs} & set(influences)
    before, rows = passes(specs, metrics).mean(), []
    for factor, values in drawn.items():
        without = {m: metrics[m] - influences[m].effect[factor] * values for m in judged}
        if (after := passes(specs, {**metrics, **without}).mean()) > before:
            rows.append({"part": factor, "yield": float(after)})
    return sorted(rows, key=lambda row: -row["yield"])


def _board_at(
    session: Session, tolerances: Mapping[str, Tolerance], places: Mapping[str, float]
) -> Board:
    """The board with each factor at a place from -1 to 1."""
    parts = part_values(tolerances, {name: np.array([float(x)]) for name, x in places.items()})
    return Board(parts_of_run(parts, 0), session.plan.engine, session.plan.seed)


def warm_up_at_limits(session: Session, tolerances: Mapping[str, Tolerance]) -> None:
    """Have a fast engine calibrate for both ends of every tolerance before the runs begin."""
    if session.plan.engine == "fast":
        ends = [dict.fromkeys(factors(tolerances), end) for end in (-1.0, 1.0)]
        session.warm_up([_board_at(session, tolerances, end) for end in ends])


def corners(
    session: Session,
    tolerances: Mapping[str, Tolerance],
    influences: Mapping[str, Influence],
    metrics: Iterable[str],
) -> list[dict[str, Any]]:
    """Run the boards with every part at the limit that pushes a metric down, and then up."""
    wanted = {}
    for metric in metrics:
        influence = influences.get(metric)
        if influence and influence.explained >= LINEAR_ENOUGH and any(influence.effect.values()):
            for side, sign in (("low", -1), ("high", 1)):
                places = {name: sign * np.sign(size) for name, size in influence.effect.items()}
                wanted[metric, side] = _board_at(session, tolerances, places)
    outcomes = session.run_more(list(wanted.values()), "Worst-case corners")
    rows = []
    for ((metric, side), board), outcome in zip(wanted.items(), outcomes, strict=True):
        session.notes += [f"At the {side} corner of {metric}: {text}" for text in outcome.warnings]
        value, reason = outcome.metrics.get(metric), outcome.reason or None
        rows.append(
            {"metric": metric, "side": side, "value": value, "reason": reason}
            | {"params": dict(board.settings)}
        )
    return rows
