"""The layouts of netlists/rmpi.cir."""

from hansim.report.schematics.sheet import Sheet


def half(s: Sheet) -> None:
    for switch, node, y, side in (("S1a", "same", 1, "top"), ("S1b", "other", -1, "bottom")):
        s.terminal(node, (0, y), "left")
        s.part(switch, (0, y), (3, y), side)
    s.wire((3, 1), (3, -1))
    s.wire((3, 0), (4.5, 0))
    s.node("top", (4.5, 0))
    s.part("Cs", (4.5, 0), (8, 0))
    s.wire((8, 0), (11, 0))
    s.node("bottom", (8, 0))
    s.terminal("gate", (9.5, 3), "top")
    s.part("Cq", (9.5, 3), (9.5, 0), "right")
    s.part("S4", (11, 0), (14.5, 0))
    for name, x in (("S2", 4.5), ("S3", 8), ("Ibottom", 11), ("Iv", 14.5)):
        s.part(name, (x, 0), (x, -3), "right")
        s.ground((x, -3))
    s.wire((14.5, 0), (18, 0), (18, -2.4))
    s.part("Cf", (18, 0), (24, 0))
    s.part("S5", (18, -2.4), (21, -2.4))
    s.part("S6", (21, -2.4), (24, -2.4))
    s.node("tee", (21, -2.4))
    s.part("S7", (21, -2.4), (21, -5), "right")
    s.ground((21, -5))
    s.wire((24, -2.4), (24, 3))
    s.wire((18, 0), (18, 3))
    s.terminal("v", (18, 3), "top")
    s.terminal("out", (24, 3), "top")
    s.remark((21, 3), "to the op-amp")
    switches = s.settings(Ron="Ω", Roff="Ω")
    s.remark((8, -5), f"A switch is closed while its (clock) is high: {switches}")


def channel(s: Sheet) -> None:
    for name, up, inputs, v, out in (
        ("Xp", 1, ("xn", "xp"), "vp", "outn"),
        ("Xn", -1, ("xp", "xn"), "vn", "outp"),
    ):
        far, near, middle = 3.7 * up, 2.1 * up, 2.9 * up
        pins = [(2, far), (2, near), (9, near), (9, far)]
        s.box(name, "Half channel", (2, middle - 1.4), (9, middle + 1.4), pins, Cs="F", Cf="F")
        s.pin_names(name, "right", "right", "left", "left")
        s.bus(name, (5.5, 4.3 * up), (5.5, 5.1 * up), "top" if up > 0 else "bottom")
        for node, y in zip(inputs, (far, near), strict=True):
            s.wire((0.5, y), (2, y))
            s.terminal(node, (0.5, y), "left")
        s.wire((9, near), (11, near), (11, up), (12.5, up))
        s.node(v, (10, near))
        s.wire((9, far), (20, far), (20, up), (19, up))
        s.node(out, (15, far))
    amp = [(12.5, 1), (12.5, -1), (19, -1), (19, 1), (19, 0)]
    s.box("Xamp", "Op-amp", (12.5, -1.5), (19, 1.5), amp, gain="", offset="V", swing="V")
    s.pin_names("Xamp", "right", "right", "left", "left", "left")
    s.wire((19, 0), (21.5, 0))
    s.terminal("y", (21.5, 0), "right")
