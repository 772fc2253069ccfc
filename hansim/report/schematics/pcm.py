"""The layout of netlists/pcm.cir."""

from hansim.report.schematics.sheet import Sheet


def chain(s: Sheet) -> None:
    s.source("Vin", (0, 0))
    s.part("Strack", (0, 0), (3, 0))
    s.imply("Vtrack")
    s.wire((3, 0), (8, 0))
    s.node("held", (4.25, 0))
    for name, x in (("Chold", 3), ("Rleak", 5.5)):
        s.part(name, (x, 0), (x, -2.8), "right")
        s.ground((x, -2.8))
    s.block("Bcode", "Quantiser", (8, 0), (12.5, 0), bits="", full_scale="V")
    pins = {"code": (14.5, 0), "kept": (18, 0), "latch": (16.25, -1.1)}
    s.group("Blatch Ckept Rkept", "Register", (14.5, -1.1), (18, 1.1), pins)
    s.wire((16.25, -1.1), (16.25, -2.2))
    s.source("Vlatch", (16.25, -2.2), "bottom")
    s.block("Bdac", "Zero-order DAC", (20, 0), (24.5, 0), lsb="V")
    s.link("code", (12.5, 0), (14.5, 0))
    s.link("kept", (18, 0), (20, 0))
    s.wire((24.5, 0), (25.5, 0))
    s.terminal("out", (25.5, 0), "right")
    s.remark((3.5, -4.2), f"Sample-and-hold: {s.settings(Ron='Ω')}")
    s.remark((13, -4.2), f"Both clocks: {s.settings(sample_rate='Hz')}")
    s.remark((22.25, -4), "Higher orders are worked", "out from these codes")
