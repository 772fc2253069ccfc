"""Clocked PCM as a system: its parameters, and one run from signal to scores."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from hansim.base.compiled import Array
from hansim.base.parameters import choice, count, quantity
from hansim.blocks.adcs.pcm import charts, dac, fast, sampling
from hansim.blocks.adcs.pcm.metrics import measure_clipping, measure_tone, require_moving
from hansim.blocks.adcs.pcm.spice import convert_in_spice
from hansim.blocks.adcs.pcm.waves import measure_waves
from hansim.fidelity.bits import measure_bits
from hansim.fidelity.score import MAX_DELAY, Comparison, compare, measure, scored_result
from hansim.model.job import Job
from hansim.model.result import Result
from hansim.model.system import REAL_PARTS, System
from hansim.model.tradeoff import Tradeoff
from hansim.signals.events import Events
from hansim.signals.signal import Signal
from hansim.signals.stimulus import InputRange, Stimulus
from hansim.signals.waveform import Waveform
from hansim.spice.builtin import builtin_value, builtin_with
from hansim.spice.netlist import Netlist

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
# An automatic gain fills this share of the range, which leaves room for the parts' tolerances.
_FILLED = 0.95
# The note gives errors in counts of an 8-bit converter.
_COUNTS = 256
_GOLDEN = (math.sqrt(5) - 1) / 2


def _part(name: str, unit: str, meaning: str) -> Any:
    return quantity(builtin_value("pcm", name), unit, meaning, 1e-15, 1e15, REAL_PARTS)


class Pcm(System):
    """A clocked ADC, and a DAC that joins its samples with a polynomial."""

    name: ClassVar[str] = "pcm"
    engines: ClassVar[Mapping[str, float]] = {"spice": 60.0, "fast": 3600.0, "ideal": 3600.0}

    technique: str = choice(("custom", *TECHNIQUES), "one of Dotson's six; it sets the next five")
    sample_rate: float = quantity(builtin_value("pcm", "sample_rate"), "Hz", "the clock", 1, 1e6)
    bits: int = count(int(builtin_value("pcm", "bits")), "the quantiser's resolution", 1, 24)
    order: int = count(3, "the order of the DAC's polynomial; 0 holds each sample", 0, 3)
    output_bits: int | None = count(None, "the DAC's own resolution; auto is unlimited", 1, 24)
    rounding: str = choice(("nearest", "down"), "a code stands for its step's middle, or its foot")
    full_scale: float = quantity(
        builtin_value("pcm", "full_scale"), "V", "the range, each side of zero", 1e-3, 1e3
    )
    jitter: float = quantity(0, "s", "the clock's rms jitter, drawn from the seed", 0)
    Ron: float = _part("Ron", "Ω", "the sampling switch's resistance")
    Chold: float = _part("Chold", "F", "the hold capacitor")
    Rleak: float = _part("Rleak", "Ω", "the leak that makes it droop")
    bandwidth: float = quantity(
        150, "Hz", "the input's band; past half the clock it aliases", 1, 1e5
    )

    def _store(self, name: str, value: object) -> None:
        """A technique sets its parameters, and a later change to one of them makes it custom."""
        super()._store(name, value)
        if preset := TECHNIQUES.get(self.technique):
            if name == "technique":
                self.__dict__.update(zip(_TECHNIQUE_SETS, preset, strict=True))
            elif preset != tuple(getattr(self, setting) for setting in _TECHNIQUE_SETS):
                self.__dict__["technique"] = "custom"

    def _netlists(self) -> dict[str, Netlist]:
        return {"pcm": builtin_with("pcm", self.params)}

    def _input_range(self) -> InputRange:
        # `_stimulus` sets the scale, from the range as designed.
        return InputRange(self.bandwidth, 1.0)

    def _stimulus(self, signal: Signal, job: Job) -> Stimulus:
        stimulus = super()._stimulus(signal, job)
        if self.input_gain is not None:
            return stimulus
        return stimulus.amplified(_FILLED * self._as_designed(job).full_scale / stimulus.peak)

    def _tradeoff(self, bandwidth: float) -> Tradeoff:
        rates = [round(bandwidth * sixths / 6, 1) for sixths in (4, 5, 6, 7, 8, 12, 16, 24, 48)]
        knobs = {"sample_rate": rates, "bits": (4, 5, 6, 7, 8, 9, 10, 12, 14)}
        return Tradeoff(knobs, {"bandwidth": bandwidth})

    def _tolerances(self, engine: str) -> dict[str, str]:
        parts = {"Ron": "20%", "Chold": "5%", "Rleak": "50%"}
        return {"full_scale": "0.5%", **(parts if engine in REAL_PARTS else {})}

    def _specs(self) -> list[str]:
        return ["gain=nominal±1%", "snr_db>=nominal-3"]

    def _run(self, stimulus: Stimulus, job: Job) -> Result:
        designed, due = self._as_designed(job), sampling.clock(self, stimulus)
        held, codes = self._convert(stimulus, due, job)
        output = designed._output(stimulus, due, codes)
        comparison = self._compare(stimulus, output)
        measure(job, comparison)
        job.measure("events", len(codes), "Samples")
        job.measure("events_per_s", self.sample_rate, "Sample rate")
        measure_clipping(job, held, self.full_scale)
        measure_bits(job, self.sample_rate * self.bits, [codes], len(codes) / self.sample_rate)
        job.measure("three_lead_bit_rate", 3 * job.metrics["bit_rate"], "Bit rate for three leads")
        if "beats" in job.metrics:
            measure_waves(job, stimulus, output, 2 * designed.full_scale / _COUNTS)
        if len(stimulus.tones) == 1:
            measure_tone(job, stimulus, output, self.sample_rate, self.order)
        if not job.brief:
            volts = designed._lsb() * (codes + self._place()) - designed.full_scale
            job.charts.append(charts.close_up(stimulus, Events(due, volts), output, self.order))
        return scored_result(job, comparison, Events(due, codes))

    def _convert(self, stimulus: Stimulus, due: Array, job: Job) -> tuple[Array, Array]:
        """The volts that the quantiser saw, and its codes."""
        u, times = stimulus.waveform, sampling.jittered(self, due, job.seed)
        if job.engine != "spice":
            held = u(times) if job.engine == "ideal" else fast.held_volts(self, u, times)
            return held, sampling.quantised(self, held)

        def error_db(codes: Array) -> float:
            return self._compare(stimulus, self._output(stimulus, due, codes)).error_db

        return convert_in_spice(self, stimulus, times, job, error_db)

    def _place(self) -> float:
        """Where in its step, in LSB, the DAC puts a code."""
        return 0.5 if self.rounding == "nearest" else 0.0

    def _lsb(self) -> float:
        return 2 * self.full_scale / 2**self.bits

    def _output(self, stimulus: Stimulus, due: Array, codes: Array) -> Waveform:
        """What the DAC makes of the codes, in volts."""
        require_moving(codes, stimulus, self.full_scale)
        step = 2.0 ** (self.bits - self.output_bits) if self.output_bits else 0.0
        samples = codes + self._place()
        output = dac.reconstruct(samples, due[0], 1 / self.sample_rate, self.order, step)
        return output.scaled(self._lsb(), self._lsb() * step * self._place() - self.full_scale)

    def _compare(self, stimulus: Stimulus, output: Waveform) -> Comparison:
        period = 1 / self.sample_rate
        # A hold is late by half a period, which is too far for the fit to search.
        late = period / 2 if self.order == 0 else 0.0
        early, reach = output.delayed(-late), MAX_DELAY + min(self.Ron * self.Chold, period)
        # The error depends on where in a period it is read, so the grid visits every part alike.
        periods = self.sample_rate / (8 * self.bandwidth)
        if periods > 2:
            step = period * (math.floor(periods) - 1 + _GOLDEN)
        else:
            step = period / (math.ceil(1 / periods) + _GOLDEN)
        times = np.arange(early.start + reach, min(early.stop - reach, stimulus.stop), step)
        found = compare(stimulus, early, times, reach)
        return replace(found, decoded=output, fit=replace(found.fit, delay=found.fit.delay + late))
