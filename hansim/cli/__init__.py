"""The hansim command. Subcommands parse, call and print, and import late so help is quick."""

import atexit
import gc
import os
import sys
from collections import Counter
from contextlib import suppress
from typing import Any, NoReturn

import click

from hansim._version import __version__
from hansim.base.errors import HansimError, SimulatorError, reason_for
from hansim.base.inputs import keeping_inputs
from hansim.base.stopping import interrupt_on_signals
from hansim.base.wording import spelled
from hansim.cli import output
from hansim.cli.check import check
from hansim.cli.compare import compare
from hansim.cli.decode import decode
from hansim.cli.design import design
from hansim.cli.doctor import doctor
from hansim.cli.explain import explain
from hansim.cli.export import export
from hansim.cli.flags import Flags, command_line
from hansim.cli.info import info
from hansim.cli.mc import mc
from hansim.cli.params import params
from hansim.cli.reproduce import reproduce
from hansim.cli.run import run
from hansim.cli.score import score
from hansim.cli.sensitivity import sensitivity
from hansim.cli.sim import sim
from hansim.cli.sweep import sweep

_COMMANDS = [
    check,
    compare,
    decode,
    design,
    doctor,
    explain,
    export,
    info,
    mc,
    params,
    reproduce,
    run,
    score,
    sensitivity,
    sim,
    sweep,
]


class _Group(click.Group):
    """Turns hansim's errors into a message and an exit code."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.with_resource(spelled(Flags(command_line(["hansim", *args]))))
        return super().parse_args(ctx, args)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        name, command, rest = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:
            output.print_warnings(_overruled(command, rest))
        return name, command, rest

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with keeping_inputs():
                return super().invoke(ctx)
        except click.ClickException as error:
            error.message = output.printable(error.message)  # type: ignore[misc]
            raise
        except HansimError as error:
            _leave(f"Error: {error}", 3 if isinstance(error, SimulatorError) else 2)
        except KeyboardInterrupt:
            _leave("Stopped.", 130)
        except MemoryError:
            _leave("Error: There is not enough memory. Shorten the run, or lower --jobs.", 2)
        except BrokenPipeError:
            raise  # click ends quietly
        except OSError as error:  # such as a full disk behind standard output
            place = f"{error.filename}: " if error.filename else ""
            _leave(f"Error: {place}{reason_for(error)}.", 2)


def _overruled(command: click.Command, args: list[str]) -> list[str]:
    """Warnings on the options that take one value and were given several."""
    try:
        values, _, given = command.make_parser(click.Context(command)).parse_args(list(args))
    except click.UsageError:
        return []  # the command itself says so
    return [
        f"{option.opts[0]} is given {count} times, and takes one value. Only the last, "
        f"{values[option.name or '']}, is used."
        for option, count in Counter(given).items()
        if count > 1
        and isinstance(option, click.Option)
        and not (option.multiple or option.is_flag)
    ]


def _leave(message: str, code: int) -> NoReturn:
    with suppress(OSError):  # the terminal may have closed
        output.say(message, err=True)
    raise click.exceptions.Exit(code)


@click.group(
    cls=_Group, commands=_COMMANDS, context_settings={"help_option_names": ["-h", "--help"]}
)
@click.version_option(__version__, prog_name="hansim")
def hansim() -> None:
    """Run biosignal front-end circuits in ngspice, decode what comes out, and score it.

    Start with `hansim sim tem`, which runs the built-in ECG through the time encoder.

    The exit code is 0 on success; 1 if a test, a yield or a comparison with a paper fell short; 2
    for bad input; and 3 if ngspice failed or is missing.
    """


def main() -> None:
    # The matrices are small, and BLAS's idle threads would spin on the cores that ngspice needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Searching the libraries' objects for cycles, as they load and at exit, would take a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    interrupt_on_signals()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    hansim(prog_name="hansim")
