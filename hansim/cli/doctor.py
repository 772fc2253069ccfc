"""hansim doctor"""

import importlib.metadata
import platform
import re
from dataclasses import asdict, dataclass

import click

from hansim._version import __version__
from hansim.base.errors import HansimError
from hansim.cli import options, output

_OLDEST_NGSPICE = 39


@dataclass(frozen=True)
class _Check:
    name: str
    ok: bool
    detail: str


@click.command()
@options.json_option
@click.pass_context
def doctor(context: click.Context, as_json: bool) -> None:
    """Check the installation, and say how to fix it."""
    checks = [
        _Check("hansim", True, __version__),
        _Check("Python", True, platform.python_version()),
    ]
    checks += _packages()
    if all(check.ok for check in checks):
        checks += _simulator()
    healthy = all(check.ok for check in checks)
    if as_json:
        output.print_json({"format": 1, "ok": healthy, "checks": list(map(asdict, checks))})
    else:
        rows = [(check.name, "ok" if check.ok else "PROBLEM", check.detail) for check in checks]
        output.print_table(("Part", "State", "Detail"), rows)
    context.exit(0 if healthy else 3)


def _packages() -> list[_Check]:
    checks = []
    for requirement in importlib.metadata.requires("hansim") or []:
        if "extra" not in requirement:
            name = re.split(r"[^\w-]", requirement)[0]
            try:
                checks.append(_Check(name, True, importlib.metadata.version(name)))
            except importlib.metadata.PackageNotFoundError:
                checks.append(_Check(name, False, f"Missing. Run: pip install '{requirement}'"))
    return checks


def _simulator() -> list[_Check]:
    from hansim.spice.executable import find_ngspice, ngspice_version
    from hansim.spice.selftest import ramp_error

    try:
        version = ngspice_version()
    except HansimError as error:
        return [_Check("ngspice", False, str(error))]
    recent = int(re.split(r"\D", version)[0]) >= _OLDEST_NGSPICE
    advice = "" if recent else f". Install version {_OLDEST_NGSPICE} or later."
    found = _Check("ngspice", recent, f"{version}, at {find_ngspice()}{advice}")
    try:
        miss = ramp_error()
    except HansimError as error:
        cure = "hansim needs an ngspice built with XSPICE, as Debian's and conda-forge's are."
        return [found, _Check("a trial run", False, f"{error}\n{cure}")]
    return [
        found,
        _Check("a trial run", miss < 1e-3, f"an RC circuit is {miss:.1g} V off its formula"),
    ]
