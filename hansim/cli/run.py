"""hansim run"""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from hansim.cli import options, output

if TYPE_CHECKING:
    from hansim.spice.netlist_result import NetlistResult

_MOST_NOTES = 30


@click.command()
@click.argument("deck", type=options.UserPath())
@click.option(
    "--analysis",
    metavar="TEXT",
    help="An analysis to run in place of those in the netlist, as in 'tran 1u 5m'.",
)
@options.set_option
@options.seed_option
@options.save_option
@click.option(
    "--timeout",
    type=options.Quantity("s"),
    default="600",
    show_default=True,
    help="The time limit of each run of ngspice, in seconds.",
)
@options.out_option
@options.json_option
def run(
    deck: Path,
    analysis: str | None,
    settings: tuple[str, ...],
    seed: int,
    save: tuple[str, ...],
    timeout: float,
    out: Path | None,
    as_json: bool,
) -> None:
    """Check a SPICE netlist and run it in ngspice.

    DECK is the netlist's file, and is never changed. Its op, dc, ac, noise and tran analyses are
    run, at every step of any .step line. Anything that ngspice would misread is either corrected
    and reported, or refused. Each run is checked by a second one.
    """
    from hansim.base.folder import require_writable
    from hansim.spice.analysis import run_netlist

    if out:
        require_writable(out, ["result.json", "report.html", "deck.cir"], [deck])
    params = options.split_settings(settings)
    with output.progress_bars(preload=["hansim.report.netlist"] if out else []):
        result = run_netlist(deck, analysis, params=params, save=save, seed=seed, timeout=timeout)
    show_analyses(result, out, as_json)


def show_analyses(result: "NetlistResult", out: Path | None, as_json: bool) -> None:
    from hansim.report import netlist_words as words

    for change in result.changes[:_MOST_NOTES]:
        output.say(f"Note: {change}", err=True)
    if len(result.changes) > _MOST_NOTES:
        output.say(f"Note: --json lists all {len(result.changes)} such changes.", err=True)
    output.print_warnings(result.warnings)
    if out:
        result.save(out)
    if as_json:
        output.print_json(result.to_dict())
        return
    output.say(result.title, bold=True)
    keys = len(result.settings) or 1
    header, rows = words.measurements(result)
    if rows:
        output.print_table(header, rows, keys)
    output.say(words.sentence(result))
    if not rows or "op" in result.analyses:
        output.say(words.last_title(result), bold=True, nl=False)
        output.print_table(*words.last_values(result), keys)
    output.print_report_line(out, "the vectors and figures")
