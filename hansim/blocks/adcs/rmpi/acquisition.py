"""One run's measurements, and what each compensation makes of them."""

from dataclasses import dataclass

from hansim.base.compiled import Array
from hansim.blocks.adcs.rmpi.bank import Readout
from hansim.blocks.adcs.rmpi.decoding import Recover, reconstruct
from hansim.blocks.adcs.rmpi.plan import Plan
from hansim.blocks.adcs.rmpi.response import Response, calibrated, from_part_values


@dataclass(frozen=True, eq=False)
class Acquisition:
    """`analog` holds the windows of `samples`, and after them those of the calibration, if any."""

    plan: Plan
    samples: Array
    analog: Readout
    engine: str

    @property
    def compensation(self) -> str:
        """The one that is used. Ideal integrators need none."""
        return "none" if self.engine == "ideal" else self.plan.board.compensation

    @property
    def signal(self) -> Readout:
        """The signal's measurements before the ADC."""
        return self.analog.of_windows(slice(len(self.samples)))

    @property
    def calibration(self) -> Readout:
        return self.plan.digitised(self.analog.of_windows(slice(len(self.samples), None)))

    @property
    def received(self) -> Readout:
        """What the decoder gets. A channel that saturated in calibration is of no use after it."""
        volts, saturated = self.plan.digitised(self.signal)
        return Readout(volts, saturated | self.calibration.saturated.any(axis=0))

    def response(self, compensation: str) -> Response:
        plan = self.plan
        if compensation == "calibrated":
            return calibrated(self.calibration, plan.steps, plan.calibration_total)
        return from_part_values(compensation, plan.design, plan.period, plan.steps)

    def decode(
        self, recover: Recover, compensation: str, windows: int | None = None, channels: int = 0
    ) -> Array:
        """Samples indexed [window, step]: if asked, the first windows, from the first channels."""
        readout = Readout(*(part[:windows, : channels or None] for part in self.received))
        # A measured offset is as noisy as the measurement that it corrects.
        readings = 2 if compensation == "calibrated" else 1
        noise = readings * self.plan.noise_variance(
            self.plan.board.noise and self.engine != "ideal"
        )
        return reconstruct(recover, self.plan.chips, readout, self.response(compensation), noise)
