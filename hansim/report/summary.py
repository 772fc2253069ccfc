"""A result in words and table rows, shared by the terminal and the HTML report."""

import shlex
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from hansim.base.units import format_metric, format_quantity
from hansim.model.result import Result
from hansim.papers.claims import Claim
from hansim.systems.registry import SYSTEMS, system_class

if TYPE_CHECKING:
    from hansim.spice.analysis import NetlistResult


def format_param(value: Any, unit: str = "") -> str:
    if value is None:
        return "auto"
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else format_quantity(value, unit, 7)


def metric_rows(result: Result) -> list[tuple[str, str, str]]:
    """Each metric's label, value and key. What an engine measured ahead of E goes last."""
    keys = list(result.metrics)
    first = keys.index("error_db") if "error_db" in keys else 0
    keys = keys[first:] + keys[:first]
    rows = [(result._labels[k], format_metric(k, result.metrics[k]), k) for k in keys]
    if result.solver and result.solver.floor_db is not None:
        floor = format_quantity(result.solver.floor_db, "dB")
        rows.insert(1, ("Solver floor", floor, "solver.floor_db"))
    return rows


def title(result: Result) -> str:
    if result.engine == "recorded":
        return f"{result._details['events_file']}, decoded"
    given = result._details.get("circuit", {}).get("given", {})
    own = given.get("netlist") or given.get("subcircuit")
    return f"{result.system}{f' with {own}' if own else ''} on the {result.engine} engine"


def verdict(result: Result) -> tuple[str, str]:
    """One or two sentences that say how it went, and their tone: good, warn or bad."""
    if "error_db" not in result.metrics:
        return f"Decoded {len(result.events)} events. With no reference, nothing is scored.", "good"
    error = f"E = {result.metrics['error_db']:.1f} dB, SNR = {result.metrics['snr_db']:.1f} dB."
    solver = result.solver
    if solver is None:
        return (
            f"{error} No circuit solver ran on this signal.",
            "warn" if result.warnings else "good",
        )
    if solver.floor_db is None:
        return f"{error} This is a draft: the solver was not checked.", "warn"
    floor = f"the solver's floor is {solver.floor_db:.1f} dB"
    if not solver.converged:
        return f"{error} Not converged: {floor}, so E is the solver's and not the circuit's.", "bad"
    if solver.floor_db > result.metrics["error_db"] - 10:
        floor += ", and the circuit may be better still than E"
    return f"{error} Converged: {floor}.", "warn" if result.warnings else "good"


def input_phrase(given: Mapping[str, Any]) -> str:
    """How a sentence about the `input` block of any result begins."""
    channel = f" ({given['channel']})" if given["channel"] else ""
    return f"Input: {given['duration_s']:.6g} s of {given['source']}{channel}"


def input_sentence(result: Result) -> str:
    """What went in, how it was scaled, and what was scored."""
    scored = f"from {result.times[0]:.3f} s to {result.times[-1]:.3f} s"
    if (given := result._details.get("input")) is None:
        return f"Decoded {scored}."
    unit = given["unit"] or "unit"
    centre = (
        f" about {given['centre']:.4g} {given['unit'] or ''}".rstrip() if given["centre"] else ""
    )
    scale = f"{given['gain']:.4g} V per {unit}{centre}"
    return f"{input_phrase(given)}, scaled by {scale}. Scored {scored}."


def changed_settings(result: Result) -> str:
    """The --set options that give this result's parameters."""
    changed, words = non_default(result.system, result.params), []
    if own := result._details.get("circuit"):
        words = [word for key, value in own["given"].items() for word in (f"--{key}", value)]
        changed = own["set"] | {k: v for k, v in changed.items() if k not in own["parts"]}
    return shlex.join([*words, *set_options(changed)])


def non_default(system: str, params: Mapping[str, Any]) -> dict[str, Any]:
    defaults = system_class(system)().params if system in SYSTEMS else {}
    return {k: value for k, value in params.items() if k not in defaults or value != defaults[k]}


def set_options(params: Mapping[str, Any]) -> list[str]:
    return [word for name, value in params.items() for word in ("--set", f"{name}={value}")]


def netlist_sentence(result: "NetlistResult") -> str:
    runs = [
        f"{each['name']} ({each['points']:,} point{'s' * (each['points'] > 1)})"
        for each in result.to_dict()["analyses"]
    ]
    return f"Ran {' and '.join(runs)} in ngspice {result._details['versions']['ngspice']}."


def final_rows(result: "NetlistResult") -> list[tuple[str, str]]:
    units = {"v(": "V", "i(": "A"}
    rows = [(k, format_quantity(v, units.get(k[:2], ""), 6)) for k, v in result.final.items()]
    return rows + [(f"{k} (measured)", f"{v:.6g}") for k, v in result.measurements.items()]


def claim_row(claim: Claim) -> tuple[str, ...]:
    """The cells under CLAIM_HEADER. The verdict comes early, so that a phone shows it."""
    low, high, published, measured = (
        format_quantity(value, claim.unit, 5)
        for value in (*claim.accept, claim.published, claim.measured)
    )
    accepted = f"≤ {high}" if "inf" in low else f"≥ {low}" if "inf" in high else f"{low} to {high}"
    return claim.item, claim.verdict, published, measured, accepted, claim.engine


CLAIM_HEADER = ("Item", "Verdict", "Published", "Measured", "Accepted", "Engine")


def claim_notes(claims: Sequence[Claim]) -> list[str]:
    """Each distinct explanation once, after the items that it is for."""
    items: dict[tuple[str, str], list[str]] = {}
    for claim in claims:
        if claim.explanation:
            items.setdefault((claim.verdict, claim.explanation), []).append(claim.item)
    return [f"{'; '.join(names)} ({how}). {why}" for (how, why), names in items.items()]


def tally(claims: Sequence[Claim]) -> tuple[str, str]:
    """How many claims got each verdict, and the tone of that."""
    counts = Counter(claim.verdict for claim in claims)
    listed = ", ".join(
        f"{name}: {counts[name]}" for name in ("matches", "fitted", "differs", "fails")
    )
    return f"Of {len(claims)} figures, {listed}.", "bad" if counts["fails"] else "good"
