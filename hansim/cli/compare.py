"""hansim compare"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hansim.base.errors import InputError
from hansim.base.wording import spelled, spelling
from hansim.cli import options, output
from hansim.cli.flags import Flags
from hansim.cli.inputs import InputChoice, input_options

if TYPE_CHECKING:
    from hansim.model.system import System
    from hansim.signals.signal import Signal

_USUAL_SECONDS, _WHOLE_UP_TO = 10.0, 30.0


@click.command(epilog=options.SYSTEMS_EPILOG)
@input_options
@click.option(
    "--spec",
    "specs",
    multiple=True,
    metavar="LIMIT",
    help="A limit on a metric, as in 'prdn_percent<=2'. Each system's cheapest setting that "
    "meets it is named. Can be repeated.",
)
@click.option(
    "--system",
    "systems",
    multiple=True,
    metavar="[NAME=]SYSTEM",
    help="A system to compare. Can be repeated. To compare two of one kind, name them, as in "
    "coarse=pcm.  [default: the built-in converters]",
)
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="SYSTEM.NAME=VALUE",
    help="Fix one system's parameter, as in pcm.order=0. Can be repeated.",
)
@click.option(
    "--vary",
    multiple=True,
    metavar="SYSTEM.NAME=a,b,c",
    help="The values to try for one system's parameter, as in pcm.bits=8,10. Can be repeated.",
)
@click.option(
    "--bandwidth",
    type=options.Quantity("Hz"),
    help="The bandwidth that every system is scored in.  [default: 150 Hz, or half the "
    "input's sample rate if that is lower]",
)
@click.option(
    "--energy-per-bit",
    default="10nJ",
    show_default=True,
    metavar="J",
    help="The energy that a radio spends to send one uncompressed bit.",
)
@click.option(
    "--engine",
    type=options.ENGINES,
    help="How to simulate: in ngspice (spice), with a numerical model (fast), or with "
    "perfect parts (ideal).  [default: fast where the system has it, else spice]",
)
@options.seed_option
@options.jobs_option
@options.out_option
@options.json_option
def compare(
    specs: tuple[str, ...],
    systems: tuple[str, ...],
    settings: tuple[str, ...],
    vary: tuple[str, ...],
    out: Path | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Compare front ends by fidelity, bit rate and power.

    Each is run on the same signal, at several values of its main parameters.
    """
    from hansim.base.folder import require_writable
    from hansim.study import compare as study
    from hansim.study.ranking import RANKING_FILES

    passed_on = ("bandwidth", "energy_per_bit", "engine", "seed", "jobs")
    how = {name: given.pop(name) for name in passed_on}
    values = _values(settings, vary)
    targets, chosen = _designs(systems)
    choice = InputChoice(**given)
    signal = _signal(choice)
    if out:
        require_writable(out, RANKING_FILES)
    with output.progress_bars():
        ranking = study.compare(signal, chosen, specs=specs, vary=values, **how)
    output.print_warnings(ranking.summary["warnings"])
    if out:
        with spelled(Flags(spelling().command, targets)):
            ranking.save(out)
    if as_json:
        output.print_json(ranking.summary)
    else:
        _print(ranking.summary, out)


def _designs(systems: tuple[str, ...]) -> tuple[dict[str, str], dict[str, "System"]]:
    """By the name of each design: what was typed for it, and the design."""
    from hansim.study.candidates import unique_name
    from hansim.systems.target import find_system

    targets: dict[str, str] = {}
    chosen: dict[str, System] = {}
    pieces = (
        piece for text in systems for piece in ([text] if Path(text).is_file() else text.split(","))
    )
    for text in pieces:
        name, _, target = (part.strip() for part in text.rpartition("="))
        if not name and target.lower() in (typed.lower() for typed in targets.values()):
            continue
        system = find_system(target)
        name = unique_name(name or system.name, chosen)
        targets[name], chosen[name] = target, system
    return targets, chosen


def _values(settings: tuple[str, ...], vary: tuple[str, ...]) -> dict[str, object]:
    """A setting is a list of one value."""
    values: dict[str, object] = {name: [v] for name, v in map(options.split_setting, settings)}
    for name, listed in (options.split_setting(text, "--vary") for text in vary):
        if name in values:
            raise InputError(f"{name} is given twice. List all its values in one --vary.")
        values[name] = listed
    return values


def _signal(choice: InputChoice) -> "Signal":
    signal = choice.window()
    if choice.duration is not None or signal.duration <= _WHOLE_UP_TO:
        return signal
    part = signal.window(duration=_USUAL_SECONDS)
    note = (
        f"{signal.source} lasts {signal.duration:.6g} s, and only {_USUAL_SECONDS:g} s of it were "
        "compared. Choose with --start and --duration."
    )
    return replace(part, warnings=(*part.warnings, note)) if choice.path else part


def _print(summary: dict[str, Any], out: Path | None) -> None:
    from hansim.report import compare_words as words

    output.say(words.verdict(summary)[0], bold=True)
    header, rows = (words.cheapest_table if summary["specs"] else words.fidelity_table)(summary)
    if rows:
        output.print_table(header, rows, keys=1 if summary["specs"] else 2)
    if rows and not summary["specs"]:
        output.say(f"{words.fidelity_note(summary)}\n")
    shown = words.worth_showing(summary)
    output.say(f"Front ends compared: {len(shown)} of {len(summary['rows'])} settings", bold=True)
    output.say(words.input_sentence(summary))
    output.print_table(*words.table(summary, shown), keys=2)
    output.say("\n".join(words.caveats(summary)))
    output.print_report_line(out, "every setting, and charts")
