"""A comparison in words and table rows, shared by the terminal and the HTML report."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from hansim.base.parameter import format_param
from hansim.base.units import format_metric, format_quantity, metric_unit
from hansim.base.wording import option, spelling
from hansim.report.summary import input_phrase
from hansim.study.ranking import COSTS, POWER_COST, Row, cheapest_within, unbeaten

Summary = Mapping[str, Any]
Table = tuple[Sequence[str], list[Sequence[str]]]

KINDS = {"raw": "raw", "coded": "entropy-coded"}
# The PRDNs that a comparison with no specs answers for, and what each is for an ECG.
_FIDELITIES = {9.0: "good", 2.0: "very good", 0.5: "very good"}
_HEADLINE_PRDN = 2.0
_FEW = 8
# Each column's heading, and what its metric is multiplied by.
_COLUMNS = {
    "prdn_percent": ("PRDN %", 1),
    "bit_rate": ("bit/s", 1),
    "coded_bit_rate": ("Coded bit/s", 1),
    "events_per_s": ("Events /s", 1),
    "beats_lost": ("Beats lost", 1),
    "beats_gained": ("Beats gained", 1),
    "r_timing_error_s": ("R time ms", 1e3),
    "r_amplitude_error_uv": ("R error µV", 1),
    "st_error_uv": ("ST error µV", 1),
    "supply_power_w": ("Supply", 1),
    "radio_power_w": ("Radio", 1),
}


def input_sentence(summary: Summary) -> str:
    start, stop = summary["span_s"]
    engines: dict[str, dict[str, None]] = {}
    for row in summary["rows"]:
        engines.setdefault(row["engine"], {})[row["system"]] = None
    ran = "; ".join(f"{engine} for {', '.join(names)}" for engine, names in engines.items())
    return (
        f"{input_phrase(summary['input'])}. All are scored from "
        f"{start:.3f} s to {stop:.3f} s, in a band of {summary['bandwidth_hz']:g} Hz. "
        f"Engine: {ran}."
    )


def setting(summary: Summary, row: Row) -> str:
    """The row's knobs, as NAME=VALUE."""
    units = summary.get("units", {}).get(row["system"], {})
    shown = {k: format_param(value, units.get(k, "")) for k, value in row["knobs"].items()}
    return " ".join(f"{name}={text.replace(' ', '')}" for name, text in shown.items())


def of_system(summary: Summary, name: str) -> list[Row]:
    return [row for row in summary["rows"] if row["system"] == name]


def worth_showing(summary: Summary) -> list[Row]:
    """The settings that no other of the same system beats, and those that send no bits.

    Only a few of each system: evenly spread, and those that the answer names.
    """
    shown = []
    named = [row for kind in COSTS for row in (summary[f"cheapest_{kind}"] or {}).values()]
    named = named or usual_winners(summary, COSTS.values())
    for name in summary["systems"]:
        rows = of_system(summary, name)
        best = {id(row) for cost in (*COSTS.values(), POWER_COST) for row in unbeaten(rows, cost)}
        kept = [row for row in rows if id(row) in best or "bit_rate" not in row["metrics"]]
        kept.sort(key=lambda row: -row["metrics"]["prdn_percent"])
        if len(kept) > _FEW:
            spread = {round(k * (len(kept) - 1) / (_FEW - 1)) for k in range(_FEW)}
            kept = [row for k, row in enumerate(kept) if k in spread or row in named]
        shown += kept
    return shown


def table(summary: Summary, rows: Sequence[Row]) -> Table:
    """Only the columns that some row has."""
    names = [name for name in _COLUMNS if any(name in row["metrics"] for row in rows)]
    names = [name for name in names if name != "radio_power_w" or _knows_power(summary)]
    kinds = [*COSTS, "power"] if _power_has_rivals(summary) else COSTS
    header = ["System", "Setting", *(_COLUMNS[name][0] for name in names)]
    # The numbers that it ranks by come first, so that a phone shows them.
    place = 3 + sum(name in COSTS.values() for name in names)
    header.insert(place, "Best")
    lines: list[Sequence[str]] = []
    for row in rows:
        cells = [row["system"], setting(summary, row)]
        cells += [_number(name, row["metrics"].get(name)) for name in names]
        cells.insert(place, " ".join(kind for kind in kinds if row.get(f"best_{kind}")))
        lines.append(cells)
    return header, lines


