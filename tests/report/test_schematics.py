"""Each drawing is traced as a reader would trace it, and set against its netlist."""

import base64
import re
import xml.etree.ElementTree as ET
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

import hansim
from hansim.model.result import findings_of
from hansim.model.stages import netlists_of
from hansim.report.schematics.canvas import lies_on
from hansim.report.schematics.manual import every_layout
from hansim.report.schematics.schematic import LAYOUTS, layouts_of
from hansim.spice.builtin import builtin_netlist
from hansim.spice.elements import wiring
from hansim.spice.scope import Scope

ROOT = Path(__file__).parents[2]
SHEETS = {layout.name: (layout, scope) for layout, scope in every_layout()}


def nodes(card):
    wired = wiring(card)
    found = [*wired.pins, *wired.sensed]
    return list(dict.fromkeys(found)) if card.name[0] == "b" else found


def texts(svg):
    return [span.text for span in ET.fromstring(svg).iterfind(".//{*}tspan")]


def traced(sheet, points):
    """A name for each point, which is the same for all that wires or node names join."""
    nets = {point: {point} for point in [*points, *(end for w in sheet.wires for end in w)]}
    nets |= {item: {item} for pair in sheet.names for item in pair}
    places = [item for item in nets if not isinstance(item, str)]
    links = [(point, w[0]) for w in sheet.wires for point in places if lies_on(point, w)]
    for one, other in [*links, *sheet.names]:
        joined = nets[one] | nets[other]
        nets |= dict.fromkeys(joined, joined)
    return {point: frozenset(net) for point, net in nets.items()}


def disagreements(sheet):
    cards = list(sheet.scope.elements.values())
    drawn = [p.card for p in sheet.placed] + [c for group, _ in sheet.groups for c in group]
    counts = Counter([*drawn, *set(sheet.implied)])
    found = [f"{c.name} is drawn {counts[c]} times" for c in cards if counts[c] != 1]
    found += [f"{c.name} is no grounded source" for c in sheet.implied if not is_source(c)]
    found += [f"{w} slants" for w in sheet.wires if w[0][0] != w[1][0] and w[0][1] != w[1][1]]
    claims = list(sheet.names)
    for placed in sheet.placed:
        wanted, name = nodes(placed.card), placed.card.name
        if len(placed.pins) > len(wanted) or (wanted[len(placed.pins) :] and name[0] not in "xseg"):
            found.append(f"{name} has the wrong number of pins")
        pairs = list(zip(placed.pins, wanted, strict=False))
        found += [f"{name} has no pin for {node}" for pin, node in pairs if not pin and node != "0"]
        claims += [(pin, node) for pin, node in pairs if pin]
    for group, pins in sheet.groups:
        outside = {n for c in cards if c not in group for n in nodes(c)} | set(sheet.scope.ports)
        outside |= {name for _, name in sheet.names}
        shared = {n for c in group for n in nodes(c)} & outside - {"0"}
        found += [f"a box and {node} disagree" for node in shared ^ set(pins)]
        claims += [(pin, node) for node, pin in pins.items()]
    nets = traced(sheet, [point for point, _ in claims])
    pairs = {(nets[point], node) for point, node in claims}
    found += [f"{node} is cut" for node, n in Counter(node for _, node in pairs).items() if n > 1]
    found += [f"{a} touches {b}" for net, a in pairs for it, b in pairs if net == it and a < b]
    return found


def is_source(card):
    return card.name[0] == "v" and nodes(card)[1] == "0"


@pytest.mark.parametrize("name", SHEETS)
def test_a_drawing_has_its_netlists_parts_and_connections(name):
    layout, scope = SHEETS[name]
    assert disagreements(layout.sheet(scope)) == []


