"""A result in words and table rows, shared by the terminal and the HTML report."""

from collections.abc import Mapping, Sequence
from typing import Any

from hansim.base.units import format_metric, format_quantity
from hansim.base.wording import plural, spelling
from hansim.fidelity.verdict import grade_of
from hansim.model.result import Result, findings_of, settings_of, stream_of

_BLOCK_COLUMNS = {
    "own_prdn_percent": "Its own PRDN",
    "own_error_db": "Its own E",
    "own_gain": "Gain",
    "own_delay_s": "Delay",
    "prdn_percent": "PRDN so far",
    "error_db": "E so far",
    "supply_power_w": "Power",
    "bit_rate": "Bit rate",
}
_BEAT_COLUMNS = {
    "r_amplitude_error_uv": "R peak off by",
    "r_amplitude_error_percent": "Of its height",
    "st_error_uv": "ST level off by",
    "r_timing_error_s": "R peak late by",
}
_TONES = {"survived": "good", "distorted": "warn", "ruined": "bad"}
_SMALL_SHARE = 0.01
_ROUNDING, _ROUNDING_DB = 1e-11, -280.0
BLOCKS_CAPTION = (
    "A block's own scores set its output against its input. Those of a block that gives events "
    "count toward the decoder after it. Each E is at the chain's input."
)


def metric_rows(result: Result) -> list[tuple[str, str, str]]:
    """Each metric's label, value and key. What an engine measured ahead of E goes last."""
    keys = list(result.metrics)
    first = keys.index("error_db") if "error_db" in keys else 0
    keys = keys[first:] + keys[:first]
    rows = [(findings_of(result).labels[k], format_metric(k, result.metrics[k]), k) for k in keys]
    if result.solver and result.solver.floor_db is not None:
        floor = format_quantity(result.solver.floor_db, "dB")
        rows.insert(1, ("Solver floor", floor, "solver.floor_db"))
    return rows


def title(result: Result) -> str:
    if result.engine == "recorded" and (scored := findings_of(result).details.get("output")):
        return f"{scored['source']}{_channel(scored)}, scored"
    if result.engine == "recorded":
        return f"{findings_of(result).details['events_file']}, decoded"
    given = findings_of(result).details.get("circuit", {}).get("given", {})
    own = given.get("netlist") or given.get("subcircuit")
    if isinstance(circuit := settings_of(result).get("circuit"), str):
        own = f"the {circuit} circuit"
    if given.get("use") == "figures":
        own = f"the figures of {own}"
    return f"{result.system}{f' with {own}' if own else ''} on the {result.engine} engine"


def verdict(result: Result) -> tuple[str, str]:
    """A few sentences that say how it went, and their tone: good, warn or bad."""
    if "error_db" not in result.metrics:
        return f"Decoded {len(result.events)} events. With no reference, nothing is scored.", "good"
    trust, tone = _trust(result)
    # A result that an earlier release stored has no verdict of its own.
    judged = findings_of(result).details.get("verdict") or {
        "grade": grade_of(result.metrics["prdn_percent"], {}),
        "text": "",
    }
    worst = max(tone, _TONES[judged["grade"]], key=list(_TONES.values()).index)
    return f"{judged['text']} {trust}".strip(), worst


def _trust(result: Result) -> tuple[str, str]:
    """E, and how far the solver lets it be trusted."""
    error = f"E = {result.metrics['error_db']:.1f} dB, SNR = {result.metrics['snr_db']:.1f} dB"
    # The label says so where these two leave out a part that the verdict counts.
    error += f"{findings_of(result).labels['snr_db'].removeprefix('SNR')}."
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
    return f"Input: {given['duration_s']:.6g} s of {given['source']}{_channel(given)}"


def _channel(given: Mapping[str, Any]) -> str:
    return f" ({given['channel']})" if given["channel"] else ""


