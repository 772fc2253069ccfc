"""hansim sweep"""

from typing import Any

import click

from hansim.cli import options, studies


@click.command(epilog=options.TARGETS_EPILOG)
@options.system_argument
@click.option(
    "--vary",
    multiple=True,
    required=True,
    metavar="NAME=a,b,c",
    help="A parameter's values: a list, as in Rint=22k,33k; 5 evenly spaced values, as in "
    "Rint=22k..33k:5; or 9 on a log scale, as in Rclamp=100..10k:9log. Can be repeated, "
    "for every combination.",
)
@studies.study_options
def sweep(system_name: str, vary: tuple[str, ...], as_json: bool, **given: Any) -> None:
    """Tabulate scores over a range of parameter values."""
    from hansim.study.sweep import sweep

    values = options.split_lists(vary, "--vary")
    studies.run_study(sweep, as_json, vary=values, **studies.study_arguments(system_name, given))
