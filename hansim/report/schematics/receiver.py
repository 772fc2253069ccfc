"""The layouts of the blocks in netlists/link/receiver.inc and netlists/link/schmitt.inc."""

from hansim.report.schematics.sheet import Sheet


def gain_control(s: Sheet) -> None:
    s.lead("in", (0, 0), (2, 0))
    s.box("Bsense", "Rectifier", (2, -0.8), (5, 0.8), [None, (5, 0), (2, 0)])
    s.link("first", (5, 0), (9, 0))
    s.part("Gsecond", (15.5, -3), (15.5, 0), "left")
    s.ground((15.5, -3))
    s.link("share", (15.5, 0), (22, 0))
    for name, x in (("Rfirst", 6.5), ("Cfirst", 9), ("Rsecond", 17), ("Csecond", 19.7)):
        s.part(name, (x, 0), (x, -3), "right")
        s.ground((x, -3))
    s.wire((1, 0), (1, 2), (22, 2))
    pins = [(25.5, 1), None, (22, 2), (22, 0)]
    s.box("Bgain", "in ÷ share", (22, -0.6), (25.5, 2.6), pins, reach="")
    s.lead("out", (26.5, 1), (25.5, 1))


def am_detector(s: Sheet) -> None:
    s.terminal("in", (0, 0), "left")
    s.part("Drectify", (0, 0), (3.5, 0))
    s.link("half", (3.5, 0), (6.5, 0))
    s.part("Rload", (3.5, 0), (3.5, -2.8), "right")
    s.ground((3.5, -2.8))
    s.block("Xsmooth", "Bessel low-pass", (6.5, 0), (11, 0), corner="Hz", gain="")
    s.lead("d", (12, 0), (11, 0))


def fm_detector(s: Sheet) -> None:
    s.lead("in", (0, 0), (1, 0))
    s.block("Blimit", "Limiter", (1, 0), (4, 0), knee="V")
    s.link("limited", (4, 0), (13, 0))
    s.wire((5, 0), (5, -3), (6, -3))
    s.block("Xtank", "Quadrature tank", (6, -3), (10.5, -3), carrier="Hz", tank_q="")
    s.link("lagged", (10.5, -3), (14.75, -3))
    s.wire((14.75, -3), (14.75, -1.1))
    s.block("Bmix", "Multiplier", (13, 0), (16.5, 0), (14.75, -1.1), offset="V", gain="")
    s.link("product", (16.5, 0), (19, 0))
    s.block("Xsmooth", "Bessel low-pass", (19, 0), (23.5, 0), corner="Hz")
    s.lead("d", (24.5, 0), (23.5, 0))


def schmitt(s: Sheet) -> None:
    s.terminal("d", (0, 0.5), "left")
    s.part("Rinput", (0, 0.5), (4, 0.5))
    s.opamp("XU", (5.5, 0), plus_on_top=True)
    s.link("trip", (4, 0.5), (5.5, 0.5))
    s.wire((4, 0.5), (4, 2.6))
    s.part("Rfeedback", (9, 2.6), (4, 2.6))
    s.wire((9, 2.6), (9, 0))
    s.lead("q", (10.5, 0), (8, 0))
    s.wire((5.5, -0.5), (4, -0.5))
    s.node("reference", (4, -0.5), "left")
    s.part("Vreference", (4, -0.5), (4, -3.2), "left")
    s.ground((4, -3.2))
