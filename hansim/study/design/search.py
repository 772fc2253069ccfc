"""Search for a design, and confirm it on fresh boards."""

import math
import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from hansim.base.arguments import one_or_more, require_count
from hansim.base.cache import digest
from hansim.base.errors import InputError, suggest
from hansim.base.folder import require_writable
from hansim.base.parameters import units_of
from hansim.base.wording import option
from hansim.model.system import System
from hansim.signals.signal import Signal
from hansim.spice.parse import NetlistLike
from hansim.study import corners, draws, verification
from hansim.study.conditions import At
from hansim.study.design.candidates import Candidate, Search
from hansim.study.design.files import bill_of, design_files
from hansim.study.design.nearby import fit_nearby
from hansim.study.design.prices import OUR_PRICES, read_prices
from hansim.study.design.problem import Choices, Problem, problem_of
from hansim.study.design.result import DESIGN_FILES, FORMAT, Design
from hansim.study.lot import Limits
from hansim.study.monte_carlo import limits_of, run_boards
from hansim.study.plan import plan_of
from hansim.study.session import Session, running
from hansim.study.specs import check_specs
from hansim.study.study import Study
from hansim.study.tolerance_file import Entry
from hansim.study.tolerances import Tolerances, tolerance_entries

_USUAL_RUNS, _USUAL_RUNS_IN_SPICE = 4000, 300
_MOST_CONFIRMED = 4
# The model's 8,192 draws resolve no higher yield.
_HIGHEST_YIELD = 0.9995


def design(
    system: System | NetlistLike,
    signal: Signal | Sequence[Signal] | None = None,
    tolerances: Tolerances = None,
    *,
    choose: Choices = None,
    grade: Choices = None,
    specs: str | Iterable[str] | None = None,
    min_yield: float = 0.99,
    minimise: str = "cost",
    prices: str | Path | None = None,
    at: At = None,
    standard: str | Path | None = None,
    runs: int | None = None,
    seed: int = 0,
    engine: str | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    timeout: float | None = None,
    out: str | Path | None = None,
) -> Design:
    """Find the cheapest part values and tolerances that meet the specs at a given yield.

    It returns a `Design`. A board is one copy of the circuit, with each part drawn at random within
    its tolerance. The yield is the fraction of boards that meet every spec.

    Args:
        system: A built-in system, a `Chain`, a `System` of your own, or a plain netlist.
        signal: The input `Signal` of every run, or a list of signals to run each on. Leave it at
            the default, None, for a plain netlist.
        tolerances: The fixed tolerances of the parts that `grade` does not cover, written as for
            `monte_carlo`. By default, the system's own.
        choose: The values to choose from, such as {"R*": "E96", "C1": "E12:10n..100n"}. By default,
            every part keeps its value.
        grade: The tolerances to choose from, such as {"R*": "5%,1%,0.1%"}. By default, if `choose`
            is not given either, the usual ones for every passive part.
        specs: Limits on metrics, such as "snr_db>=60". By default, the system's own.
        min_yield: The lowest acceptable yield, as a fraction; 0.99 by default.
        minimise: What to minimise: "cost", which is the default, or the name of a metric.
        prices: A TOML file of part prices. By default, built-in prices that are only examples.
        at: Operating conditions in which each board must meet the specs, such as {"supply": [3,
            3.6]}. None by default.
        standard: "diagnostic", "ambulatory" or a TOML file of limits. Each board is then judged by
            the tests of `check`, and no signal is needed. None by default.
        runs: How many new boards are run to confirm the chosen design's yield. By default 4,000, or
            300 for transient runs in ngspice.
        seed: The random seed; 0 by default. The same seed gives the same result.
        engine: "spice", "fast" or "ideal", as for `System.run`; or "fitted", a model that is fitted
            to some runs in ngspice. By default "fast" if the system has it, or else "spice".
        jobs: How many cores to use. By default, all.
        scheduler: A Dask address, client or cluster to run on. By default, this machine is used.
        timeout: The time limit of one run, in seconds. By default, 300 plus 30 times as long as the
            nominal design took.
        out: A folder in which to save each run as it ends, and then the design. If the search is
            interrupted, the same call resumes it. None by default.

    Example:
        >>> half = "Half\\nV1 in 0 2\\nR1 in out 1k\\nR2 out 0 1k\\n.op"
        >>> found = hansim.design(half, grade={"R*": "5%,1%"}, specs="v(out)=1±1%", runs=100)
        >>> found.summary["tolerances"]
        {'R1': 0.01, 'R2': 0.01}
    """
    how = (seed, jobs, scheduler, timeout, out)
    plan = plan_of(system, signal, engine, *how, at=at, standard=standard)
    if not (isinstance(min_yield, numbers.Real) and 0 < float(min_yield) <= 1):
        raise InputError(f"{option('min_yield')} is above 0 and at most 1, and not {min_yield!r}.")
    if runs is not None:
        require_count("runs", runs, 1, draws.MOST_RUNS)
    entries, in_files = tolerance_entries(plan.experiment, plan.engine, tolerances, plan.held)
    check_specs(given := [Entry("", str(s)) for s in one_or_more(specs)] or in_files)
    problem = problem_of(plan, entries, choose, grade, read_prices(prices))
    with running(plan, "design", {}) as session:
        if session.folder:
            require_writable(session.folder, DESIGN_FILES)
        nominal = session.run_nominal()
        if not (limits := limits_of(session, given))[0]:
            raise InputError(f"A design needs something to meet. Give it with {option('specs')}.")
        search = Search(session, problem, limits, _metric(str(minimise), nominal, problem))
        corners.warm_up_at_limits(session, problem.tolerances({}, problem.widest))
        best, study, rejected = _confirmed(search, float(min_yield), runs)
        summary = _summary(search, best, study, float(min_yield)) | {"rejected": rejected}
        files, notes = design_files(problem, best, limits) if summary["found"] else ({}, [])
        summary["warnings"] += [*notes, *_against_the_given(problem, summary)]
        found = Design(summary, files)
        if session.folder:
            found.save(session.folder)
        return found


