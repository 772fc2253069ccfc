"""The compressed-sensing integrators, as a system."""

from collections.abc import Mapping
from typing import ClassVar

from hansim.base.parameter import choice
from hansim.base.parameters import picked, with_reference
from hansim.blocks.adcs.rmpi.decoder import Recovery
from hansim.blocks.adcs.rmpi.integrators import Integrators
from hansim.blocks.adcs.rmpi.settings import BankSettings, RecoverySettings
from hansim.model.block import Block
from hansim.model.system import System


@with_reference
class Rmpi(BankSettings, RecoverySettings, System):
    """Compressed sensing with leaky switched-capacitor integrators, and its decoder.

    RMPI is random modulation pre-integration. Each channel multiplies a window of samples by random
    signs and sums them, and only those sums, the measurements, are sent.

    Example:
        >>> result = hansim.Rmpi(measurements=48).run(hansim.example_ecg().window(0, 2), "fast")
        >>> round(result.metrics["compression_ratio"], 2)
        2.67
    """

    name: ClassVar[str] = "rmpi"
    engines: ClassVar[Mapping[str, float]] = Integrators.engines

    stimulus: str = choice(
        ("input", "sparse", "tone", "multitone"),
        "what drives the system: your signal, a sparse signal of five tones, one tone to "
        "measure distortion, or many tones to measure the frequency response",
    )

    def blocks(self) -> Mapping[str, Block]:
        bank = picked(Integrators, self, sparse=self.stimulus == "sparse")
        return {"adc": bank, "decoder": picked(Recovery, self)}
