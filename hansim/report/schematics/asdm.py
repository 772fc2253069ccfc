"""The layout of netlists/asdm.cir."""

from hansim.report.schematics.sheet import Sheet


def modulator(s: Sheet) -> None:
    _summer(s)
    _integrator(s)
    _trigger(s)
    s.wire((24.5, -1), (24.5, 4.2), (3.5, 4.2), (3.5, 3.6))
    for x, stage in ((4.5, "Summer"), (12, "Integrator"), (21, "Schmitt trigger and clamp")):
        s.remark((x, -5), stage)


def _summer(s: Sheet) -> None:
    s.source("Vin", (0, 0.5))
    s.part("Ra1", (0, 0.5), (3, 0.5), "bottom")
    s.part("Ra2", (3.5, 3.6), (3.5, 1.2), "left")
    s.wire((3, 0.5), (4.5, 0.5))
    s.wire((3.5, 1.2), (3.5, 0.5))
    s.node("mix", (4.1, 0.5))
    s.opamp("XU1", (4.5, 0), plus_on_top=True)
    s.wire((4.5, -0.5), (4, -0.5), (4, -2.6))
    s.node("tap", (4, -1.5), "left")
    s.part("Ra3", (4, -2.6), (1, -2.6), "bottom")
    s.ground((1, -2.6))
    s.part("Ra4", (7.6, -2.6), (4, -2.6), "bottom")
    s.wire((7, 0), (7.6, 0), (7.6, -2.6))
    s.node("sum", (7.6, 0))


def _integrator(s: Sheet) -> None:
    s.part("Rint", (7.6, 0), (11, 0))
    s.opamp("XU2", (11.5, -0.5))
    s.wire((11.5, 0), (11, 0), (11, 2.2))
    s.node("hold", (11, 0), "bottom")
    s.wire((11.5, -1), (11, -1), (11, -1.6))
    s.ground((11, -1.6))
    s.part("Cint", (11, 2.2), (14.6, 2.2))
    s.wire((14.6, 2.2), (14.6, -0.5), (14, -0.5))
    s.node("y", (14.6, -0.5), "bottom")


def _trigger(s: Sheet) -> None:
    s.part("Rin", (14.6, -0.5), (18, -0.5))
    s.opamp("XU3", (18.5, -1), plus_on_top=True)
    s.wire((18.5, -0.5), (18, -0.5), (18, 2.2))
    s.node("trip", (18, -0.5), "bottom")
    s.wire((18.5, -1.5), (18, -1.5), (18, -2.1))
    s.ground((18, -2.1))
    s.part("Rfb", (24.5, 2.2), (18, 2.2))
    s.wire((21, -1), (22, -1))
    s.node("drive", (21.6, -1))
    s.part("Rclamp", (22, -1), (24.5, -1))
    s.wire((24.5, -1), (27.8, -1))
    s.part("D1", (24.5, -1), (24.5, -3.6), "left")
    s.part("D2", (26, -3.6), (26, -1), "right")
    s.ground((24.5, -3.6), (26, -3.6))
    s.terminal("z", (27.8, -1), "right")