def input_sentence(result: Result) -> str:
    """What went in, how it was scaled, and what was scored."""
    scored = f"from {result.times[0]:.3f} s to {result.times[-1]:.3f} s"
    if stream := stream_of(result):
        scored = "from {:.3f} s to {:.3f} s, ".format(*stream["scored_s"])
        scored += f"in {plural(stream['pieces'], 'piece')}"
    if (given := findings_of(result).details.get("input")) is None:
        return f"Decoded {scored}."
    unit = given["unit"] or "unit"
    centre = (
        f" about {given['centre']:.4g} {given['unit'] or ''}".rstrip() if given["centre"] else ""
    )
    scale = f"{given['gain']:.4g} V per {unit}{centre}"
    return f"{input_phrase(given)}, scaled by {scale}. Scored {scored}."


def input_rows(result: Result) -> list[tuple[str, str]]:
    """What went in, for the table of how a result was made."""
    if (given := findings_of(result).details.get("input")) is None:
        return []
    return [
        ("Input", f"{given['source']}{_channel(given)}"),
        ("Its sample rate", format_quantity(given["rate_hz"], "Hz", 6)),
        ("Its span", f"{given['duration_s']:.3f} s from {given['start_s']:.3f} s"),
    ]


def worst_beats_table(result: Result) -> tuple[Sequence[str], list[Sequence[str]]]:
    """Those of a run in pieces. There are no rows for any other."""
    beats = stream_of(result).get("worst_beats", [])
    names = [name for name in _BEAT_COLUMNS if any(name in beat for beat in beats)]
    rows: list[Sequence[str]] = [
        (
            f"{beat['time_s']:.3f} s",
            "lost" if beat["lost"] else "kept",
            *(format_metric(name, beat[name]) if name in beat else "" for name in names),
        )
        for beat in beats
    ]
    return ("At", "Beat", *(_BEAT_COLUMNS[name] for name in names)), rows


def changed_settings(result: Result) -> str:
    """How to give a system this result's parameters."""
    details = findings_of(result).details
    own = {} if "blocks" in details else details.get("circuit", {}).get("given", {})
    return spelling().settings(settings_of(result), own)


def block_table(result: Result) -> tuple[Sequence[str], list[Sequence[str]]]:
    """What each block of a chain costs. There are no rows for a converter alone."""
    blocks = findings_of(result).details.get("blocks", [])
    names = [name for name in _BLOCK_COLUMNS if any(name in block["metrics"] for block in blocks)]
    rows: list[Sequence[str]] = [
        (block["name"], *(_block_cell(name, block["metrics"].get(name)) for name in names))
        for block in blocks
    ]
    return ("Block", *(_BLOCK_COLUMNS[name] for name in names)), rows


def _block_cell(name: str, value: float | None) -> str:
    if value is None:
        return ""
    rounding = value < _ROUNDING_DB if name.endswith("_db") else abs(value) < _ROUNDING
    return "negligible" if rounding else format_metric(name, value)


def power_table(result: Result) -> tuple[Sequence[str], list[Sequence[str]]]:
    """Each block's power, and under it that of its parts. There are no rows if none is known."""
    rows: list[Sequence[str]] = []
    for block in findings_of(result).details.get("power", {}).get("blocks", []):
        whole, parts = block["supply_power_w"], block["parts"] or {}
        large = {name: watts for name, watts in parts.items() if watts >= _SMALL_SHARE * whole}
        if rest := [watts for name, watts in parts.items() if name not in large]:
            large[f"{len(rest)} more"] = sum(rest)
        rows.append((block["name"], "all, with the signal", _watts(whole)))
        rows += [("", name, _watts(watts)) for name, watts in large.items()]
    return ("Block", "Part", "Power"), rows


def _watts(watts: float) -> str:
    return format_quantity(round(watts, 12) or 0.0, "W", 3)


def power_caption(result: Result) -> str:
    """What the power is, and what it leaves out."""
    power = findings_of(result).details["power"]
    said = []
    if any(block["parts"] for block in power["blocks"]):
        said.append("A part's power is what it turns to heat with no signal.")
    if whole := [block["name"] for block in power["blocks"] if block["parts"] is None]:
        said.append(f"The parts of {', '.join(whole)} were not metered.")
    if power["left_out"]:
        said.append(f"Left out, since their models draw nothing: {', '.join(power['left_out'])}.")
    if any(block["left_out"] for block in power["blocks"]):
        said.append("What such a part feeds to others is in their rows, and in no total.")
    return " ".join(said)