@pytest.mark.parametrize(
    ("element", "card", "complaint"),
    [
        ("Rfb", "Rfb drive trip 1k", "drive touches z"),
        ("D1", "D1 0 z d1n4148", "0 touches z"),
        ("XU2", "XU2 hold 0 vcc vee y lf256", "0 touches hold"),
        ("Rin", "Rin y apart 1k", "apart touches trip"),
        ("", "Cextra y 0 1n", "cextra is drawn 0 times"),
    ],
)
def test_a_changed_netlist_is_caught(element, card, complaint):
    netlist = builtin_netlist("asdm")
    netlist = netlist.replacing(element, card) if element else netlist.plus(card)
    assert complaint in disagreements(SHEETS["asdm"][0].sheet(Scope.top(netlist)))


def test_a_missing_wire_is_caught():
    sheet = SHEETS["asdm"][0].sheet(SHEETS["asdm"][1])
    sheet.wires.pop()
    assert disagreements(sheet) == ["z is cut"]


def test_a_link_is_drawn_with_its_own_blocks():
    link = hansim.Link(agc=False, modulation="fm", medium="divider", carrier="455k")
    sheets = {layout.name: layout.sheet(scope) for layout, scope in layouts_of(netlists_of(link))}
    assert {"link-fm", "link-divider", "link-fm-detector", "asdm"} < set(sheets)
    assert not {"link-am", "link-skin", "link-agc"} & set(sheets)
    assert disagreements(sheets["link"]) == []
    assert {"FM modulator", "centre = 455 kHz", "Ebypass"} < set(texts(link.schematic().svg))


def test_every_netlist_has_a_layout():
    assert set(LAYOUTS) == {path.stem for path in (ROOT / "netlists").glob("*.cir")}


def test_every_layout_is_used():
    assert set(SHEETS) == {layout.name for layouts in LAYOUTS.values() for layout in layouts}


@pytest.mark.parametrize("name", SHEETS)
def test_the_manuals_picture_is_current(name):
    layout, scope = SHEETS[name]
    kept = (ROOT / "docs" / "images" / f"{name}.svg").read_text("utf-8")
    assert kept == layout.drawn(scope).svg, "Run: make schematics"


def test_a_system_is_drawn_with_its_own_values(tmp_path):
    picture = hansim.Tem(Rint="27k", supply=12).schematic()
    shown = texts(picture._repr_svg_())
    assert shown[shown.index("Rint") + 1] == "27 kΩ"
    assert {"+12 V", "−12 V", "47 nF", "1N4148", "LF256"} <= set(shown)
    picture.save(tmp_path / "new" / "mine.svg")
    assert (tmp_path / "new" / "mine.svg").read_text("utf-8") == picture.svg
    assert {"2.2 pF", "14 pA"} <= set(texts(hansim.Rmpi(Cs="2.2p", Ileak="7p").schematic().svg))


def test_what_cannot_be_drawn_is_refused(tmp_path):
    with pytest.raises(hansim.InputError, match="Did you mean rmpi-channel"):
        hansim.Rmpi().schematic("channel")
    with pytest.raises(hansim.InputError, match=r"end in \.svg"):
        hansim.Tem().schematic().save(tmp_path / "a.png")
    with pytest.raises(hansim.InputError, match="your own"):
        hansim.Tem(netlist=ROOT / "netlists" / "asdm.cir", source="Vin", probe="z").schematic()


def test_a_report_draws_the_circuit_that_ran(tmp_path):
    result = hansim.Tem(Cint="33n").run(hansim.example_ecg().window(0, 0.3), "ideal")
    result.save(tmp_path)
    pictures = re.findall(r'svg\+xml;base64,(.*?)"', (tmp_path / "report.html").read_text("utf-8"))
    assert len(pictures) == 1
    assert "33 nF" in texts(base64.b64decode(pictures[0]))

    # Other parameters, or another built-in netlist, change nothing in what it draws.
    replace(hansim.load_result(tmp_path), params={"Cint": 1e-9}).save(tmp_path)
    assert pictures[0] in (tmp_path / "report.html").read_text("utf-8")


def test_a_users_own_circuit_is_not_drawn_as_ours():
    own = hansim.Tem(
        netlist=ROOT / "tests/blocks/encoders/circuits/soft.cir", source="Vsig", probe="out"
    )
    result = own.with_params({"accuracy": "draft"}).run(hansim.example_ecg().window(0.22, 0.2))
    assert findings_of(result).netlists == {}
