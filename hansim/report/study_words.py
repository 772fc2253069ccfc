"""A study's summary in table rows, shared by the terminal and the HTML report."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from hansim.base.parameter import format_param
from hansim.base.units import format_metric, metric_unit
from hansim.report.terms import is_bench_test
from hansim.study.first_release import usual_headline
from hansim.study.influence import LINEAR_ENOUGH

Summary: TypeAlias = Mapping[str, Any]

_PARTS_NAMED, _LEAST_SHARE = 4, 0.01
_WORST_METRICS = 5
_STATISTICS = ("mean", "std", "min", "max")
_SWEEP_ROWS, _SWEEP_METRICS = 200, 5


class Section(NamedTuple):
    heading: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def percent(share: float) -> str:
    """Never rounded to 0% or 100% unless it is that."""
    nearest_end = min(share, 1 - share)
    digits = next((d for d in range(1, 5) if nearest_end >= 10.0 ** -(d + 1)), 5)
    return f"{100 * share:.{digits if nearest_end else 0}f}%"


def headline_of(summary: Summary) -> list[str]:
    return summary.get("headline") or usual_headline(summary["metrics"])


def main_metrics(summary: Summary) -> list[str]:
    """The metrics with a spec, then the usual ones."""
    judged = [spec["metric"] for spec in summary.get("specs", ())]
    return [
        name
        for name in dict.fromkeys([*judged, *headline_of(summary)])
        if name in summary["metrics"]
    ]


def own_metrics(summary: Summary) -> list[str]:
    """Those that hansim named. A netlist, which has no input, names its own."""
    return [name for name in summary["metrics"] if summary["input"] or is_bench_test(name)]


def swept_metrics(summary: Summary) -> list[str]:
    """In a sweep each board is its own nominal, so the other kinds of E tell nothing new."""
    others = [n for n in main_metrics(summary) if not n.endswith("_error_db") and n != "error_db"]
    moved = [n for n in others if summary["metrics"][n]["std"]]
    moved = moved if moved or "error_db" in summary["metrics"] else others
    return [name for name in ("error_db", *moved[:_SWEEP_METRICS]) if name in summary["metrics"]]


def sections(summary: Summary) -> Iterator[Section]:
    """The tables that answer the study's question. None is empty."""
    if summary["kind"] == "mc":
        found = [_specs(summary), _conditions(summary), statistics(summary, main_metrics(summary))]
        found += [_ranking(summary), _upgrades(summary), _worst(summary)]
    elif summary["kind"] == "sensitivity":
        found = [_at_limits(summary), _corners(summary)]
    else:
        found = [_sweep(summary)]
    return (section for section in [*found, _failures(summary)] if section.rows)


def _specs(summary: Summary) -> Section:
    rows = []
    for spec in summary["specs"]:
        low, high = (_limit(spec["metric"], spec[end]) for end in ("low", "high"))
        limits = f"{low} to {high}" if low and high else f"≥ {low}" if low else f"≤ {high}"
        rows.append((spec["spec"], percent(spec["yield"]), limits))
    return Section("Specs", ("Spec", "Boards that meet it", "Limits"), rows)


def _limit(metric: str, value: float | None) -> str:
    """A limit in dB keeps its digits, since it may be a narrow one."""
    is_db = value is not None and metric_unit(metric) == "dB"
    return f"{value:.4g} dB" if is_db else _shown(metric, value)


def condition_name(summary: Summary, condition: int) -> str:
    settings = summary["conditions"][condition]["settings"]
    return ", ".join(f"{name} = {shown_param(summary, name, v)}" for name, v in settings.items())


def _conditions(summary: Summary) -> Section:
    rows = [
        (condition_name(summary, k), percent(row["yield"]), row["loses_most"] or "")
        for k, row in enumerate(summary.get("conditions", ()))
    ]
    return Section("Conditions", ("Condition", "Boards that pass there", "Most often missed"), rows)


def statistics(summary: Summary, names: Sequence[str]) -> Section:
    rows = []
    for name in names:
        found = summary["metrics"][name]
        cells = [_shown(name, found[k], 2 if k == "std" else 4) for k in _STATISTICS]
        nominal = _shown(name, summary["nominal"].get(name))
        rows.append((name, nominal, *cells, _corner(summary, name)))
    header = ("Metric", "Nominal", "Mean", "Std", "Least", "Most", "Corners")
    width = len(header) if summary["corners"] else len(header) - 1
    return Section("Spread", header[:width], [row[:width] for row in rows])


def _corner(summary: Summary, metric: str) -> str:
    ends = [corner["value"] for corner in summary["corners"] if corner["metric"] == metric]
    return " to ".join(_shown(metric, value) or "fails" for value in ends)


def _corners(summary: Summary) -> Section:
    names = dict.fromkeys(corner["metric"] for corner in summary["corners"])
    rows = [(n, _shown(n, summary["nominal"].get(n)), _corner(summary, n)) for n in names]
    return Section("With every part at a limit", ("Metric", "Nominal", "Corners"), rows)


def _leading_parts(summary: Summary, metric: str) -> list[Mapping[str, Any]]:
    parts = summary["sensitivities"].get(metric, {"parts": []})["parts"]
    return [part for part in parts[:_PARTS_NAMED] if part["share"] >= _LEAST_SHARE]


