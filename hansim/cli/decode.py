"""hansim decode"""

from pathlib import Path
from typing import Any

import click

from hansim.cli import options, output
from hansim.cli.inputs import InputChoice, reading_options
from hansim.core.errors import InputError


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--reference",
    "path",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="The signal that was encoded, to score against. The next five options describe it.",
)
@reading_options
@options.set_option
@options.out_option
@options.json_option
def decode(
    file: Path, settings: tuple[str, ...], out: Path | None, as_json: bool, **chosen: Any
) -> None:
    """Decode a time encoder's trigger times, from an events.csv.

    --set takes decoder, bandwidth, b, invert and input_gain, and kappa and delta for decoder=sinc.
    """
    from hansim.core.folder import require_writable
    from hansim.core.storage import RESULT_FILES
    from hansim.signals.events_file import read_events
    from hansim.tem.recorded import decode_recorded
    from hansim.tem.system import Tem

    tem = Tem().with_params(dict(map(options.split_setting, settings)))
    choice = InputChoice(**chosen)
    if not choice.path and any(value is not None for value in chosen.values()):
        raise InputError("--channel, --rate, --unit, --start and --duration need a --reference.")
    if out:
        require_writable(out, RESULT_FILES, [file, *choice.files])
    reference = choice.window() if choice.path else None
    output.finish(decode_recorded(tem, read_events(file), str(file), reference), out, as_json)
