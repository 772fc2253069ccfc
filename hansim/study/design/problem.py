"""What a design may choose from: each part's values, its tolerance grades and their prices."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from hansim.base.errors import InputError, suggest
from hansim.base.parameter import read_value
from hansim.base.wording import option
from hansim.study import limits
from hansim.study.design.prices import KINDS, Prices, read_width
from hansim.study.design.series import SERIES, preferred_values
from hansim.study.grid import axis
from hansim.study.plan import Plan
from hansim.study.tolerance_file import Entry
from hansim.study.tolerances import Tolerance, parts_named, tolerances_from

Choices: TypeAlias = Mapping[str, str | Iterable[object]] | None
Values: TypeAlias = Mapping[str, float]
# The place of each graded part's grade, from 0 for the widest.
Grading: TypeAlias = tuple[int, ...]

_USUAL_GRADES = {"Ω": "5%,1%,0.1%", "F": "10%,5%,2%,1%", "H": "10%,5%,2%"}
# With no range, a value may move by this factor either way.
_USUAL_REACH = 10**0.5
_MOST_VALUES, _MOST_PARTS = 2000, 200
_SERIES = re.compile(r"(?i)(E[ -]?\d+)\s*(?::(.*))?")


class Grade(NamedTuple):
    size: float
    unit: str
    price: float
    text: str


@dataclass(frozen=True)
class Problem:
    """`entries` are the tolerances that hold where no grade does. `grades` come widest first."""

    plan: Plan
    entries: Sequence[Entry]
    options: Mapping[str, Sequence[float]]
    grades: Mapping[str, Sequence[Grade]]
    prices: Prices

    @property
    def widest(self) -> Grading:
        return (0,) * len(self.grades)

    @property
    def tightest(self) -> Grading:
        return tuple(len(own) - 1 for own in self.grades.values())

    def graded(self, grading: Grading) -> dict[str, Grade]:
        return {name: own[k] for (name, own), k in zip(self.grades.items(), grading, strict=True)}

    def price(self, grading: Grading) -> float:
        """Of the graded parts alone."""
        return round(sum(grade.price for grade in self.graded(grading).values()), 12)

    def entries_at(self, grading: Grading | None) -> list[Entry]:
        graded = {} if grading is None else self.graded(grading)
        return [*self.entries, *(Entry(name, grade.text) for name, grade in graded.items())]

    def tolerances(self, values: Values, grading: Grading | None) -> dict[str, Tolerance]:
        """With no grading, they are as they were given."""
        experiment = self.plan.experiment.with_params(values)
        return tolerances_from(experiment, self.entries_at(grading), self.plan.held)


def problem_of(
    plan: Plan, entries: Sequence[Entry], choose: Choices, grade: Choices, prices: Prices
) -> Problem:
    """With nothing to choose or grade, every passive part that varies alone is graded."""
    experiment = plan.experiment
    described, varied = experiment.describe(), tolerances_from(experiment, entries, plan.held)
    usual = [Entry(name, text) for name, text in experiment.tolerances(plan.engine).items()]
    known = {*varied, *tolerances_from(experiment, usual, plan.held)}
    passives = [n for n in described if n in known and described[n].unit in KINDS]
    if not (choose or grade):
        grade = {
            n: _USUAL_GRADES[described[n].unit]
            for n in passives
            if n in varied and not varied[n].group
        }
    options = {n: _options(plan, n, given) for n, given in _by_part(plan, choose, passives).items()}
    grades = {
        name: _grades(name, described[name].unit, given, prices)
        for name, given in _by_part(plan, grade, passives).items()
    }
    if not (options or grades):
        raise InputError(
            f"{experiment.name} has no passive part that varies. Say what may change, with "
            f"{option('choose')} or {option('grade')}."
        )
    if max(len(options), len(grades)) > _MOST_PARTS:
        raise InputError(f"A design may change {_MOST_PARTS} parts. Name those that matter most.")
    problem = Problem(plan, entries, options, grades, prices)
    _require_sound(problem)
    return problem


def _by_part(plan: Plan, given: Choices, passives: Sequence[str]) -> dict[str, object]:
    """A pattern means real parts, where it reaches any. A part's own name outranks it."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"Give choices by name, as in {{'R*': 'E96'}}, and not {given!r}.")
    found: dict[str, object] = {}
    for pattern in sorted(given or {}, key=lambda pattern: not set(pattern) & set("*?[")):
        names = [name for name in parts_named(plan.experiment, pattern) if name not in plan.held]
        if not names:
            raise InputError(f"{pattern} is a condition, so it cannot be chosen too. Keep one.")
        if set(pattern) & set("*?["):
            names = [name for name in names if name in passives] or names
        found |= dict.fromkeys(names, (given or {})[pattern])
    return {name: found[name] for name in plan.experiment.describe() if name in found}


def _options(plan: Plan, name: str, given: object) -> list[float]:
    parameter, now = plan.experiment.describe()[name], plan.experiment.params[name]
    try:
        if isinstance(given, str) and (named := _SERIES.fullmatch(limits.tidy(given))):
            series = re.sub("[ -]", "", named[1]).upper()
            if series not in SERIES:
                raise InputError(f"There is no series {series}. {suggest(series, SERIES)}")
            ends = [max(now / _USUAL_REACH, parameter.low), min(now * _USUAL_REACH, parameter.high)]
            if named[2] is not None:
                ends = [read_value(parameter, name, end) for end in limits.ends(named[2])]
            if len(ends) != 2 or min(ends) <= 0:
                raise InputError("Give a range above zero, as in E12:10n..100n.")
            values = preferred_values(series, *limits.in_order(*ends))
        else:
            values = sorted(axis(plan.experiment, name, given)[1])
        if not values or values[0] <= 0:
            raise InputError("That holds no value, or one that is not above zero.")
        if len(values) > _MOST_VALUES:
            raise InputError(f"That is over {_MOST_VALUES:,} values. Narrow the range.")
    except InputError as error:
        raise InputError(f"In {option('choose')}, for {name}={given}: {error}") from None
    return values


def _grades(name: str, unit: str, given: object, prices: Prices) -> list[Grade]:
    listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    text = ",".join(map(str, listed))
    shape = " normal" if re.search(r"(?i)normal", text) else ""
    pieces = re.split(r"[,;]|(?<=[%VA])\s+", re.sub(r"(?i)normal|uniform", "", text))
    try:
        widths = sorted({read_width(piece) for piece in pieces if piece.strip()}, reverse=True)
        if len({width.unit for width in widths}) != 1:
            raise InputError("List some of one kind, as in 5%,1%,0.1% or 5mV,2mV.")
        if widths[0].unit not in ("", unit or widths[0].unit):
            raise InputError(f"It is in {unit}, so grade it in percent.")
    except InputError as error:
        raise InputError(f"In {option('grade')}, for {name}={text}: {error}") from None
    # A subcircuit's parameter has no unit, so the text names none.
    return [
        Grade(*w, prices.required(name, unit, w), w.text.removesuffix(w.unit) + shape)
        for w in widths
    ]


def _require_sound(problem: Problem) -> None:
    """Every choice must be one that the circuit takes, with a tolerance that follows it."""
    for end in (0, -1):
        values = {name: own[end] for name, own in problem.options.items()}
        if not (found := problem.tolerances(values, problem.widest)):
            raise InputError(f"No part varies. Give {option('tolerances')} or {option('grade')}.")
        for name in (name for name in values if name in found):
            if not found[name].low <= values[name] <= found[name].high:
                raise InputError(
                    f"The tolerance of {name} does not follow the value that is chosen for it. "
                    "Give it as a percentage."
                )
