"""A study's question and answer in sentences, shared by the terminal and the HTML report."""

import math
from collections.abc import Mapping
from typing import Any

from hansim.base.units import format_metric, format_quantity, metric_unit
from hansim.base.wording import option, plural
from hansim.report.study_words import (
    Summary,
    condition_name,
    headline_of,
    main_metrics,
    percent,
    shown_param,
)
from hansim.report.summary import input_phrase
from hansim.study.boards import RECORD

_KINDS = {"mc": "Monte-Carlo", "sweep": "Sweep", "sensitivity": "Sensitivity"}
_MOST_NAMED, _MOST_DIFFERENCES = 12, 6


def title(summary: Summary) -> str:
    return f"{_KINDS[summary['kind']]} of {summary['system']} on the {summary['engine']} engine"


def input_sentence(summary: Summary) -> str:
    text = f"Seed {summary['seed']}.{_tolerance_sentence(summary)}"
    if summary["resumed"]:
        text += f" {summary['resumed']:,} runs were taken from disk."
    settings = [row["settings"] for row in summary.get("conditions", ())]
    records = [*dict.fromkeys(own[RECORD] for own in settings if RECORD in own)]
    records += [
        v for axis in summary.get("vary", ()) if RECORD in axis["names"] for v in axis["values"]
    ]
    if records and summary["input"]:
        return f"Inputs: {_first_few(records, ', ')}. {text}"
    return f"{input_phrase(summary['input'])}. {text}" if summary["input"] else text


def corner_sentence(summary: Summary) -> str:
    """What its corners are, and are not."""
    corners = summary.get("corners")
    if not corners:
        return ""
    if all(corner.get("searched") for corner in corners):
        text = "At each corner, no one part at its other limit goes further, which is no proof of a"
    else:
        text = "A corner has each part at the limit that a straight line points to, so it is no"
    beyond = dict.fromkeys(corner["metric"] for corner in corners if corner.get("exceeded"))
    more = f" Other runs went beyond that of {', '.join(beyond)}." if beyond else ""
    return f"{text} bound.{more}"


def _tolerance_sentence(summary: Summary) -> str:
    alike: dict[str, list[str]] = {}
    for name, spread in summary.get("tolerances", {}).items():
        alike.setdefault(_spread(summary, name, spread), []).append(name)
    listed = [f"{_first_few(names, ', ')} {spread}" for spread, names in alike.items()]
    return f" Tolerances: {_first_few(listed, '; ')}." if listed else ""


def _spread(summary: Summary, name: str, spread: Mapping[str, Any]) -> str:
    nominal, low, high = summary["params"][name], spread["low"], spread["high"]
    if nominal and math.isclose(nominal, (low + high) / 2):
        text = f"±{50 * (high - low) / abs(nominal):.3g}%"
    else:
        text = f"from {shown_param(summary, name, low)} to {shown_param(summary, name, high)}"
    if spread["distribution"] == "normal":
        text += " normal"
    return f"{text} matched" if "group" in spread else text


