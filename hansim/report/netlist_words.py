"""A netlist's own analyses in words and tables, for the terminal and the report."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

from hansim.base.units import format_quantity
from hansim.base.wording import plural
from hansim.spice.netlist_result import NetlistResult

Table: TypeAlias = tuple[tuple[str, ...], list[tuple[str, ...]]]


def sentence(result: NetlistResult) -> str:
    """What ran, and how it was checked."""
    summary = result.to_dict()
    runs = [f"{each['name']} ({plural(each['points'], 'point')})" for each in summary["analyses"]]
    steps = f", at each of {plural(len(result.steps), 'step')}," if result.steps else ""
    ran = f"Ran {' and '.join(runs)}{steps} in ngspice {summary['versions']['ngspice']}."
    if not result.steps:
        return " ".join([ran, *result.checks])
    return ran + " Each was checked by second runs." * all(step.checks for step in result.steps)


def measurements(result: NetlistResult) -> Table:
    return _table(result, ("Measurement", "Value"), lambda step: step.measurements)


def last_title(result: NetlistResult) -> str:
    kinds = {name.partition("-")[0] for name in result.analyses}
    if kinds <= {"ac", "noise"}:
        return "Magnitudes at the last frequency"
    return "Operating point" if "op" in kinds and "tran" not in kinds else "Last values"


def last_values(result: NetlistResult) -> Table:
    return _table(result, ("Vector", "Value"), lambda step: step.final)


def _table(
    result: NetlistResult,
    header: tuple[str, str],
    values_of: Callable[[NetlistResult], Mapping[str, float]],
) -> Table:
    """A row for each value or, with steps, a column for each and a row for each step."""
    if not result.steps:
        return header, [(name, _text(name, value)) for name, value in values_of(result).items()]
    names = list(dict.fromkeys(name for step in result.steps for name in values_of(step)))
    rows = [
        (
            *(f"{value:.6g}" for value in step.settings.values()),
            *(_text(name, values_of(step).get(name)) for name in names),
        )
        for step in result.steps
    ]
    return (*result.settings, *names), rows if names else []


def _text(name: str, value: float | None) -> str:
    if value is None:
        return "none"
    unit = "V" if name[:2] == "v(" or name == "onoise_total" else "A" * ("(" in name[1:3])
    return format_quantity(value, unit, 5) if unit else f"{value:.5g}"
