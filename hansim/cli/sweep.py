"""hansim sweep"""

from typing import Any

import click

from hansim.base.errors import InputError
from hansim.cli import options, studies


@click.command(epilog=options.SYSTEMS_EPILOG)
@options.system_argument
@click.option(
    "--vary",
    multiple=True,
    required=True,
    metavar="NAME=a,b,c",
    help="Values to try: a list, or a range such as Rint=22k..33k:5 or Rclamp=100..10k:9log. "
    "Repeats, for every combination.",
)
@studies.study_options
def sweep(system_name: str, vary: tuple[str, ...], as_json: bool, **given: Any) -> None:
    """Run each combination of some parameters' values, and tabulate the scores."""
    from hansim.study.sweep import sweep

    values: dict[str, str] = {}
    for name, listed in (options.split_setting(text, "--vary") for text in vary):
        if name in values:
            raise InputError(f"{name} is varied twice. List all its values in one place.")
        values[name] = listed
    studies.run_study(sweep, as_json, vary=values, **studies.study_arguments(system_name, given))
