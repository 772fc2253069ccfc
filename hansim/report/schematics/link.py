"""The layouts of netlists/link.cir, and of the blocks that send and carry the pulses."""

from hansim.report.schematics.sheet import Sheet


def chain(s: Sheet) -> None:
    _sending_row(s)
    s.wire((21.5, 0), (23, 0), (23, -4), (0, -4), (0, -6.5), (1.5, -6.5))
    s.node("rx", (22.25, 0))
    _receiving_row(s, -6.5)


def _sending_row(s: Sheet) -> None:
    s.source("Vz", (0, 0))
    s.wire((0, 0), (1.5, 0))
    s.block("Xshaper", "Pulse shaper", (1.5, 0), (6, 0), corner="Hz")
    s.link("s", (6, 0), (8, 0))
    title = f"{s.scope.elements['xmodulator'].model.upper()} modulator"
    pins = [(8, 0), (12.5, 0), (10.25, -1.1)]
    s.box("Xmodulator", title, (8, -1.1), (12.5, 1.1), pins, carrier="Hz")
    s.link("m", (12.5, 0), (15.5, 0))
    title = s.scope.elements["xchannel"].model.capitalize()
    pins = [(15.5, 0), (17.3, -1.1), (19.7, -1.1), (21.5, 0)]
    s.box("Xchannel", title, (15.5, -1.1), (21.5, 1.1), pins)
    for source, x in (("Vothers", 10.25), ("Vnoise", 17.3), ("Vcontact", 19.7)):
        s.wire((x, -1.1), (x, -2.1))
        s.source(source, (x, -2.1), "bottom")


def _receiving_row(s: Sheet, y: float) -> None:
    s.block("Xfilter", "Ceramic filter", (1.5, y), (6, y), centre="Hz", width="Hz")
    s.link("tuned", (6, y), (8, y))
    if "xagc" in s.scope.elements:
        s.block("Xagc", "Gain control", (8, y), (11.5, y), tau="s")
    else:
        pins = [(11.5, y), None, (8, y), None]
        s.box("Ebypass", "No gain\ncontrol", (8, y - 1.1), (11.5, y + 1.1), pins)
    s.link("steady", (11.5, y), (13.5, y))
    title = f"{s.scope.elements['xdetector'].model[:2].upper()} detector"
    s.block("Xdetector", title, (13.5, y), (17.5, y), corner="Hz")
    s.link("d", (17.5, y), (19, y))
    s.block("Xschmitt", "Schmitt trigger", (19, y), (23, y), low="V", high="V")
    s.wire((23, y), (24, y))
    s.terminal("q", (24, y), "right")


def shaper(s: Sheet) -> None:
    s.lead("z", (0, 0), (1, 0))
    s.block("Xsmooth", "Low-pass", (1, 0), (5, 0), f="Hz", q="")
    s.link("mid", (5, 0), (7, 0))
    s.block("Xslope", "Band-pass", (7, 0), (11, 0), f="Hz", q="", gain="")
    s.link("slope", (11, 0), (13, 0))
    s.block("Bsize", "Full-wave\nrectifier", (13, 0), (16.5, 0))
    s.lead("s", (17.5, 0), (16.5, 0))


def am(s: Sheet) -> None:
    s.lead("s", (2.5, 0), (4, 0))
    _carrier(s, "Carrier, scaled by s", 4, amplitude="V", rest="")
    s.formula("Bout", (7, -2.6))


def fm(s: Sheet) -> None:
    s.part("Gturn", (3, -3), (3, 0), "left")
    s.part("Cturn", (5, 0), (5, -3), "right")
    s.ground((3, -3), (5, -3))
    s.link("angle", (3, 0), (8, 0))
    _carrier(s, "Carrier, turned by angle", 8, deviation="Hz")
    s.formula("Bout", (7, -4.6))


def _carrier(s: Sheet, title: str, x: float, **shown: str) -> None:
    pins = [(x + 6, 0.6), (x + 6, -0.6), (x, 0)]
    s.box("Bout", title, (x, -1.3), (x + 6, 1.3), pins, carrier="Hz", **shown)
    s.lead("out", (x + 7.5, 0.6), pins[0])
    s.lead("ref", (x + 7.5, -0.6), pins[1])


def divider(s: Sheet) -> None:
    for port, first, node, second, y in (
        ("in", "Rsource", "sent", "Rsignal", 0),
        ("noise", "Rgenerator", "hiss", "Rnoise", -2.6),
    ):
        s.terminal(port, (0, y), "left")
        s.part(first, (0, y), (4, y))
        s.node(node, (4, y))
        s.part(second, (4, y), (8, y))
    s.wire((8, 0), (8, -2.6))
    s.part("Rload", (10, 0), (10, -2.6), "right")
    s.ground((10, -2.6))
    s.lead("out", (12.5, 0), (8, 0))


def skin(s: Sheet) -> None:
    s.part("Esensor", (0, 0), (0, -3), "left")
    _return_path(s, "sensor", 0)
    s.link("drive", (0, 0), (2, 0))
    _electrode(s, "Xsend", 2)
    s.link("near", (5, 0), (6.5, 0))
    s.part("Rbody", (6.5, 0), (9, 0))
    s.link("far", (9, 0), (13, 0))
    s.part("Cbody", (9.5, 0), (9.5, -3), "left")
    s.part("Rleak", (11, 0), (11, -3), "right")
    s.ground((9.5, -3), (11, -3))
    _electrode(s, "Xtake", 13)
    s.link("pickup", (16, 0), (18.5, 0))
    s.wire((18.5, 0), (20, 0))
    s.part("Cload", (18.5, 0), (18.5, -3), "left")
    s.part("Rload", (20, 0), (20, -3), "right")
    _return_path(s, "receiver", 18.5)
    s.part("Ereceiver", (24, 0), (24, -3), "right")
    s.terminal("out", (24, 0), "top")
    s.terminal("noise", (24, -3), "bottom")
    for x, stage in ((0.75, "Sensor"), (9.5, "Body"), (19.25, "Receiver")):
        s.remark((x, -7.3), stage)


def _electrode(s: Sheet, name: str, x: float) -> None:
    pins = [(x, 0), (x + 3, 0), (x + 1.5, -0.8)]
    s.box(name, "Electrode", (x, -0.8), (x + 3, 0.8), pins, c="F")
    s.wire(pins[2], (x + 1.5, -1.6))
    s.terminal("contact", (x + 1.5, -1.6), "bottom")


def _return_path(s: Sheet, device: str, x: float) -> None:
    s.wire((x, -3), (x + 1.5, -3))
    s.node(f"{device}_ground", (x, -3), "left")
    s.part(f"C{device}", (x, -3), (x, -6), "left")
    s.part(f"R{device}", (x + 1.5, -3), (x + 1.5, -6), "right")
    s.ground((x, -6), (x + 1.5, -6))
