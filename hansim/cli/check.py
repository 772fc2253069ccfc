"""hansim check"""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from hansim.cli import options, output

if TYPE_CHECKING:
    from hansim.standards.check import Check


@click.command(epilog=options.SYSTEMS_EPILOG)
@options.system_argument
@click.option(
    "--standard",
    default="diagnostic",
    show_default=True,
    metavar="NAME",
    help="The limits to test against: diagnostic, ambulatory, or your own TOML file.",
)
@click.option(
    "--engine",
    type=click.Choice(["fast", "spice"]),
    default="fast",
    show_default=True,
    help="'fast' uses the quickest valid analysis for each test. 'spice' runs every test "
    "signal as a transient analysis in ngspice.",
)
@options.circuit_options
@options.set_option
@options.seed_option
@options.out_option
@options.json_option
@click.pass_context
def check(
    context: click.Context,
    system_name: str,
    standard: str,
    engine: str,
    circuit: dict[str, str],
    settings: tuple[str, ...],
    seed: int,
    out: Path | None,
    as_json: bool,
) -> None:
    """Run simulated ECG-standard tests on a front end.

    The exit code is 1 if a test fails. With --out, the limits are also written as a file that you
    can edit and give to --standard.
    """
    from hansim.base.folder import require_writable
    from hansim.standards.check import check as checked

    system = options.build_system(system_name, settings, circuit)
    if out:
        require_writable(out, ["result.json", "report.html"])
    with output.progress_bars():
        found = checked(system, standard, engine=engine, seed=seed)
    show_check(found, out, as_json)
    context.exit(int(not found.passed))


def show_check(found: "Check", out: Path | None, as_json: bool) -> None:
    from hansim.report import check as words

    output.print_warnings(found.warnings)
    if out:
        found.save(out)
    summary = found.to_dict()
    if as_json:
        output.print_json(summary)
    else:
        output.say(words.title(summary), bold=True, nl=False)
        output.print_table(words.HEADER, words.rows(summary))
        output.say("\n".join([*words.notes(summary), words.verdict(summary)[0]]))
        output.say(words.NO_CERTIFICATE)
        output.print_report_line(out, "each test's plot and a report")