def _first_few(items: list[str], between: str) -> str:
    more = len(items) - _MOST_NAMED
    return between.join(items[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def verdict(summary: Summary) -> tuple[str, str]:
    """The answer in a few sentences, and its tone: good, warn or bad."""
    runs, failed, flagged = summary["runs"], summary["failed"], summary["flagged"]
    troubles = f" {failed:,} of the runs failed." if failed else ""
    if flagged:
        troubles += f" {flagged:,} of the runs drew a warning."
    tone = "warn" if troubles or summary["warnings"] else "good"
    if summary["kind"] != "mc":
        found = _best_and_worst if summary["kind"] == "sweep" else _strongest_parts
        return f"{found(summary)}{plural(runs, 'run')}.{troubles}", tone
    low, high = map(percent, summary["yield_ci95"])
    answer = (
        f"Yield {percent(summary['yield'])} (95% confidence: {low} to {high}): "
        f"{summary['passed']:,} of {runs:,} boards {_what_they_meet(summary)}{troubles}"
    )
    checked = summary["verification"]
    if checked and not checked["agrees"]:
        tone = "bad"
    elif summary["yield"] < 0.95 or not summary["specs"]:
        tone = "warn"
    return f"{answer} {_verification_sentence(summary)}".rstrip(), tone


def _what_they_meet(summary: Summary) -> str:
    specs, conditions = summary["specs"], summary.get("conditions", ())
    if not specs:
        return f"give a result. No limit was set on it: add one with {option('specs')}."
    text = f"meet every spec{' in every condition' * (len(conditions) > 1)}."
    if untested := summary.get("untested"):
        text += f" That is no clean pass: {plural(len(untested), 'test')} could not be run."
    weakest = min(specs, key=lambda spec: spec["yield"])
    if len(specs) > 1 and weakest["yield"] < 1:
        text += f" Most are lost to {weakest['spec']}."
    if len(conditions) > 1 and summary["yield"] < 1:
        k = min(range(len(conditions)), key=lambda k: conditions[k]["yield"])
        share = percent(conditions[k]["yield"])
        text += f" The worst condition is {condition_name(summary, k)}, where {share} pass."
    return text


def _fit_sentence(summary: Summary) -> str:
    fit, runs = summary["fit"], plural(summary["spice_runs"], "run")
    if not fit["used"]:
        return "No model was used: each of them ran in ngspice."
    doubtful = round(fit["doubtful_share"] * summary["runs"])
    return (
        f"A model fitted to {runs} in ngspice stands for the rest. It misjudged "
        f"{fit['misjudged']} of the {fit['checked']} boards that were drawn by lot to check it. "
        f"The interval allows for its error, which puts {plural(doubtful, 'board')} in doubt. "
        "It does not allow for a rare failure that no metric leads up to."
    )


def _verification_sentence(summary: Summary) -> str:
    checked = summary["verification"]
    if "fit" in summary:
        return _fit_sentence(summary)
    if not summary.get("has_circuit", True):
        agreement = "agree" if checked and checked["agrees"] else "DISAGREE"
        repeats = f" The repeats on the spice engine {agreement}." if checked else ""
        return f"There is no built-in circuit, so hansim ran no ngspice.{repeats}"
    if not checked:
        unchecked = f"No run was repeated in ngspice; {option('verify', '4')} does that."
        return unchecked if summary["engine"] == "fast" else ""
    count, apart = len(checked["runs"]), checked["disagreement"]
    against = sum(not row["agrees"] for row in checked["runs"])
    alone = " alone, with every check" if summary["engine"] == "spice" else ""
    text = f"ngspice repeated {plural(count, 'run')}{alone}, and "
    text += f"DISAGREES on {against}" if against else "agrees"
    shown = [n for n in headline_of(summary) if n in apart and not n.endswith("_error_db")]
    shown = [name for name in shown if apart[name] or not alone][:_MOST_DIFFERENCES]
    sizes = [f"{n} {format_quantity(apart[n], metric_unit(n), 2)}" for n in shown]
    text += f" (largest differences: {', '.join(sizes)})." if sizes else "."
    if warned := sum(row.get("warned", False) for row in checked["runs"]):
        text += f" But {warned} of them drew a warning there."
    if changed := checked["verdicts_changed"]:
        text += f" It puts {changed} of them on the other side of a spec."
    return text


def _strongest_parts(summary: Summary) -> str:
    named = []
    for name in main_metrics(summary):
        parts = summary["sensitivities"].get(name, {}).get("parts")
        if parts and parts[0]["share"] and not name.endswith("_error_db"):
            named.append(f"{parts[0]['part']} for {name} ({parts[0]['share']:.0%})")
    return f"The largest share of the variance: {', '.join(named)}. " if named else ""


def _best_and_worst(summary: Summary) -> str:
    rows = [row for row in summary["rows"] if "error_db" in row["metrics"]]
    if len(rows) < 2:
        return ""
    rows.sort(key=lambda row: row["metrics"]["error_db"])
    varied = [axis["names"][0] for axis in summary["vary"]]
    best, worst = (
        f"{format_metric('error_db', row['metrics']['error_db'])}, with "
        + " and ".join(f"{n} = {shown_param(summary, n, row['params'][n])}" for n in varied)
        for row in (rows[0], rows[-1])
    )
    return f"The best E is {best}; the worst is {worst}. "
