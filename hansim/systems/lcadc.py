"""The level-crossing ADC as a system: its parameters, and one run from signal to scores."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from hansim.base.errors import CircuitError
from hansim.base.parameters import choice, count, flag, quantity
from hansim.base.units import format_quantity
from hansim.blocks.adcs.lcadc import charts
from hansim.blocks.adcs.lcadc.bounded import decode_bounded
from hansim.blocks.adcs.lcadc.converter_input import ConverterInput, converter_input
from hansim.blocks.adcs.lcadc.cubic import decode_cubic
from hansim.blocks.adcs.lcadc.fast import expected_events, track
from hansim.blocks.adcs.lcadc.front_end import FrontEnd
from hansim.blocks.adcs.lcadc.loop import Crossings, Loop
from hansim.blocks.adcs.lcadc.metrics import measure_front_end, measure_lag
from hansim.blocks.adcs.lcadc.spice import FRONT_END_PARTS, track_in_spice
from hansim.blocks.adcs.lcadc.timer import MOST_BITS, measure_words, stamped
from hansim.fidelity.score import MAX_DELAY, Comparison, compare, measure, scored_result
from hansim.model.job import Job
from hansim.model.result import Result
from hansim.model.system import System
from hansim.model.tradeoff import Tradeoff
from hansim.signals.events import Events
from hansim.signals.signal import too_short
from hansim.signals.stimulus import InputRange, Stimulus
from hansim.spice.builtin import builtin_value, builtin_with
from hansim.spice.netlist import Netlist

# Cycles of the bandwidth at each end that a decoder sees from one side only, and are not scored.
_EDGE_CYCLES = 4
_FEWEST_TICKS = 4


def _part(name: str, unit: str, meaning: str) -> Any:
    return quantity(builtin_value("lcadc-front-end", name), unit, meaning)


def _in_loop(name: str, unit: str, meaning: str, low: float, high: float) -> Any:
    return quantity(builtin_value("lcadc-loop", name), unit, meaning, low, high)


class LcAdc(System):
    """An ECG front end, a level-crossing ADC with its timer, and a decoder of its events."""

    name: ClassVar[str] = "lcadc"
    # The exact engine models the whole circuit, so it serves as both fast and ideal.
    engines: ClassVar[Mapping[str, float]] = {"spice": 30.0, "fast": 3600.0, "ideal": 3600.0}

    bits: int = count(int(builtin_value("lcadc-loop", "bits")), "the resolution M", 2, 16)
    timer: float = quantity(14e-6, "s", "the timer's period Tc", 1e-10, 0.01)
    timer_bits: int | None = count(
        None, "the timer's width; auto takes the one that sends fewest bits", 1, MOST_BITS
    )
    decoder: str = choice(("best", "cubic"), "a spline that knows the windows, or the paper's")
    full_scale: float = _in_loop("full_scale", "V", "the range, each side of zero", 1e-3, 1e3)
    delay: float = _in_loop("delay", "s", "the delay of comparator, counter and DAC", 0, 0.01)
    hysteresis: float = _in_loop("hysteresis", "LSB", "the comparators' hysteresis", 0, 4)
    level_error: float = quantity(0, "LSB", "each level's rms error, drawn from the seed", 0, 0.25)
    coarse_step: int = count(
        int(builtin_value("lcadc-loop", "coarse_step")), "LSB in a step on steep slopes", 1, 256
    )
    quick: float = _in_loop("quick", "s", "a slope is steep if an LSB takes less", 1e-7, 1)
    front_end: bool = flag(True, "false feeds the input straight to the converter")
    Chp: float = _part("Chp", "F", "the high-pass's capacitor")
    Rhp: float = _part("Rhp", "Ω", "the high-pass's resistor")
    Rf: float = _part("Rf", "Ω", "the amplifier's feedback resistor")
    Rg: float = _part("Rg", "Ω", "the amplifier's resistor to ground")
    Rlp: float = _part("Rlp", "Ω", "the low-pass's resistor")
    Clp: float = _part("Clp", "F", "the low-pass's capacitor")
    reference: float | None = quantity(
        None, "V", "added to the amplifier's output; auto centres the signal", -1e3, 1e3
    )
    bandwidth: float = quantity(200, "Hz", "the band of the input and the decoder", 1, 1e5)

    def _netlists(self) -> dict[str, Netlist]:
        loop = {"lcadc-loop": builtin_with("lcadc-loop", self.params)}
        front = builtin_with("lcadc-front-end", self.params)
        if self.reference is None:  # it depends on the signal
            front = front.replacing("Vref", front.element("Vref").with_field(3, "auto").text)
        return loop | {"lcadc-front-end": front} if self.front_end else loop

    def _input_range(self) -> InputRange:
        # `converter_input` sets the scale, once it has seen what the front end makes of the signal.
        return InputRange(self.bandwidth, 1e-3)

    def _tradeoff(self, bandwidth: float) -> Tradeoff:
        # No other system has filters ahead of it, so this one's are left out.
        return Tradeoff(
            {"bits": range(4, 11), "timer": (14e-6, 140e-6, 0.5e-3, 1e-3, 2e-3, 4e-3)},
            {"front_end": False, "bandwidth": bandwidth},
        )

    def _tolerances(self, engine: str) -> dict[str, str]:
        loop = {"full_scale": "0.5%", **({"delay": "20%"} if self.delay else {})}
        if not self.front_end:
            return loop
        return {name: "1%" if name[0] == "R" else "5%" for name in FRONT_END_PARTS} | loop

    def _specs(self) -> list[str]:
        # Where the levels happen to fall on the signal moves the SNR by several dB.
        return ["snr_db>=nominal-10", *["front_end_gain=nominal±3%"] * self.front_end]

    def _run(self, stimulus: Stimulus, job: Job) -> Result:
        self._require_sensible(stimulus, job)
        designed, loop = self._as_designed(job), self._loop(job.seed)
        given = converter_input(self, stimulus, job)
        job.details["input"] = given.x.describe()
        crossings, x = self._track(given, loop, job)
        sent = stamped(crossings, self.timer)
        comparison = designed._score(sent, x, timed=True)
        measure(job, comparison)
        job.measure("enob", (job.metrics["snr_db"] - 1.76) / 6.02, "ENOB, from that SNR")
        measure_words(job, crossings, self.timer, self.timer_bits, self.coarse_step > 1)
        measure_lag(job, crossings, x, loop)
        if not job.brief:
            job.charts.append(charts.close_up(comparison, sent, loop))
            job.charts.append(charts.event_rate(sent))
        if front_end := self._front_end():
            measure_front_end(job, front_end, given.source, comparison)
        return scored_result(job, comparison, Events(sent.times, sent.codes[1:].astype(float)))

    def _track(self, given: ConverterInput, loop: Loop, job: Job) -> tuple[Crossings, Stimulus]:
        x = given.x
        expected = expected_events(x.waveform, (x.start, x.stop), loop)
        if job.engine != "spice":
            return track(x.waveform, (x.start, x.stop), loop, expected), x
        return track_in_spice(self, given, loop, expected, job, self._as_designed(job)._score)

    def _score(self, crossings: Crossings, x: Stimulus, timed: bool) -> Comparison:
        """Decode events and lay them over `x`: as the timer gave them, or with their true times."""
        span = (crossings.start, crossings.stop)
        if timed:
            self._require_enough(crossings)
        if self.decoder == "cubic" and timed:
            times, values = crossings.times + self.timer / 2, crossings.values(self.hysteresis)
            codes = decode_cubic(times, values, span, 1 / (16 * self.bandwidth))
        else:
            codes = decode_bounded(
                crossings, self.bandwidth, self.timer, self.hysteresis, self.level_error
            )
        max_delay = MAX_DELAY + self.delay + self.timer
        edge = _EDGE_CYCLES / self.bandwidth + max_delay
        volts = codes.scaled(self._loop(0).lsb, -self.full_scale)
        return compare(x, volts, x.grid(span[0] + edge, span[1] - edge), max_delay)

    def _front_end(self) -> FrontEnd | None:
        if not self.front_end:
            return None
        return FrontEnd(self.Rhp * self.Chp, 1 + self.Rf / self.Rg, self.Rlp * self.Clp)

    def _loop(self, seed: int) -> Loop:
        errors = None
        if self.level_error:
            errors = np.random.default_rng(seed).normal(0, self.level_error, 2**self.bits + 1)
            # The levels keep their order, and the two ends are the references themselves.
            errors = np.pad(np.clip(errors[1:-1], -0.49, 0.49), 1)
        step = (self.coarse_step, self.quick)
        return Loop(self.bits, self.full_scale, self.delay, self.hysteresis, *step, errors)

    def _require_sensible(self, stimulus: Stimulus, job: Job) -> None:
        shortest = 4 * (_EDGE_CYCLES / self.bandwidth + MAX_DELAY + self.delay + self.timer)
        if stimulus.stop - stimulus.start < shortest:
            need = f"The decoder needs {shortest:.3g} s, since it leaves out both ends."
            raise too_short(stimulus.signal, need)
        idle = [name for name in (*FRONT_END_PARTS, "reference") if name in self._changed()]
        if idle and not self.front_end:
            job.warnings.append(f"With front_end=false, nothing uses {', '.join(idle)}.")

    def _require_enough(self, sent: Crossings) -> None:
        if np.count_nonzero(np.diff(sent.times)) + 1 < _FEWEST_TICKS or not np.ptp(sent.crossed()):
            raise CircuitError(
                f"The converter gave {len(sent.times)} events, on too few levels to decode. They "
                f"are {format_quantity(self._loop(0).lsb, 'V')} apart. Raise bits or input_gain."
            )
