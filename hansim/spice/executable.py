"""Find ngspice."""

import functools
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from hansim.base.errors import SimulatorError

_HOW_TO_INSTALL = (
    "Install it with `apt install ngspice`, `brew install ngspice` or "
    "`conda install -c conda-forge ngspice`, or give its path in HANSIM_NGSPICE."
)


def find_ngspice() -> str:
    """The program named by HANSIM_NGSPICE, else the one on PATH, else the one from `make`."""
    if named := os.environ.get("HANSIM_NGSPICE"):
        found = shutil.which(named)
        problem = f"HANSIM_NGSPICE names {named}, which is not a program, so ngspice cannot run."
    else:
        beside = Path(sys.prefix) / "ngspice" / "bin" / "ngspice"
        found = shutil.which("ngspice") or shutil.which(beside)
        problem = "ngspice was not found."
    if found is None:
        raise SimulatorError(f"{problem} {_HOW_TO_INSTALL}")
    return str(Path(found).absolute())


def ngspice_version() -> str:
    """Its version, such as "39"."""
    return _version_of(find_ngspice())


@functools.cache
def _version_of(program: str) -> str:
    try:
        banner = subprocess.run(
            [program, "--version"], stdin=subprocess.DEVNULL, capture_output=True, timeout=30
        ).stdout
    except (OSError, subprocess.TimeoutExpired) as error:
        raise SimulatorError(f"{program} does not start: {error}. {_HOW_TO_INSTALL}") from None
    version = re.search(rb"ngspice-(\d[\w.+]*)", banner)
    if version is None:
        raise SimulatorError(f"{program} does not answer as ngspice does. {_HOW_TO_INSTALL}")
    return version[1].decode()
