"""Which sheets there are, and the pictures of a system's circuits."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from hansim.base.arguments import user_path
from hansim.base.errors import InputError, suggest
from hansim.model.result import Result
from hansim.model.system import System
from hansim.report.schematics import asdm, lcadc, link, pcm, receiver, rmpi
from hansim.report.schematics.sheet import Sheet
from hansim.spice.scope import Scope
from hansim.systems.registry import SYSTEMS, system_class


@dataclass(frozen=True)
class Schematic:
    """A picture of a circuit, as the text of an SVG file. A notebook shows it."""

    name: str
    title: str
    svg: str = field(repr=False)

    def save(self, path: str | Path) -> None:
        """Write it as an SVG file."""
        path = user_path(path)
        if path.suffix.lower() != ".svg":
            raise InputError(f"A schematic is an SVG file, so {path} should end in .svg.")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(self.svg.encode())
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}.") from None

    def _repr_svg_(self) -> str:
        return self.svg


@dataclass(frozen=True)
class Layout:
    """A sheet of a netlist's top level, or of one subcircuit where the netlist uses it."""

    name: str
    title: str
    place: Callable[[Sheet], None]
    subcircuit: str = ""

    def sheet(self, scope: Scope) -> Sheet:
        sheet = Sheet(scope)
        self.place(sheet)
        return sheet

    def drawn(self, scope: Scope) -> Schematic:
        return Schematic(self.name, self.title, self.sheet(scope).svg(self.title))


# By the name of the netlist.
LAYOUTS = {
    "asdm": [Layout("asdm", "The asynchronous sigma-delta modulator", asdm.modulator)],
    "link": [
        Layout("link", "The skin link, from the encoder's output z to the pulses q", link.chain),
        Layout("link-shaper", "The pulse shaper", link.shaper, "shaper"),
        Layout("link-am", "The AM modulator", link.am, "am"),
        Layout("link-fm", "The FM modulator", link.fm, "fm"),
        Layout("link-skin", "The path over the skin", link.skin, "skin"),
        Layout("link-divider", "The divider that stands for the skin", link.divider, "divider"),
        Layout("link-agc", "The gain control", receiver.gain_control, "agc"),
        Layout("link-am-detector", "The AM detector", receiver.am_detector, "am_detector"),
        Layout("link-fm-detector", "The FM detector", receiver.fm_detector, "fm_detector"),
        Layout("link-schmitt", "The receiver's Schmitt trigger", receiver.schmitt, "schmitt"),
    ],
    "lcadc-loop": [Layout("lcadc-loop", "The level-crossing ADC", lcadc.loop)],
    "lcadc-front-end": [Layout("lcadc-front-end", "The ECG front end", lcadc.front_end)],
    "pcm": [Layout("pcm", "Sample-and-hold, quantiser and zero-order DAC", pcm.chain)],
    "rmpi": [
        Layout("rmpi-half", "Half of a switched-capacitor channel", rmpi.half, "half"),
        Layout("rmpi-channel", "One channel: two halves and an op-amp", rmpi.channel, "channel"),
    ],
}


def layouts_of(system: System) -> Iterator[tuple[Layout, Scope]]:
    for name, netlist in system._netlists().items():
        top = Scope.top(netlist)
        for layout in LAYOUTS.get(name, []):
            if scope := top.instance_of(layout.subcircuit) if layout.subcircuit else top:
                yield layout, scope


def schematic_of(system: System, name: str | None) -> Schematic:
    found = {layout.name: (layout, scope) for layout, scope in layouts_of(system)}
    if not found:
        raise InputError("There is no schematic of a circuit with your own netlist or op-amp.")
    if name is not None and name not in found:
        raise InputError(
            f"With these settings, {system.name} has no schematic '{name}'. "
            + suggest(str(name), found)
        )
    layout, scope = found[name or next(iter(found))]
    return layout.drawn(scope)


def schematics_of_result(result: Result) -> list[Schematic]:
    """With the result's own values. There are none of a capture, or of a user's own circuit."""
    if result.system not in SYSTEMS or "circuit" in result._details:
        return []
    system = system_class(result.system)()
    if result.engine not in system.engines:
        return []
    system = system.with_params({k: v for k, v in result.params.items() if k in system.describe()})
    return [layout.drawn(scope) for layout, scope in layouts_of(system)]
