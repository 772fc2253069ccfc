"""hansim sim"""

from pathlib import Path
from typing import Any

import click

from hansim.base.errors import InputError
from hansim.cli import options, output
from hansim.cli.inputs import InputChoice, input_options


@click.command(epilog=options.SYSTEMS_EPILOG)
@options.system_argument
@input_options
@click.option(
    "--engine",
    type=options.ENGINES,
    default="spice",
    show_default=True,
    help="How to simulate: the circuit in ngspice (spice), a numerical model of it (fast), "
    "or its equations with perfect parts (ideal).",
)
@click.option(
    "--stream",
    is_flag=True,
    help="Run a long signal in pieces, to save memory. With --engine fast, a file of over an "
    "hour is run this way anyway.",
)
@options.circuit_options
@options.set_option
@options.seed_option
@options.save_option
@options.out_option
@options.write_option
@options.json_option
def sim(
    system_name: str,
    engine: str,
    stream: bool,
    circuit: dict[str, str],
    settings: tuple[str, ...],
    seed: int,
    save: tuple[str, ...],
    out: Path | None,
    records: tuple[Path, ...],
    as_json: bool,
    **chosen: Any,
) -> None:
    """Run a signal through a system and score the output."""
    from hansim.base.folder import require_writable
    from hansim.model.storage import RESULT_FILES

    system = options.build_system(system_name, settings, circuit)
    choice = InputChoice(**chosen)
    if stream or choice.needs_pieces(system, engine):
        _in_pieces(system, choice, engine, seed, save, out, records, as_json)
        return
    signal = choice.signal_for(system, engine)
    leads = choice.leads_for(system, signal)
    if out:
        require_writable(out, RESULT_FILES)
    output.require_record_names(records, out)
    drawing = ["hansim.report.result", "hansim.report.schematics.schematic"] if out else []
    with output.progress_bars(preload=["sleepecg", *drawing]):
        result = system.run(signal, engine, seed=seed, save=save, leads=leads)
    output.finish(result, out, as_json, records)


def _in_pieces(
    system: Any,
    choice: InputChoice,
    engine: str,
    seed: int,
    save: tuple[str, ...],
    out: Path | None,
    records: tuple[Path, ...],
    as_json: bool,
) -> None:
    from hansim.base.folder import require_writable
    from hansim.model.storage import RESULT_FILES
    from hansim.model.stream.charts import PIECES_FILE
    from hansim.model.stream.run import stream_system

    if save:
        raise InputError("A run in pieces keeps no nodes. Leave out --save, or set --duration.")
    if out:
        require_writable(out, (*RESULT_FILES, PIECES_FILE))
    output.require_record_names(records, out, PIECES_FILE)
    span = choice.recording.span(choice.start, choice.duration)
    with output.progress_bars():
        result = stream_system(system, choice.recording, span, engine, seed, records)
    output.finish(result, out, as_json)
