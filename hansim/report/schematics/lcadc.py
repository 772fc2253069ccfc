"""The layouts of netlists/lcadc-front-end.cir and netlists/lcadc-loop.cir."""

from hansim.report.schematics.canvas import Point
from hansim.report.schematics.sheet import Sheet

_CONTROL = (
    "Aone Aoutside Atrip Abusy Arising Astep Adone Aslow1 Aslow2 Aonward Ain_time Aquick Asteep "
    "Aturning Acoarse Abegun Alook Alooked Amark"
)
_COUNTER = "Afar_up Afar_down Aby_one Aby_more Aby_less Akeep Acount Awide Amoved Awidth Bcode"
_DAC = "Bnext Vbottom Vtop Blo Bhi"


def front_end(s: Sheet) -> None:
    s.source("Vin", (0, 0.5))
    s.part("Chp", (0, 0.5), (3, 0.5))
    s.node("hp", (3, 0.5))
    s.part("Rhp", (3, 0.5), (3, -2.3), "left")
    s.wire((3, 0.5), (6.5, 0.5))
    s.opamp("Eamp", (6.5, 0), plus_on_top=True)
    s.wire((6.5, -0.5), (6, -0.5), (6, -2))
    s.node("tap", (6, -1.3), "left")
    s.part("Rf", (9.6, -2), (6, -2), "bottom")
    s.part("Rg", (6, -2), (6, -4.6), "left")
    s.wire((9, 0), (9.6, 0), (9.6, -2))
    s.node("amp", (9.6, 0))
    s.part("Vref", (13, 0), (9.6, 0))
    s.node("shifted", (13, 0))
    s.part("Rlp", (13, 0), (17, 0))
    s.part("Clp", (17, 0), (17, -2.8), "right")
    s.wire((17, 0), (19, 0))
    s.terminal("x", (19, 0), "right")
    s.ground((3, -2.3), (6, -4.6), (17, -2.8))
    for x, stage in ((2, "High-pass"), (8, "Amplifier"), (16, "Low-pass")):
        s.remark((x, -5.9), stage)


def loop(s: Sheet) -> None:
    s.source("Vx", (0, 0))
    s.comparators("Acompare", (4.5, 1.5), (4.5, -1.5))
    s.wire((0, 0), (4, 0))
    s.wire((4.5, 1), (4, 1), (4, -1), (4.5, -1))
    control: dict[str, Point] = {"inc": (9, 1.5), "dec": (9, -1.5), "mark": (12, 2.3)}
    for node in ("inc", "dec"):
        s.wire((7, control[node][1]), control[node])
        s.node(node, (8, control[node][1]))
    s.wire((12, 2.3), (12, 3.3))
    s.terminal("mark", (12, 3.3), "top")
    counter: dict[str, Point] = {"code": (21, -2.3), "width": (23, -2.3)}
    for node, y in (("step", 1.5), ("rising", 0.5), ("coarse", -0.5), ("will_be_coarse", -1.5)):
        control[node], counter[node] = (15, y), (19.5, y)
        s.wire(control[node], counter[node])
        s.node(node, (17.25, y))
    s.group(_CONTROL, "Control logic", (9, -2.3), (15, 2.3), control, delay="s", quick="s")
    s.group(_COUNTER, "Up/down counter", (19.5, -2.3), (24.5, 2.3), counter, coarse_step="LSB")
    dac: dict[str, Point] = {
        "lo": (9, -4.3),
        "hi": (9, -5.7),
        "code": (15, -4.3),
        "width": (15, -5.7),
    }
    s.group(_DAC, "DAC", (9, -6.4), (15, -3.6), dac, bits="", full_scale="V", hysteresis="LSB")
    for node in ("code", "width"):
        s.wire(counter[node], (counter[node][0], dac[node][1]), dac[node])
        s.node(node, (17.25, dac[node][1]))
    for node, x, y in (("lo", 3, -2), ("hi", 1.8, 2)):
        s.wire(dac[node], (x, dac[node][1]), (x, y), (4.5, y))
        s.node(node, (8, dac[node][1]))
