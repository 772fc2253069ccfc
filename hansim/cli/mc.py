"""hansim mc"""

from typing import Any

import click

from hansim.cli import options, output, studies
from hansim.cli.check import show_check
from hansim.cli.run import show_analyses


@click.command(epilog=options.TARGETS_EPILOG)
@options.system_argument
@click.option(
    "--runs",
    type=click.IntRange(min=1),
    metavar="N",
    help="How many boards to simulate.  [default: 1000, or 100 for transient runs in ngspice]",
)
@studies.tolerance_option
@studies.spec_option
@studies.standard_option
@click.option(
    "--sampler",
    type=click.Choice(["random", "sobol", "lhs"]),
    default="random",
    show_default=True,
    help="How part values are drawn: independently (random), or more evenly, with Sobol "
    "points (sobol) or Latin hypercubes (lhs).",
)
@click.option(
    "--verify",
    type=click.IntRange(min=0),
    metavar="N",
    help="How many boards to run again in ngspice, as a check on the engine. Half are the "
    "worst boards, and half are picked at random.  [default: 4 if the fast engine runs "
    "1000 boards or more]",
)
@click.option(
    "--spice-runs",
    type=int,
    metavar="N",
    help="With --engine fitted, the most boards to run in ngspice.  [default: 300]",
)
@click.option(
    "--min-yield",
    callback=studies.share,
    metavar="P",
    help="Exit with code 1 if the yield is below this, as in 0.95 or 95%.",
)
@click.option(
    "--replay",
    type=click.IntRange(min=0),
    metavar="RUN",
    help="Run only the board with this run number, in ngspice. With --out, its netlist and "
    "report go to DIR/run-RUN.",
)
@studies.study_options
@click.pass_context
def mc(
    context: click.Context,
    system_name: str,
    min_yield: float | None,
    replay: int | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Find a circuit's yield with a Monte-Carlo study.

    A board is one copy of the circuit, with each part drawn at random within its tolerance. The
    yield is the fraction of boards that meet every spec.
    """
    from hansim.report.study_words import percent
    from hansim.study.monte_carlo import monte_carlo

    shared = studies.study_arguments(system_name, given) | {"standard": given["standard"]}
    if replay is not None:
        _replay(shared, given["tolerances"], given["sampler"], replay, as_json)
        return
    names = ("tolerances", "specs", "runs", "sampler", "verify", "spice_runs")
    design = {name: given[name] for name in names}
    found = studies.run_study(monte_carlo, as_json, **shared, **design).summary["yield"]
    if min_yield is not None and found < min_yield:
        output.say(f"The yield, {percent(found)}, is below {percent(min_yield)}.", err=True)
        context.exit(1)


def _replay(
    shared: dict[str, Any], tolerances: tuple[str, ...], sampler: str, run: int, as_json: bool
) -> None:
    from hansim.base.folder import require_writable
    from hansim.model.storage import RESULT_FILES
    from hansim.spice.netlist_result import NetlistResult
    from hansim.study.monte_carlo import replay_draw
    from hansim.study.plan import plan_of

    given = (shared[name] for name in ("system", "signal", "engine", "seed"))
    plan = plan_of(*given, at=shared["at"], standard=shared["standard"])
    out = shared["out"] / f"run-{run}" if shared["out"] else None
    if out:
        require_writable(out, RESULT_FILES)
    with output.progress_bars():
        result = replay_draw(plan, tolerances, sampler, run)
    if isinstance(result, NetlistResult):
        show_analyses(result, out, as_json)
    elif shared["standard"]:
        show_check(result, out, as_json)
    else:
        output.finish(result, out, as_json)
