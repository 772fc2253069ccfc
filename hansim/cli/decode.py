"""hansim decode"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hansim.base.errors import InputError
from hansim.base.inputs import note_inputs
from hansim.cli import options, output
from hansim.cli.inputs import InputChoice, reading_options
from hansim.cli.options import Quantity
from hansim.signals.record_files import record_files

if TYPE_CHECKING:
    from hansim.model.result import Result

CAPTURE_OPTIONS = ("rate", "start", "duration")
capture_options = options.stacked(
    click.option(
        "--capture-rate",
        type=Quantity("Hz"),
        help="FILE's sample rate, if the file does not give it.",
    ),
    click.option(
        "--capture-start",
        type=Quantity("s"),
        help="The time in FILE to begin at, in seconds.  [default: its start]",
    ),
    click.option(
        "--capture-duration",
        type=Quantity("s"),
        help="How many seconds of FILE to use.  [default: all]",
    ),
)


@click.command()
@click.argument("file", type=options.UserPath())
@click.option(
    "--probe",
    metavar="NAME",
    help="The channel or node of FILE to decode.  [default: the one named z or d, or else "
    "the one that looks most like an encoder's output]",
)
@click.option(
    "--waveform",
    type=click.Choice(["z", "d"]),
    help="What FILE holds: the encoder's two-level output (z), or the pulses from a link's "
    "receiver (d).  [default: judged from the data]",
)
@capture_options
@click.option(
    "--netlist",
    metavar="FILE",
    help="The encoder's netlist. The decoder is then fitted to that circuit.",
)
@click.option(
    "--source", metavar="NAME", help="The source in --netlist that the input signal drives."
)
@click.option(
    "--netlist-probe",
    metavar="NODE",
    help="The switching output node of --netlist.  [default: the same as --probe]",
)
@click.option(
    "--reference",
    "path",
    type=options.UserPath(),
    metavar="FILE",
    help="The encoder's input signal, to score the decoded signal against. --channel, "
    "--rate, --unit, --start and --duration describe this file. Without it, all but "
    "--unit describe the file to decode.",
)
@reading_options
@options.set_option
@options.out_option
@options.write_option
@options.json_option
def decode(
    file: Path,
    probe: str | None,
    waveform: str | None,
    netlist: str | None,
    source: str | None,
    netlist_probe: str | None,
    settings: tuple[str, ...],
    out: Path | None,
    records: tuple[Path, ...],
    as_json: bool,
    **chosen: Any,
) -> None:
    """Recover the signal from a time encoder's output.

    FILE is an events.csv that hansim wrote, a capture from a scope or a logic analyser, or a SPICE
    raw file.

    --set takes decoder, bandwidth, b, invert and input_gain, and kappa and delta for decoder=sinc;
    `hansim params tem` explains them. For an integrate-and-fire or FM encoder, set decoder=rate,
    and either set dead_time or give --netlist. With --netlist, --set also takes equalise and that
    circuit's parts.
    """
    from hansim.base.folder import require_writable
    from hansim.model.storage import RESULT_FILES
    from hansim.signals.events_file import is_events_file
    from hansim.systems.tem import Tem

    node = netlist_probe or (probe if netlist else None)
    if netlist and not netlist_probe and is_events_file(file):
        probe = None  # trigger times have no channel
    tem = Tem(netlist=netlist, source=source, probe=node).with_params(
        options.split_settings(settings)
    )
    capture = {name: chosen.pop(f"capture_{name}") for name in CAPTURE_OPTIONS}
    choice = InputChoice(**chosen)
    if not choice.path:
        if choice.unit:
            raise InputError("--unit describes the --reference, and there is none.")
        probe = probe or choice.channel
        capture = {name: chosen[name] if own is None else own for name, own in capture.items()}
    note_inputs(record_files(file))
    if out:
        require_writable(out, RESULT_FILES)
    output.require_record_names(records, out)
    with output.progress_bars():
        result = _decoded(tem, file, choice, probe, waveform, capture)
    output.finish(result, out, as_json, records)


def _decoded(
    tem: Any,
    file: Path,
    choice: InputChoice,
    probe: str | None,
    waveform: str | None,
    capture: dict[str, Any],
) -> "Result":
    """Beside a reference, --channel and --rate still go to the capture if it is that they fit."""
    from hansim.bench.decode import decode_capture, decode_file
    from hansim.signals.capture import holds_triggers
    from hansim.signals.events_file import is_events_file
    from hansim.signals.read import overruled
    from hansim.spice.raw_record import open_record_or_raw

    if not choice.path or is_events_file(file):
        reference = choice.window() if choice.path else None
        return decode_file(file, reference, tem, probe=probe, waveform=waveform, **capture)
    record = open_record_or_raw(file, rate=capture["rate"])
    if record.channels[0].clock.rate is None:
        if choice.rate is None or open_record_or_raw(choice.path).channels[0].clock.rate is None:
            raise InputError(f"{file} does not give its sample rate. Give it with --capture-rate.")
        record, choice = overruled(record, choice.rate), replace(choice, rate=None)
    firings = tem.decoder == "rate"
    if probe is None and choice.channel and holds_triggers(record, choice.channel, firings):
        probe, choice = choice.channel, replace(choice, channel=None)
    span = (capture["start"], capture["duration"])
    return decode_capture(tem, record, choice.window(), probe, waveform, *span)
