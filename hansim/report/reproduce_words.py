"""The papers' figures in words and table rows, shared by the terminal and the HTML report."""

import math
from collections.abc import Iterator, Sequence

from hansim.base.units import format_quantity
from hansim.papers.claims import KINDS, VERDICTS, Claim, counts

Table = tuple[Sequence[str], list[Sequence[str]]]

KIND_MEANINGS = {
    "measured": "A published figure against a simulation that was not tuned to it",
    "arithmetic": "A sum on stated numbers, which tests no circuit",
    "own": "Our own check, or a figure that we tuned something to",
}
VERDICT_MEANINGS = {
    "matches": "Ours lies in the range around the published figure or the target",
    "fitted": "Ours lies in that range, but we tuned or assumed something with that figure in view",
    "differs": "Ours departs from the paper for a stated reason, and lies in a range of its own",
    "fails": "Ours has left its range, so something in hansim or ngspice is wrong",
}


def headline(claims: Sequence[Claim]) -> tuple[str, str]:
    """What was reproduced and what failed, and the tone of that."""
    measured = counts(claims)["measured"]
    text = (
        f"Published figures that were measured: {sum(measured.values())}. Reproduced: "
        f"{measured['matches']}. Different, for a stated reason: {measured['differs']}."
    )
    if failed := [claim.item for claim in claims if claim.verdict == "fails"]:
        return f"{text} These rows fail: {'; '.join(failed)}.", "bad"
    return f"{text} No row of any kind fails.", "good"


def count_table(claims: Sequence[Claim]) -> Table:
    rows: list[Sequence[str]] = [
        (kind, *map(str, (sum(found.values()), *found.values())))
        for kind, found in counts(claims).items()
    ]
    return ("Kind", "Rows", *(verdict.capitalize() for verdict in VERDICTS)), rows


def tables(claims: Sequence[Claim]) -> Iterator[Table]:
    """One for each kind. The verdict comes early, so that a phone shows it."""
    for kind in KINDS:
        # Not every row of our own has a figure in the paper.
        target = "Target" if kind == "own" else "Published"
        header = (f"Kind: {kind}", "Verdict", target, "Ours", "Must lie in", "Engine")
        if rows := [_row(claim) for claim in claims if claim.kind == kind]:
            yield header, rows


def _row(claim: Claim) -> Sequence[str]:
    limits = claim.explains or claim.accept
    low, high, published, ours = (
        format_quantity(value, claim.unit, 5 if claim.unit == "Hz" else 4)
        for value in (*limits, claim.published, claim.measured)
    )
    span = f"≤ {high}" if math.isinf(limits[0]) else low if low == high else f"{low} to {high}"
    ours = ours if math.isfinite(claim.measured) else "none found"
    return claim.item, claim.verdict, published, ours, span, claim.engine


def notes(claims: Sequence[Claim]) -> list[str]:
    """Each distinct explanation once, after the items that it is for."""
    items: dict[tuple[str, str], list[str]] = {}
    for claim in claims:
        if claim.explanation:
            items.setdefault((claim.verdict, claim.explanation), []).append(claim.item)
    return [f"{'; '.join(names)} ({how}). {why}" for (how, why), names in items.items()]