def _metric(minimise: str, nominal: Mapping[str, float], problem: Problem) -> str | None:
    if minimise.strip().lower() == "cost":
        return None
    wanted = {"power": "supply_power_w"}.get(minimise.lower(), minimise).replace(" ", "").lower()
    known = {name.lower(): name for name in nominal}
    if (metric := known.get(minimise.lower()) or known.get(wanted)) is None:
        raise InputError(
            f"There is no metric '{minimise}'. {suggest(minimise, ['cost', *nominal])}"
        )
    if not problem.options:
        raise InputError(
            f"Grades alone do not change {metric}. Add values with {option('choose')}."
        )
    return metric


def _confirmed(search: Search, wanted: float, runs: int | None) -> tuple[Candidate, Study, int]:
    """The first design that fresh boards confirm or else the nearest, and how many fell short."""
    tried: list[tuple[Candidate, Study]] = []
    aim = min(wanted, _HIGHEST_YIELD) if wanted < 1 else 1.0
    while len(tried) < _MOST_CONFIRMED:
        done = [(c.values, c.grading) for c, _ in tried]
        ranked = [c for c in search.ranked(aim) if (c.values, c.grading) not in done]
        if not ranked or (tried and ranked[0].estimate < wanted):
            break
        best = ranked[0]
        study = _fresh_boards(search, best, len(tried), wanted, runs)
        measured = study.summary["yield"]
        if _is_confirmed(best, study, wanted):
            return best, study, len(tried)
        tried.append((best, study))
        # The model was too hopeful by some factor, and the next design must lose less by as much.
        aim = max(aim, 1 - 0.8 * (1 - best.estimate) * (1 - wanted) / max(1 - measured, 1e-9))
    return *max(tried, key=lambda each: each[1].summary["yield"]), len(tried) - 1


def _is_confirmed(best: Candidate, study: Study, wanted: float) -> bool:
    """A few lucky boards do not outweigh a model that says it falls short."""
    measured, surely = study.summary["yield"], study.summary["yield_ci95"][0]
    return measured >= wanted and max(best.estimate, surely) >= wanted


