"""Options that several commands share."""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import click

from hansim.base.arguments import user_path
from hansim.base.errors import InputError
from hansim.base.units import format_quantity, parse_quantity
from hansim.cli.output import print_warnings
from hansim.systems.registry import SYSTEMS

if TYPE_CHECKING:
    from hansim.base.parameters import Parameters
    from hansim.model.system import System

_FAR = 300
_P = TypeVar("_P", bound="Parameters")


class Quantity(click.ParamType):
    """A number that may carry an SI prefix and its unit, such as 500ms."""

    def __init__(self, unit: str) -> None:
        self.name = self.unit = unit

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        try:
            return parse_quantity(str(value), self.unit)
        except InputError as error:
            self.fail(str(error), param, ctx)


class UserPath(click.Path):
    """A shell leaves the ~ of --out=~/runs as it is."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        super().convert(user_path(value), param, ctx)
        return user_path(value)


def stacked(*decorators: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Several options as one decorator, listed in the order given."""

    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


SYSTEMS_EPILOG = (
    f"SYSTEM is one of: {', '.join(SYSTEMS)}; a chain's file, such as patch.toml; your own class, "
    "as module:Class; or a system that an installed package offers."
)
TARGETS_EPILOG = f"{SYSTEMS_EPILOG} It may also be a plain netlist, such as filter.cir."
ENGINES = click.Choice(["spice", "fast", "ideal"])

system_argument = click.argument("system_name", metavar="SYSTEM")
set_option = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help="Set a parameter, as in Rint=27k or 'U*.slew=7.5V/us'. Can be repeated.",
)
seed_option = click.option(
    "--seed",
    type=click.IntRange(min=0),
    default=0,
    metavar="N",
    help="The random seed. The same seed gives the same result.  [default: 0]",
)
jobs_option = click.option(
    "--jobs",
    type=click.IntRange(min=1),
    metavar="N",
    help="How many CPU cores to use.  [default: all]",
)
save_option = click.option(
    "--save",
    multiple=True,
    metavar="NODE",
    help="Keep and plot this circuit node's voltage. Can be repeated.",
)
out_option = click.option(
    "--out",
    type=UserPath(),
    metavar="DIR",
    help="Write the result, its figures and a report into this folder.",
)
write_option = click.option(
    "--write",
    "records",
    multiple=True,
    type=UserPath(),
    metavar="FILE",
    help="Write the decoded signal to this file: .hea (WFDB), .edf, .bdf or .csv. Can be repeated.",
)
json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print the result as one JSON object, in place of text."
)


_CIRCUIT_OPTIONS = {
    "netlist": (
        "FILE",
        "The netlist of your own amplifier or encoder, to use in place of the built-in one.",
    ),
    "source": ("NAME", "The source in --netlist that the input signal drives."),
    "electrodes": (
        "P,N[,DRIVE]",
        "In place of --source: the amplifier's two input nodes, and its right-leg drive's "
        "output if it has one.",
    ),
    "probe": ("NODE", "The output node of --netlist."),
    "opamp": ("FILE", "A vendor's SPICE model of an op-amp, to replace the time encoder's LF256."),
    "subcircuit": ("NAME", "Which subcircuit of the --opamp file to use, if it has several."),
    "pins": ("LIST", "The order of the --opamp model's pins.  [default: in+,in-,v+,v-,out]"),
    "use": (
        "[model|figures]",
        "'model' runs the --opamp model itself. 'figures' measures it, and runs hansim's "
        "simpler op-amp model with the measured values.  [default: model]",
    ),
}


def circuit_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """The options for a user's own circuit. They reach the command as `circuit`, which it hands
    to `build_system`."""

    @functools.wraps(command)
    def gathering(*arguments: Any, **named: Any) -> Any:
        given = {name: named.pop(name) for name in _CIRCUIT_OPTIONS}
        circuit = {name: value for name, value in given.items() if value is not None}
        return command(*arguments, circuit=circuit, **named)

    declared = (
        click.option(f"--{name}", metavar=metavar, help=text)
        for name, (metavar, text) in _CIRCUIT_OPTIONS.items()
    )
    return stacked(*declared)(gathering)


def split_setting(text: str, option: str = "--set") -> tuple[str, str]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (name and equals and value):
        raise InputError(f"{option} takes NAME=VALUE, such as Rint=27k, and not '{text}'.")
    return name, value


def split_settings(settings: Iterable[str]) -> dict[str, str]:
    return dict(map(split_setting, settings))


def split_lists(texts: Iterable[str], option: str) -> dict[str, str]:
    """Of an option that gives each name a list of values."""
    values: dict[str, str] = {}
    for name, listed in (split_setting(text, option) for text in texts):
        if name in values:
            raise InputError(f"{name} is varied twice. List all its values in one place.")
        values[name] = listed
    return values


def build_system(
    name: str, settings: Iterable[str], circuit: Mapping[str, str] | None = None
) -> "System":
    """The named system, on a user's `circuit` if there is one, with each --set applied in turn."""
    from hansim.systems.target import find_system

    return _with_settings(find_system(name, circuit), settings)


def build_target(name: str, settings: Iterable[str], circuit: Mapping[str, str]) -> Any:
    """The same, or a plain netlist."""
    from hansim.systems.target import is_netlist

    if not is_netlist(name):
        return build_system(name, settings, circuit)
    from hansim.model.plain_netlist import load_plain_netlist

    if circuit:
        raise InputError(
            f"A plain netlist takes no --{next(iter(circuit))}. To run a signal through it, name "
            f"the system analog or tem, and add --netlist {name}."
        )
    return _with_settings(load_plain_netlist(name), settings)


def _with_settings(system: _P, settings: Iterable[str]) -> _P:
    for setting in settings:
        key, typed = split_setting(setting)
        before, system = system, system.with_params({key: typed})
        if typed.replace(".", "").isdigit():
            print_warnings(_lost_prefixes(before, system, typed)[:1])
    return system


def _lost_prefixes(before: "Parameters", after: "Parameters", typed: str) -> list[str]:
    """Parts that a bare number moved very far. Said at once, since such a run can take minutes."""
    old, described = before.params, after.describe()
    return [
        f"{name}={typed} means {format_quantity(new, unit)}, in place of "
        f"{format_quantity(old[name], unit)}. Is a prefix such as k or n missing?"
        for name, new in after.params.items()
        if (unit := described[name].unit) in ("Ω", "F", "H") and new and old[name]
        if not 1 / _FAR < new / old[name] < _FAR
    ]
