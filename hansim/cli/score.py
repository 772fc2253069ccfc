"""hansim score"""

from pathlib import Path
from typing import Any

import click

from hansim.base.inputs import note_inputs
from hansim.cli import options, output
from hansim.cli.decode import CAPTURE_OPTIONS, capture_options
from hansim.cli.inputs import InputChoice, reading_options
from hansim.cli.options import Quantity
from hansim.signals.record_files import record_files


@click.command()
@click.argument("file", type=options.UserPath())
@click.option(
    "--probe",
    metavar="NAME",
    help="The channel or node of FILE to score.  [default: one with a name such as out or "
    "vout, or else the ECG channel]",
)
@capture_options
@click.option(
    "--reference",
    "path",
    type=options.UserPath(),
    required=True,
    metavar="FILE",
    help="The signal file with the front end's clean input. --channel, --rate, --unit, "
    "--start and --duration describe this file.",
)
@reading_options
@click.option(
    "--bandwidth",
    type=Quantity("Hz"),
    help="Low-pass filter both signals to this frequency before scoring.  [default: the "
    "reference's sample rate, up to 1 kHz]",
)
@options.out_option
@options.json_option
def score(
    file: Path,
    probe: str | None,
    bandwidth: float | None,
    out: Path | None,
    as_json: bool,
    **chosen: Any,
) -> None:
    """Score a recorded output against its input.

    FILE holds the output of any front end, as a signal file or a SPICE raw file. It may differ from
    the input in sample rate, gain, sign, offset and delay.
    """
    from hansim.base.folder import require_writable
    from hansim.bench.score import score as scored
    from hansim.model.storage import RESULT_FILES

    capture = {name: chosen.pop(f"capture_{name}") for name in CAPTURE_OPTIONS}
    choice = InputChoice(**chosen)
    note_inputs(record_files(file))
    if out:
        require_writable(out, RESULT_FILES)
    result = scored(file, choice.window(), probe=probe, bandwidth=bandwidth, **capture)
    output.finish(result, out, as_json)