def _fresh_boards(
    search: Search, best: Candidate, attempt: int, wanted: float, runs: int | None
) -> Study:
    """A Monte-Carlo study of its own, with a seed that the search has not seen."""
    plan, folder = search.problem.plan, search.session.folder
    tolerances = search.problem.tolerances(best.values, best.grading)
    name = f"confirmation-{digest([repr((best.values, tolerances, attempt))])[:8]}"
    seed = draws.run_seeds(plan.seed, attempt + 1)[-1]
    plan = replace(plan.with_params(best.values), seed=seed, out=folder and folder / name)
    is_quick = plan.is_fitted or plan.experiment.is_quick(plan.engine)
    usual = _USUAL_RUNS if is_quick else _USUAL_RUNS_IN_SPICE
    can_repeat = "spice" in plan.experiment.engines and plan.experiment.repeats_in_spice()
    verify = verification.USUAL_REPEATS if can_repeat and best.estimate >= wanted else 0
    count = runs or (usual if best.estimate >= wanted else usual // 4)
    study = run_boards(plan, tolerances, search.limits, count, verify=verify)
    low, high = study.summary["yield_ci95"]
    if runs is None and is_quick and low < wanted <= high and wanted < 1:
        study = run_boards(plan, tolerances, search.limits, 4 * usual, verify=verify)
    return study


def _summary(search: Search, best: Candidate, study: Study, wanted: float) -> dict[str, Any]:
    problem, session, confirmed = search.problem, search.session, study.summary
    bill = bill_of(problem, best.values, best.grading)
    cost = round(sum(row["price"] or 0 for row in bill), 12)
    is_found = _is_confirmed(best, study, wanted)
    least = {search.metric: best.metric} if search.metric else {}
    return {
        "format": FORMAT,
        "kind": "design",
        **{key: confirmed[key] for key in ("system", "engine")},
        "seed": problem.plan.seed,
        "found": is_found,
        "min_yield": wanted,
        "minimise": search.metric or "cost",
        "minimised": least,
        "params": dict(best.values),
        "tolerances": {row["part"]: row["tolerance"] for row in bill if row["tolerance"]},
        "cost": cost,
        "yield": confirmed["yield"],
        "yield_ci95": confirmed["yield_ci95"],
        "estimated_yield": best.estimate,
        "obstacle": None if is_found else _obstacle(confirmed),
        "parts": bill,
        "prices": "illustrative" if problem.prices.path == OUR_PRICES else str(problem.prices.path),
        "given": _as_given(session, problem, search.limits),
        "curve": _curve(problem, best, cost - problem.price(best.grading)),
        "confirmation": dict(confirmed),
        "warnings": [*confirmed["warnings"], *_warnings(search, best, confirmed, wanted)],
        "units": units_of(problem.plan.experiment),
        "versions": confirmed["versions"],
    }


def _obstacle(confirmed: Mapping[str, Any]) -> dict[str, Any]:
    """The spec that fewest boards meet. Among equals, one that the nominal board misses."""

    def rank(spec: Mapping[str, Any]) -> tuple[float, bool]:
        value, low, high = (
            confirmed["nominal"].get(spec["metric"], math.nan),
            spec["low"],
            spec["high"],
        )
        return spec["yield"], (low is None or value >= low) and (high is None or value <= high)

    spec = min(confirmed["specs"], key=rank)
    return {**spec, "nominal": confirmed["nominal"].get(spec["metric"])}


def _as_given(session: Session, problem: Problem, limits: Limits) -> dict[str, Any]:
    """Its cost, and its yield by the model, before anything was changed."""
    nearby = fit_nearby(session, problem, limits, {}, None)
    prices = [row["price"] for row in bill_of(problem, {}, None)]
    cost = None if None in prices else round(sum(prices), 12)
    return {"cost": cost, "estimated_yield": nearby and nearby.yield_at(())}


def _curve(problem: Problem, best: Candidate, fixed_cost: float) -> list[dict[str, float]]:
    """The least that each yield costs with the winner's values, by the model."""
    points: list[dict[str, float]] = []
    for cost, lost in sorted((problem.price(g), -share) for g, share in best.curve.items()):
        if not points or -lost > points[-1]["estimated_yield"]:
            points.append({"cost": round(cost + fixed_cost, 12), "estimated_yield": -lost})
    return points


def _against_the_given(problem: Problem, summary: Mapping[str, Any]) -> Iterator[str]:
    given, spreads = summary["given"], problem.tolerances({}, None)
    if matched := [name for name in problem.grades if name in spreads and spreads[name].group]:
        yield f"A graded part is bought alone, so {', '.join(matched)} no longer match."
    if None in given.values() or summary["minimised"]:
        return
    if given["estimated_yield"] >= summary["min_yield"] and given["cost"] < summary["cost"]:
        yield "The design as it was given, which was not a choice, seems to pass for less."


def _warnings(
    search: Search, best: Candidate, confirmed: Mapping[str, Any], wanted: float
) -> list[str]:
    said, options = [], search.problem.options
    at_ends = [n for n, own in options.items() if own[2:] and best.values[n] in (own[0], own[-1])]
    if at_ends and (search.metric or confirmed["yield"] < wanted):
        said.append(f"At an end of its range: {', '.join(at_ends)}. A wider range may do better.")
    if confirmed["yield_ci95"][0] < wanted <= confirmed["yield"]:
        said.append(
            "The yield that was measured is enough, but its interval reaches below what was asked. "
            f"More {option('runs')} would narrow it."
        )
    return said
