"""The time encoder and its decoder, as a system."""

from collections.abc import Mapping
from typing import ClassVar, cast

from hansim.base.errors import InputError
from hansim.base.parameters import picked, with_reference
from hansim.blocks.decoders.decoder import TimeDecoder
from hansim.blocks.decoders.settings import LEVEL_VOLTS, DecoderSettings
from hansim.blocks.encoders.encoder import TimeEncoder
from hansim.blocks.encoders.settings import EncoderSettings, own_netlist
from hansim.model.block import Block
from hansim.model.system import System


@with_reference
class Tem(EncoderSettings, DecoderSettings, System):
    """A time encoder (an asynchronous sigma-delta modulator of LF256 op-amps), and its decoder.

    The encoder has no clock. It carries the signal in its trigger times: the instants at which its
    two-level output, z, switches.

    `circuit="micropower"` gives a modulator of nanopower parts on a coin cell.

    For an encoder of your own, give its `netlist`, `source` and `probe`. Its parts and parameters
    then take the place of ours. For a vendor's op-amp in our circuit, give its file as `opamp`.
    An integrate-and-fire or FM encoder needs `decoder="rate"`.

    Example:
        >>> result = hansim.Tem(delta=0.15).run(hansim.example_ecg().window(0, 1), "ideal")
        >>> round(result.metrics["idle_frequency_hz"])
        1000
    """

    name: ClassVar[str] = "tem"
    engines: ClassVar[Mapping[str, float]] = TimeEncoder.engines

    def blocks(self) -> Mapping[str, Block]:
        return {"encoder": picked(TimeEncoder, self), "decoder": decoder_of(self)}


def decoder_of(system: EncoderSettings) -> TimeDecoder:
    """A parameter b in a user's netlist is that circuit's own, and does not scale the decoder."""
    own = own_netlist(system)
    return picked(TimeDecoder, system, b=LEVEL_VOLTS if own and "b" in own.parts else system.b)


def time_encoding(system: object = None) -> Tem:
    """The `system` argument of a function that serves time encoders alone. By default, `Tem()`."""
    if system is None:
        return Tem()
    if not (isinstance(system, EncoderSettings) and isinstance(system, DecoderSettings)):
        raise InputError(f"system must be a time encoder, such as hansim.Tem(), not {system!r}.")
    return cast(Tem, system)