def _ranking(summary: Summary) -> Section:
    rows = []
    for name in main_metrics(summary):
        if named := [f"{p['part']} {p['share']:.0%}" for p in _leading_parts(summary, name)]:
            explained = summary["sensitivities"][name]["explained"]
            text = ", ".join(named)
            if explained < LINEAR_ENOUGH:
                text += f" ({1 - explained:.0%} follows no straight line)"
            rows.append((name, text))
    return Section("Which part moves what", ("Metric", "Share of its variance"), rows)


def _at_limits(summary: Summary) -> Section:
    rows = []
    for name in main_metrics(summary):
        for rank, part in enumerate(_leading_parts(summary, name)):
            ends = (_shown(name, part[end]) or "fails" for end in ("low", "high"))
            rows.append(("" if rank else name, part["part"], f"{part['share']:.0%}", *ends))
    header = ("Metric", "Part", "Share of variance", "At its lower limit", "At its upper limit")
    return Section("Which part moves what", header, rows)


def effects(summary: Summary) -> Section:
    """Each part's effect on each of the main metrics."""
    names = [name for name in main_metrics(summary) if name in summary["sensitivities"]]
    rows: dict[str, list[str]] = {}
    for name in names:
        for part in summary["sensitivities"][name]["parts"]:
            rows.setdefault(part["part"], [part["part"]]).append(_shown(name, part["effect"], 2))
    heading = "Each part's effect, from the middle of its range to its upper limit"
    return Section(heading, ("Part", *names), list(rows.values()))


def _upgrades(summary: Summary) -> Section:
    rows = [(row["part"], percent(row["yield"])) for row in summary["upgrades"][:_PARTS_NAMED]]
    return Section("Which part to pay more for", ("If this were exact", "Estimated yield"), rows)


def _worst(summary: Summary) -> Section:
    names = list(dict.fromkeys(spec["metric"] for spec in summary["specs"]))
    if len(names) > _WORST_METRICS:
        missed = {text for row in summary["worst"] for text in row["misses"]}
        names = list(dict.fromkeys(s["metric"] for s in summary["specs"] if s["spec"] in missed))
    rows = [
        (str(row["run"]), *(_shown(n, row["metrics"].get(n)) for n in names), _result(summary, row))
        for row in summary["worst"]
    ]
    return Section("Worst runs", ("Run", *names, "Result"), rows if summary["specs"] else [])


def _result(summary: Summary, row: Mapping[str, Any]) -> str:
    where = f" at {condition_name(summary, row['condition'])}" if "condition" in row else ""
    return f"misses {', '.join(row['misses'])}{where}" if row["misses"] else "passes"


def _sweep(summary: Summary) -> Section:
    varied, names = [axis["names"] for axis in summary["vary"]], swept_metrics(summary)
    rows = [
        (
            str(row["run"]),
            *(shown_param(summary, axis[0], row["params"][axis[0]]) for axis in varied),
            *("failed" if row["reason"] else _shown(n, row["metrics"].get(n)) for n in names),
        )
        for row in summary["rows"][:_SWEEP_ROWS]
    ]
    heading = "Runs" if summary["runs"] <= _SWEEP_ROWS else f"The first {_SWEEP_ROWS} runs"
    return Section(heading, ("Run", *map(", ".join, varied), *names), rows)


def _failures(summary: Summary) -> Section:
    rows = [(f"{f['count']:,}", str(f["runs"][0]), f["reason"]) for f in summary["failures"]]
    return Section("Runs that failed", ("Runs", "Such as", "Reason"), rows)


def tolerances(summary: Summary) -> Section:
    rows = []
    for name, spread in summary["tolerances"].items():
        values = (summary["params"][name], spread["low"], spread["high"])
        shape = spread["distribution"]
        if "group" in spread:
            shape += f", {spread['group']} ±{shown_param(summary, name, spread['mismatch'])}"
        rows.append((name, *(shown_param(summary, name, value) for value in values), shape))
    return Section("Tolerances", ("Part", "Nominal", "From", "To", "Drawn"), rows)


def verification(summary: Summary) -> Section:
    names, rows = main_metrics(summary), []
    again = "spice, alone" if summary["engine"] == "spice" else "spice"
    for row in summary["verification"]["runs"]:
        for engine, ending in ((summary["engine"], ""), (again, "_in_spice")):
            metrics = row[f"metrics{ending}"]
            values = [_shown(name, metrics.get(name)) for name in names]
            result = "passes" if row[f"passed{ending}"] else "misses" if metrics else "fails"
            rows.append((f"{row['run']} ({row['chosen']})", engine, result, *values))
    return Section("Runs repeated in ngspice", ("Run", "Engine", "Result", *names), rows)


def versions(summary: Summary) -> list[tuple[str, str]]:
    named = {"circuits": "Checksum of the built-in circuits"}
    return [(named.get(name, name), version) for name, version in summary["versions"].items()]


def shown_param(summary: Summary, name: str, value: Any) -> str:
    return format_param(value, summary["units"].get(name, ""))


def _shown(metric: str, value: float | None, digits: int = 4) -> str:
    """Boards differ little, so any metric takes four digits here. A spread is known to two."""
    return "" if value is None else format_metric(metric, float(f"{value:.4g}"), digits)
