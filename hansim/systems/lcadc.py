"""The level-crossing ADC, as a system."""

from collections.abc import Mapping
from typing import ClassVar

from hansim.base.parameters import picked, with_reference
from hansim.blocks.adcs.lcadc.decoder import SplineDecoder
from hansim.blocks.adcs.lcadc.settings import SplineSettings, TrackerSettings
from hansim.blocks.adcs.lcadc.tracker import Tracker
from hansim.model.block import Block
from hansim.model.system import System


@with_reference
class LcAdc(TrackerSettings, SplineSettings, System):
    """An ECG front end, a level-crossing ADC with its timer, and a decoder of its events.

    Run alone, its scores judge only the converter: the output is compared with the signal after the
    front end. `overall_prdn_percent` includes the front end's error too, and so do the scores of a
    chain with more blocks.

    Example:
        >>> result = hansim.LcAdc(bits=6).run(hansim.example_ecg().window(0, 2), "fast")
        >>> result.metrics["prdn_percent"] < result.metrics["overall_prdn_percent"]
        True
    """

    name: ClassVar[str] = "lcadc"
    engines: ClassVar[Mapping[str, float]] = Tracker.engines

    def blocks(self) -> Mapping[str, Block]:
        return {"adc": picked(Tracker, self), "decoder": picked(SplineDecoder, self)}
