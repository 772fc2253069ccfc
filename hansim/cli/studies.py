"""What hansim mc, sweep and sensitivity share: their options, and how they run and print."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hansim.base.errors import InputError
from hansim.cli import options, output
from hansim.cli.inputs import InputChoice, reading_options

if TYPE_CHECKING:
    from hansim.study.study import Study


def share(context: click.Context, option: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    try:
        number = float(text.strip().removesuffix("%"))
    except ValueError:
        number = -1.0
    if not 0 <= number <= 100:
        raise click.BadParameter(f"Write a share like 0.95 or 95%, and not '{text}'.")
    return number / 100 if "%" in text or number > 1 else number


tolerance_option = click.option(
    "--tol",
    "tolerances",
    multiple=True,
    metavar="NAME=SPREAD",
    help="A part's tolerance, as in 'R*=2%', 'Cint=5% normal', 'U*.vos=0+-5mV', "
    "supply=8.5..9.5 or 'Ra*=2% matched 0.1%'; or a .toml file of tolerances. Can be "
    "repeated. These replace the default tolerances, unless one of them is the word "
    "'default'.  [default: 2% on passive parts, and the datasheet's spreads]",
)
spec_option = click.option(
    "--spec",
    "specs",
    multiple=True,
    metavar="LIMIT",
    help="A limit on a metric that each board must meet, as in 'error_db<=-60', "
    "'gain=nominal+-3%' or idle_frequency_hz=800..900. Can be repeated.  [default: the "
    "system's own]",
)
standard_option = click.option(
    "--standard",
    metavar="NAME",
    help="Judge each board by the tests of `hansim check`, with these limits: diagnostic, "
    "ambulatory, or your own TOML file.",
)
study_options = options.stacked(
    click.option(
        "--input",
        "paths",
        multiple=True,
        type=options.UserPath(),
        metavar="FILE",
        help="The signal file to use as input. Can be repeated, to do every run on each file.  "
        "[default: the built-in ECG]",
    ),
    reading_options,
    click.option(
        "--at",
        multiple=True,
        metavar="NAME=a,b",
        help="Operating conditions to do every run in, as in temperature=0,50. Can be repeated, "
        "for every combination.",
    ),
    click.option(
        "--engine",
        type=click.Choice([*options.ENGINES.choices, "fitted"]),
        help="How to simulate: in ngspice (spice), with a numerical model (fast), or with "
        "perfect parts (ideal). mc and design can also use a model fitted to some runs in "
        "ngspice (fitted).  [default: fast where the system has it, else spice]",
    ),
    options.circuit_options,
    options.set_option,
    options.seed_option,
    options.jobs_option,
    click.option(
        "--scheduler",
        metavar="ADDRESS",
        help="The address of a Dask scheduler, to run on its cluster and not on this machine.",
    ),
    click.option(
        "--timeout",
        type=options.Quantity("s"),
        help="The time limit of one run, in seconds.  [default: 300 plus 30 times as long as the "
        "nominal design took]",
    ),
    click.option(
        "--out",
        type=options.UserPath(),
        metavar="DIR",
        help="Save each run in this folder as it ends, and then a report. If interrupted, the "
        "same command resumes.",
    ),
    options.json_option,
)


def study_arguments(system_name: str, given: dict[str, Any]) -> dict[str, Any]:
    """The arguments of every study, from the values of `study_options`."""
    from hansim.base.folder import require_writable
    from hansim.study.plan import FITTED, usual_engine
    from hansim.study.session import STUDY_FILES
    from hansim.systems.target import is_netlist

    system = options.build_target(system_name, given["settings"], given["circuit"])
    reading = {f.name: given[f.name] for f in fields(InputChoice) if f.name != "path"}
    signals = None
    if not (is_netlist(system_name) or given.get("standard")):
        engine = usual_engine(system.engines, given["engine"]).replace(FITTED, "spice")
        choices = [InputChoice(path, **reading) for path in dict.fromkeys(given["paths"] or [None])]
        signals = [choice.signal_for(system, engine) for choice in choices]
    elif given["paths"] or any(value is not None for value in reading.values()):
        own = "A standard has" if given.get("standard") else f"{system_name} has"
        raise InputError(f"{own} its own signals, so leave out --input and the options for it.")
    if given["out"]:
        require_writable(given["out"], STUDY_FILES)
    how = {name: given[name] for name in ("engine", "seed", "jobs", "scheduler", "timeout", "out")}
    return {
        "system": system,
        "signal": signals,
        "at": options.split_lists(given["at"], "--at"),
        **how,
    }


def run_study(kind: Callable[..., "Study"], as_json: bool, **arguments: Any) -> "Study":
    """Run one kind of study, and print it."""
    out = arguments["out"]
    with resumable(out), output.progress_bars(["hansim.report.study"] if out else []):
        study = kind(**arguments)
    output.print_warnings(study.summary["warnings"])
    if as_json:
        output.print_json(study.summary)
    else:
        _print(study, out)
    return study


@contextmanager
def resumable(out: Path | None) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        kept = f"The runs that ended are in {out}, and the same command goes on from there."
        lost = "Nothing was kept. With --out DIR, a study that is stopped can be resumed."
        output.say(kept if out else lost, err=True)
        raise


def _print(study: "Study", out: Path | None) -> None:
    from hansim.report import study_sentences as sentences
    from hansim.report import study_words as words

    output.say(sentences.title(study.summary), bold=True)
    output.say(sentences.input_sentence(study.summary) + "\n")
    for heading, header, rows in words.sections(study.summary):
        output.say(heading, bold=True, nl=False)
        output.print_table(header, rows)
    if corners := sentences.corner_sentence(study.summary):
        output.say(corners)
    output.say(sentences.verdict(study.summary)[0])
    output.print_report_line(out, "the table of runs, figures and a report")