def _number(name: str, value: float | None) -> str:
    if value is None:
        return ""
    if metric_unit(name) == "W":
        return format_quantity(value, "W", 3)
    value *= _COLUMNS[name][1]
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def cheapest_table(summary: Summary) -> Table:
    lines: list[Sequence[str]] = []
    for name in summary["systems"]:
        raw, coded = (summary[f"cheapest_{kind}"][name] for kind in COSTS)
        if raw is None:
            lines.append((name, "no setting that was tried", "", "", ""))
        elif "bit_rate" not in raw["metrics"]:
            lines.append((name, "meets it, but sends no bits", "", "", ""))
        else:
            lines.append(
                (
                    name,
                    setting(summary, raw),
                    _cost(raw, "raw"),
                    setting(summary, coded),
                    _cost(coded, "coded"),
                )
            )
    return ("System", "Cheapest raw", "Bit rate", "Cheapest coded", "Coded bit rate"), lines


def _cost(row: Row, kind: str) -> str:
    return format_metric("bit_rate", row["metrics"][COSTS[kind]])


def winner(summary: Summary, kind: str) -> Row | None:
    """The cheapest of all the settings that meet the specs and send bits."""
    rows = (summary[f"cheapest_{kind}"] or {}).values()
    sending = [row for row in rows if row and COSTS[kind] in row["metrics"]]
    return min(sending, key=lambda row: row["metrics"][COSTS[kind]], default=None)


def verdict(summary: Summary) -> tuple[str, str]:
    """Who wins, and the tone of that."""
    if not summary["specs"]:
        return _usual_verdict(summary)
    wanted = " and ".join(summary["specs"])
    best = {kind: row for kind in COSTS if (row := winner(summary, kind))}
    if not best:
        return (
            f"No setting that sends bits meets {wanted}. Try others with {option('vary')}.",
            "warn",
        )
    return f"{_fewest_bits(wanted, best)}{_least_power(summary)}", "good"


def _fewest_bits(wanted: str, best: Mapping[str, Row]) -> str:
    parts = (f"{KINDS[k]}, {row['system']} at {_cost(row, k)}" for k, row in best.items())
    return f"The fewest bits for {wanted}: {'; '.join(parts)}."


def _least_power(summary: Summary) -> str:
    rows = filter(None, (summary.get("cheapest_power") or {}).values())
    if not (row := min(rows, key=lambda row: row["metrics"][POWER_COST], default=None)):
        return ""
    watts = format_metric(POWER_COST, row["metrics"][POWER_COST])
    left_out = " and ".join(f"'{name}'" for name in row["power_left_out"])
    more = f", not counting its block {left_out}" if left_out else ""
    return f" The least power, of those whose supply is known: {row['system']} at {watts}{more}."


def _usual_verdict(summary: Summary) -> tuple[str, str]:
    sending = _sending(summary)
    if not sending:
        return "None of these systems sends bits, so none is ranked.", "warn"
    finest = min(map(_prdn, sending))
    reached = [prdn for prdn in _FIDELITIES if prdn >= max(finest, _HEADLINE_PRDN)]
    missed = (
        f"No setting that sends bits reaches a PRDN of {_HEADLINE_PRDN:g}%: the best is "
        f"{_short_of(finest)}. Try others with {option('vary')}."
    )
    if not reached:
        return missed, "warn"
    prdn = min(reached)
    best = {k: rows[0] for k in COSTS if (rows := cheapest_within(sending, COSTS[k], prdn))}
    answer = _fewest_bits(f"a PRDN up to {prdn:g}%, which is {_FIDELITIES[prdn]} for an ECG", best)
    return (answer, "good") if prdn == _HEADLINE_PRDN else (f"{answer} {missed}", "warn")


def _short_of(prdn: float) -> str:
    """A near miss must not round to the fidelity that it misses."""
    return f"{prdn:.{6 if float(f'{prdn:.3g}') in _FIDELITIES else 3}g}%"


def _sending(summary: Summary) -> list[Row]:
    return [row for row in summary["rows"] if "bit_rate" in row["metrics"]]


def _prdn(row: Row) -> float:
    return row["metrics"]["prdn_percent"]


def usual_winners(summary: Summary, costs: Iterable[str]) -> list[Row]:
    """The cheapest row at each of the usual fidelities that is reached, by each cost."""
    ranked = (cheapest_within(summary["rows"], c, prdn) for c in costs for prdn in _FIDELITIES)
    return [rows[0] for rows in ranked if rows]


