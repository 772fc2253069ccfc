"""hansim sensitivity"""

from typing import Any

import click

from hansim.cli import options, studies


@click.command(epilog=options.TARGETS_EPILOG)
@options.system_argument
@studies.tolerance_option
@studies.study_options
def sensitivity(system_name: str, tolerances: tuple[str, ...], as_json: bool, **given: Any) -> None:
    """Find how much each part affects each metric.

    Each part in turn is run at both ends of its tolerance. A metric is a number that a run gives,
    such as snr_db.
    """
    from hansim.study.sensitivity import sensitivity

    shared = studies.study_arguments(system_name, given)
    studies.run_study(sensitivity, as_json, tolerances=tolerances, **shared)
