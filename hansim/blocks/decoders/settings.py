"""The time decoder's parameters. The encoder has two of them too."""

from typing import Any

from hansim.base.parameter import Setting, choice, flag, quantity
from hansim.base.parameters import Parameters
from hansim.blocks.decoders.decoding import ALL_DECODERS

LEVEL_VOLTS = 0.6


def level_parameter() -> Any:
    return quantity(
        LEVEL_VOLTS,
        "V",
        "the amplitude of the encoder's two-level output z, which the ideal engine uses and "
        "every decoder assumes",
    )


def band_parameter() -> Any:
    return quantity(300, "Hz", "the bandwidth of the input filter and of the decoder", 1, 1e5)


class DecoderSettings(Parameters):
    b: Setting[float] = level_parameter()
    bandwidth: Setting[float] = band_parameter()
    decoder: str = choice(
        ALL_DECODERS, "the method that recovers the signal from the encoder's switching times"
    )
    dead_time: Setting[float | None] = quantity(
        None,
        "s",
        "the time in each period during which the encoder ignores its input, for "
        "decoder=rate; auto fits it to your netlist",
        0,
    )
    equalise: bool = flag(
        False, "whether the decoder measures your netlist's frequency response and undoes it"
    )
    invert: bool = flag(
        False, "whether to negate the decoded signal; the built-in LF256 circuit inverts its input"
    )
