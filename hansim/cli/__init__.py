"""The hansim command. Subcommands parse, call and print, and import late so help is quick."""

import atexit
import gc
import os
import shlex
import signal
import sys
from typing import Any

import click

from hansim._version import __version__
from hansim.base.errors import HansimError, SimulatorError
from hansim.base.wording import spelled
from hansim.cli.compare import compare
from hansim.cli.decode import decode
from hansim.cli.doctor import doctor
from hansim.cli.explain import explain
from hansim.cli.export import export
from hansim.cli.flags import Flags
from hansim.cli.info import info
from hansim.cli.mc import mc
from hansim.cli.params import params
from hansim.cli.reproduce import reproduce
from hansim.cli.run import run
from hansim.cli.sensitivity import sensitivity
from hansim.cli.sim import sim
from hansim.cli.sweep import sweep

_COMMANDS = [
    compare,
    decode,
    doctor,
    explain,
    export,
    info,
    mc,
    params,
    reproduce,
    run,
    sensitivity,
    sim,
    sweep,
]


class _Group(click.Group):
    """Turns hansim's errors into a message and an exit code."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.with_resource(spelled(Flags(shlex.join(["hansim", *args]))))
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except HansimError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(3 if isinstance(error, SimulatorError) else 2)
        except KeyboardInterrupt:
            click.echo("Stopped.", err=True)
            ctx.exit(130)


@click.group(
    cls=_Group, commands=_COMMANDS, context_settings={"help_option_names": ["-h", "--help"]}
)
@click.version_option(__version__, prog_name="hansim")
def hansim() -> None:
    """Run biosignal front-end circuits in ngspice, decode what comes out, and score it.

    Exit codes: 0 done, 1 a yield or a reproduction fell short, 2 bad input, 3 the simulator
    failed or is missing.
    """


def main() -> None:
    # The matrices are small, and BLAS's idle threads would spin on the cores that ngspice needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Searching the libraries' objects for cycles, as they load and at exit, would take a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    hansim(prog_name="hansim")
