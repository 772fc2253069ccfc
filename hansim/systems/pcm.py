"""Clocked PCM, as a system."""

from collections.abc import Mapping
from typing import ClassVar, Self

from hansim.base.parameter import choice
from hansim.base.parameters import assigned, picked, read_settings, with_reference
from hansim.blocks.adcs.pcm.decoder import Dac
from hansim.blocks.adcs.pcm.sampler import Sampler
from hansim.blocks.adcs.pcm.settings import DacSettings, SamplerSettings
from hansim.model.block import Block
from hansim.model.system import System

_TECHNIQUE_SETS = ("sample_rate", "bits", "order", "output_bits", "rounding")
# The note's table III.
TECHNIQUES = {
    "o8": (200.0, 8, 0, None, "down"),
    "t6": (200.0, 6, 0, None, "down"),
    "c8": (100.0, 8, 3, 8, "down"),
    "c7": (100.0, 7, 3, 7, "down"),
    "c7/t6": (100.0, 7, 3, 6, "down"),
    "c6": (100.0, 6, 3, 6, "down"),
}


@with_reference
class Pcm(SamplerSettings, DacSettings, System):
    """Pulse-code modulation: a clocked ADC, and a DAC that joins the samples with a polynomial.

    Example:
        >>> result = hansim.Pcm(sample_rate=500, bits=12).run(hansim.example_ecg().window(0, 1))
        >>> result.metrics["bit_rate"], result.solver.converged
        (6000.0, True)
    """

    name: ClassVar[str] = "pcm"
    engines: ClassVar[Mapping[str, float]] = Sampler.engines

    technique: str = choice(
        ("custom", *TECHNIQUES),
        "a preset from Dotson's paper, which sets the sample rate, the bits and the DAC",
    )

    def blocks(self) -> Mapping[str, Block]:
        return {"adc": picked(Sampler, self), "decoder": picked(Dac, self)}

    def with_params(self, settings: Mapping[str, object]) -> Self:
        # A technique sets its parameters, and a later change to one of them makes it custom.
        values = {name: getattr(self, name) for name in ("technique", *_TECHNIQUE_SETS)}
        for name, value in read_settings(self, settings):
            values[name] = value
            if preset := TECHNIQUES.get(values["technique"]):
                if name == "technique":
                    values.update(zip(_TECHNIQUE_SETS, preset, strict=True))
                elif preset != tuple(values[setting] for setting in _TECHNIQUE_SETS):
                    values["technique"] = "custom"
        return assigned(self, values)
