"""hansim design"""

from typing import Any

import click

from hansim.cli import options, output, studies


@click.command(epilog=options.TARGETS_EPILOG)
@options.system_argument
@click.option(
    "--choose",
    multiple=True,
    metavar="NAME=VALUES",
    help="The values to choose from for a part, as in 'R*=E96', C1=E12:10n..100n or "
    "C2=1u,2.2u. Can be repeated.",
)
@click.option(
    "--grade",
    multiple=True,
    metavar="NAME=a%,b%",
    help="The tolerances to choose from for a part, as in 'R*=5%,1%,0.1%'. Can be repeated.  "
    "[default: with no --choose, the usual ones for each passive part]",
)
@studies.spec_option
@studies.standard_option
@click.option(
    "--min-yield",
    callback=studies.share,
    default="99%",
    show_default=True,
    metavar="P",
    help="The fraction of boards that must meet the specs, as in 0.95 or 95%.",
)
@click.option(
    "--minimise",
    "--minimize",
    default="cost",
    show_default=True,
    metavar="METRIC",
    help="What to minimise: cost, or a metric such as supply_power_w.",
)
@click.option(
    "--prices",
    type=options.UserPath(),
    metavar="FILE",
    help="A TOML file of part prices.  [default: built-in prices, which are only examples]",
)
@studies.tolerance_option
@click.option(
    "--runs",
    type=click.IntRange(min=1),
    metavar="N",
    help="How many new boards to run to confirm the chosen design's yield.  [default: 4000, "
    "or 300 for transient runs in ngspice]",
)
@studies.study_options
@click.pass_context
def design(context: click.Context, system_name: str, as_json: bool, **given: Any) -> None:
    """Find the cheapest parts that meet the specs.

    It chooses part values and tolerances so that enough boards meet every spec. A board is one copy
    of the circuit, with each part drawn at random within its tolerance.

    The exit code is 1 if no choice reaches --min-yield.
    """
    from hansim.report import design_words as words
    from hansim.study.design.search import design

    shared = studies.study_arguments(system_name, given)
    names = ("tolerances", "specs", "standard", "min_yield", "minimise", "prices", "runs")
    asked = {name: given[name] for name in names}
    asked |= {name: options.split_lists(given[name], f"--{name}") for name in ("choose", "grade")}
    out = shared["out"]
    with studies.resumable(out), output.progress_bars(["hansim.report.design"] if out else []):
        summary = design(**shared, **asked).summary
    output.print_warnings(summary["warnings"])
    if as_json:
        output.print_json(summary)
    else:
        output.say(f"{words.title(summary)}\n", bold=True)
        for heading, header, rows in words.sections(summary):
            output.say(heading, bold=True, nl=False)
            output.print_table(header, rows)
        output.say(words.confirmation(summary))
        output.say(f"{words.verdict(summary)[0]} {words.price_sentence(summary)}")
        output.print_report_line(out, "a bill of materials, the new circuit and a report")
    if not summary["found"]:
        context.exit(1)
