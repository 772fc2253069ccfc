"""An amplifier, as a system."""

from collections.abc import Mapping
from typing import ClassVar

from hansim.base.parameters import with_reference
from hansim.blocks.analog.amplifier import Amplifier, amplifier_of
from hansim.blocks.analog.settings import AnalogSettings
from hansim.model.block import Block
from hansim.model.system import System


@with_reference
class Analog(AnalogSettings, System):
    """An amplifier or filter with an analog output, fed the signal at its real size in volts.

    By default it is the built-in ECG amplifier. For your own, give its `netlist`, its `probe`, and
    either its `source` or its `electrodes`. The netlist's parts are parameters too, such as `Rhp`.

    Example:
        >>> result = hansim.Analog(Rgn="20k").run(hansim.example_ecg().window(0, 2), "fast")
        >>> round(result.metrics["passband_gain"])
        102
    """

    name: ClassVar[str] = "analog"
    engines: ClassVar[Mapping[str, float]] = Amplifier.engines

    def blocks(self) -> Mapping[str, Block]:
        return {"amplifier": amplifier_of(self)}
