"""Which sheets there are, and the pictures of a system's circuits."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

from hansim.base.errors import InputError, suggest
from hansim.model.schematic import Schematic
from hansim.report.page import Page
from hansim.report.schematics import amplifier, asdm, lcadc, link, micropower, pcm, receiver, rmpi
from hansim.report.schematics.sheet import Sheet
from hansim.spice.netlist import from_text
from hansim.spice.scope import Scope


class InlineSchematic(Schematic):
    """As a page's picture, it fits a notebook's width and follows its theme. Bare SVG does not."""

    def _repr_html_(self) -> str:
        page = Page("")
        page.picture(self.svg, self.title)
        return page.inline()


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
        return InlineSchematic(self.name, self.title, self.sheet(scope).svg(self.title))


# By the name of the netlist.
LAYOUTS = {
    "amplifier": [Layout("amplifier", "The ECG amplifier", amplifier.amplifier)],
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
    "micropower": [Layout("micropower", "The micropower time encoder", micropower.modulator)],
    "pcm": [Layout("pcm", "Sample-and-hold, quantiser and zero-order DAC", pcm.chain)],
    "rmpi": [
        Layout("rmpi-half", "Half of a switched-capacitor channel", rmpi.half, "half"),
        Layout("rmpi-channel", "One channel: two halves and an op-amp", rmpi.channel, "channel"),
    ],
}


def layouts_of(netlists: Mapping[str, str]) -> Iterator[tuple[Layout, Scope]]:
    """The sheets of some netlists' texts. A name may begin with its block's, as in adc.pcm."""
    for name, text in netlists.items():
        owner, dot, circuit = name.rpartition(".")
        top = Scope.top(from_text(text))
        for layout in LAYOUTS.get(circuit, []):
            if scope := top.instance_of(layout.subcircuit) if layout.subcircuit else top:
                title = f"{owner}: {layout.title}" if owner else layout.title
                yield replace(layout, name=owner + dot + layout.name, title=title), scope


def schematic_of(system: str, netlists: Mapping[str, str], name: str | None) -> Schematic:
    found = {layout.name: (layout, scope) for layout, scope in layouts_of(netlists)}
    if not found:
        raise InputError("There is no schematic of your own blocks, netlist or op-amp.")
    if name is not None and name not in found:
        raise InputError(
            f"With these settings, {system} has no schematic '{name}'. {suggest(str(name), found)}"
        )
    layout, scope = found[name or next(iter(found))]
    return layout.drawn(scope)
