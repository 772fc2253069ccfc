"""The time encoder, the skin link and the decoder, as a system."""

from collections.abc import Mapping
from typing import ClassVar

from hansim.base.parameters import picked, with_reference
from hansim.blocks.decoders.settings import DecoderSettings
from hansim.blocks.encoders.encoder import TimeEncoder
from hansim.blocks.encoders.settings import EncoderSettings
from hansim.blocks.link.link import SkinLink
from hansim.blocks.link.settings import LinkSettings
from hansim.model.block import Block
from hansim.model.system import System
from hansim.systems.tem import decoder_of


@with_reference
class Link(LinkSettings, EncoderSettings, DecoderSettings, System):
    """A time encoder's edges, sent as pulses over the skin, timed by a counter and decoded.

    It also takes every argument of `Tem`, for its encoder and decoder.

    Example:
        >>> result = hansim.Link(clock="1MHz").run(hansim.example_ecg().window(0, 1), "ideal")
        >>> result.metrics["lost_pulses"]
        0
    """

    name: ClassVar[str] = "link"
    engines: ClassVar[Mapping[str, float]] = TimeEncoder.engines

    def blocks(self) -> Mapping[str, Block]:
        return {
            "encoder": picked(TimeEncoder, self),
            "link": picked(SkinLink, self),
            "decoder": decoder_of(self),
        }