def fidelity_table(summary: Summary) -> Table:
    """The cheapest system at each of the usual fidelities. It has no rows if none sends bits."""
    costs = COSTS | {"power": POWER_COST} if _power_has_rivals(summary) else COSTS
    lines: list[Sequence[str]] = []
    for prdn in _FIDELITIES if _sending(summary) else ():
        ranked = {k: cheapest_within(summary["rows"], cost, prdn) for k, cost in costs.items()}
        found = [(k, *_podium(summary, rows, costs[k])) for k, rows in ranked.items() if rows]
        for place, cells in enumerate(found or [("", "none reaches it", "", "", "")]):
            lines.append(("" if place else f"{prdn:g}%", *cells))
    header = ("PRDN up to", "Cost", "Cheapest", "At", "Its setting", "Runner-up")
    shown = [k for k in range(len(header)) if any(line[k] for line in lines)]
    return [header[k] for k in shown], [[line[k] for k in shown] for line in lines]


def _podium(summary: Summary, rows: Sequence[Row], cost: str) -> tuple[str, ...]:
    """The first row's system, cost and setting, and how much more the second costs."""
    least, runner_up = rows[0]["metrics"][cost], ""
    if rows[1:]:
        more = f" {rows[1]['metrics'][cost] / least - 1:+.0%}" if least > 0 else ""
        runner_up = rows[1]["system"] + more
    return rows[0]["system"], format_metric(cost, least), setting(summary, rows[0]), runner_up


def fidelity_note(summary: Summary) -> str:
    """Who falls short of a fidelity, and how far the table holds."""
    sending, said = _sending(summary), ["For an ECG, 9% is good and 2% very good."]
    for name in dict.fromkeys(row["system"] for row in sending):
        finest = min(_prdn(row) for row in sending if row["system"] == name)
        if missed := [prdn for prdn in _FIDELITIES if prdn < finest]:
            said.append(f"{name} does not reach {max(missed):g}%: its best is {_short_of(finest)}.")
    said.append(
        "These are the cheapest of the settings tried, on this record; near rivals change places "
        f"on others. Give a limit of your own with {option('specs')}."
    )
    return " ".join(said)


def caveats(summary: Summary) -> Iterator[str]:
    yield "Best marks a setting that no other, of any system, beats in both PRDN and that cost."
    rows = summary["rows"]
    if silent := dict.fromkeys(r["system"] for r in rows if "bit_rate" not in r["metrics"]):
        yield (
            f"{', '.join(silent)} sends no bits, so it is not ranked: it shows the fidelity that "
            "there is before its times are counted."
        )
    if _knows_power(summary):
        yield from _power_caveats(summary)


def _power_has_rivals(summary: Summary) -> bool:
    """Where only one design's power is known, it would win by default."""
    return len({row["system"] for row in summary["rows"] if POWER_COST in row["metrics"]}) > 1


def _knows_power(summary: Summary) -> bool:
    """With no supply known, the radio's power says no more than the bit rate does."""
    has_radio = "energy_per_bit_j" in summary  # the first release's have none
    return has_radio and any("supply_power_w" in row["metrics"] for row in summary["rows"])


def _power_caveats(summary: Summary) -> Iterator[str]:
    rows = summary["rows"]
    joules = format_quantity(summary["energy_per_bit_j"], "J")
    own = {r["system"]: j for r in rows if (j := r["params"]["energy_per_bit"]) is not None}
    others = "".join(f", and {format_quantity(j, 'J')} for {name}" for name, j in own.items())
    yield f"Power is the supply's and a radio's, at {joules} a raw bit{others}."
    if unknown := dict.fromkeys(r["system"] for r in rows if "supply_power_w" not in r["metrics"]):
        yield f"No supply is modelled for {', '.join(unknown)}, so power does not rank there."
    left_out = {row["system"]: row["power_left_out"] for row in rows if row["power_left_out"]}
    for name, parts in left_out.items():
        yield f"The power of {name} leaves out what draws nothing as modelled: {', '.join(parts)}."


def run_alone(row: Row) -> str:
    """How to run this row's setting by itself."""
    return spelling().run_of(row["system"], row["engine"], row["set" if "set" in row else "params"])
