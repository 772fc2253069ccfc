"""What enters the converter: the stimulus after the front end, scaled to fill its range."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from hansim.base.errors import CircuitError
from hansim.blocks.adcs.lcadc.front_end import FrontEnd
from hansim.model.job import Job
from hansim.signals.stimulus import Stimulus, extremes

if TYPE_CHECKING:
    from hansim.systems.lcadc import LcAdc

# An automatic gain fills this share of the range, which leaves room for the parts' tolerances.
FILLED = 0.95


@dataclass(frozen=True, eq=False)
class ConverterInput:
    """`source` drives the circuit, and `x` is at the comparators, moved there by `reference`."""

    source: Stimulus
    x: Stimulus
    reference: float


def converter_input(adc: "LcAdc", stimulus: Stimulus, job: Job) -> ConverterInput:
    """The gain and the reference are those that suit the board as designed."""
    designed = adc._as_designed(job)
    x = _through(designed._front_end(), stimulus)
    low, high = extremes(x.waveform, x.start, x.stop)
    reference = adc.reference if adc.front_end else 0.0
    shift = -(low + high) / 2 if reference is None else reference
    factor = 1.0
    if adc.input_gain is None:
        if reference is None:
            factor = FILLED * designed.full_scale / (high + shift)
            shift *= factor
        elif abs(shift) < designed.full_scale:
            factor = FILLED * min(
                (designed.full_scale - side * shift) / (side * end)
                for side, end in ((-1, low), (1, high))
                if side * end > 0
            )
    if designed._front_end() != adc._front_end():
        x = _through(adc._front_end(), stimulus)
        low, high = extremes(x.waveform, x.start, x.stop)
    source = stimulus.amplified(factor)
    _require_in_range(adc, source, factor * low + shift, factor * high + shift)
    return ConverterInput(source, _shifted(x.amplified(factor), shift), shift)


def _through(front_end: FrontEnd | None, stimulus: Stimulus) -> Stimulus:
    if front_end is None:
        return stimulus
    x = front_end.output(stimulus.waveform)
    clean = x if stimulus.clean is stimulus.waveform else front_end.output(stimulus.clean)
    # The high-pass takes the mean away.
    centre = stimulus.centre + float(stimulus.clean.coefficients.mean()) / stimulus.gain
    gain = front_end.gain * stimulus.gain
    return replace(stimulus, waveform=x, clean=clean, gain=gain, centre=centre)


def _shifted(x: Stimulus, volts: float) -> Stimulus:
    waveform = x.waveform.scaled(1, volts)
    clean = waveform if x.clean is x.waveform else x.clean.scaled(1, volts)
    return replace(x, waveform=waveform, clean=clean, centre=x.centre - volts / x.gain)


def _require_in_range(adc: "LcAdc", source: Stimulus, low: float, high: float) -> None:
    if max(-low, high) >= adc.full_scale:
        amplifier = ", which the amplifier multiplies by 1 + Rf/Rg" if adc.front_end else ""
        raise CircuitError(
            f"The signal goes beyond full scale: it runs from {low:.4g} V to {high:.4g} V at the "
            f"converter, whose counter ends at ±{adc.full_scale:g} V. Lower input_gain (now "
            f"{source.gain:.4g}{amplifier}), or leave it and the reference on auto."
        )
