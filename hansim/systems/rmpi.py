"""The compressed-sensing integrator as a system: its parameters, and one run to its scores."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from hansim.base.compiled import Array
from hansim.base.parameters import POSITIVE, choice, count, flag, quantity
from hansim.blocks.adcs.rmpi import charts, checks
from hansim.blocks.adcs.rmpi.acquisition import Acquisition
from hansim.blocks.adcs.rmpi.bank import Readout, joined
from hansim.blocks.adcs.rmpi.decoding import DECODERS, PRIORS, Solver, choose_solver
from hansim.blocks.adcs.rmpi.fast import acquire_fast, trace_fast
from hansim.blocks.adcs.rmpi.inputs import sparse_stimulus, within_swing
from hansim.blocks.adcs.rmpi.metrics import measure_models, measure_traffic
from hansim.blocks.adcs.rmpi.plan import Plan, make_plan
from hansim.blocks.adcs.rmpi.response import COMPENSATIONS, ideal, snr_db
from hansim.blocks.adcs.rmpi.spice import acquire_in_spice
from hansim.fidelity.score import Comparison, compare, measure, scored_result
from hansim.model.job import Job
from hansim.model.result import Result
from hansim.model.system import REAL_PARTS, System
from hansim.model.tradeoff import Tradeoff
from hansim.signals.bandlimit import band_limited
from hansim.signals.signal import Signal
from hansim.signals.stimulus import InputRange, Stimulus
from hansim.spice.builtin import builtin_value, builtin_with
from hansim.spice.netlist import Netlist

_AMPLITUDE = 0.3
_ECG_RATE = 360.0


def _part(name: str, unit: str, meaning: str, low: float = POSITIVE, high: float = math.inf) -> Any:
    engines = () if name in ("Cs", "Cf") else REAL_PARTS
    return quantity(builtin_value("rmpi", name), unit, meaning, low, high, engines)


class Rmpi(System):
    """Leaky switched-capacitor integrators that compress a signal, and their decoder."""

    name: ClassVar[str] = "rmpi"
    engines: ClassVar[Mapping[str, float]] = {"spice": 60.0, "fast": 3600.0, "ideal": 3600.0}

    Cs: float = _part("Cs", "F", "each sampling capacitor", 1e-15, 1e-6)
    Cf: float = _part("Cf", "F", "each integrating capacitor", 1e-15, 1e-6)
    Roff: float = _part("Roff", "Ω", "an open switch's resistance", 1e6, 1e15)
    Ron: float = _part("Ron", "Ω", "a closed switch's resistance", 0.1, 1e5)
    Ileak: float = _part("Ileak", "A", "the junction leakage at each switch terminal", 0, 1e-6)
    Ad: float = _part("Ad", "", "the op-amp's gain", 10, 1e9)
    Voff: float = _part("Voff", "V", "the op-amp's offset", -0.1, 0.1)
    injection: float = _part("injection", "C", "the charge that a sampling switch leaves", 0, 1e-12)
    steps: int | None = count(
        None, "N, the samples in a window; auto is 128 (sparse: 100)", 16, 1024
    )
    measurements: int | None = count(None, "m, the channels; auto is N/2 (sparse: 60)", 1, 1024)
    sample_rate: float | None = quantity(
        None, "Hz", "the clock, 1/T; auto is 360 Hz (sparse: 100 Hz)", 1, 1e4
    )
    swing: float | None = quantity(
        None, "V", "where the op-amp and the ADC saturate; auto is 3.3 V (sparse: ample)", 1e-3, 1e3
    )
    bits: int | None = count(None, "the bits of each measurement; auto is no ADC", 4, 24)
    mismatch: float = quantity(
        0, "", "each part's own relative standard deviation: 0.01 is 1%", 0, 0.3, REAL_PARTS
    )
    noise: bool = flag(False, "add kT/C noise, drawn from the seed", REAL_PARTS)
    temperature: float = quantity(27, "°C", "for kT/C noise", -55, 150, REAL_PARTS)
    compensation: str = choice(COMPENSATIONS, "what the decoder knows of the leakage", REAL_PARTS)
    decoder: str = choice(DECODERS, "a learned model of ECG, basis pursuit, or the greedy solver")
    prior: str = choice(PRIORS, "what is learned from: the rest of the record, or the built-in ECG")
    stimulus: str = choice(
        ("input", "sparse", "tone", "multitone"),
        "the signal; the paper's five tones; a tone, for distortion; or many, for the response",
    )

    def _netlists(self) -> dict[str, Netlist]:
        return {"rmpi": builtin_with("rmpi", self.params)}

    def _input_range(self) -> InputRange:
        return InputRange((self.sample_rate or _ECG_RATE) / 2, _AMPLITUDE, "mean")

    def _tradeoff(self, bandwidth: float) -> Tradeoff:
        shares = (0.125, 0.1875, 0.25, 0.375, 0.5, 0.75, 1)
        channels = [round(share * (self.steps or 128)) for share in shares]
        settings = {"sample_rate": 2 * bandwidth, "bits": self.bits or 10}
        return Tradeoff({"measurements": channels}, settings)

    def _tolerances(self, engine: str) -> dict[str, str]:
        """On a chip the capacitors' ratio holds well, and leakage and offset do not."""
        leaks = {"Roff": "30%", "Ileak": "30%", "Ad": "30%", "Voff": "100%"}
        values = self.params
        leaks = {name: spread for name, spread in leaks.items() if values[name]}
        return {"Cs": "1%", "Cf": "1%"} | ({} if engine == "ideal" else leaks)

    def _specs(self) -> list[str]:
        return [*super()._specs(), "saturated_measurements<=0"]

    def _stimulus(self, signal: Signal, job: Job) -> Stimulus:
        plan = make_plan(self, job)
        checks.check_measurements(plan, job)
        if self.stimulus == "sparse" and self.input_gain != 0:
            return sparse_stimulus(plan, signal)
        stimulus = super()._stimulus(signal, job)
        return within_swing(plan, stimulus) if self.input_gain is None else stimulus

    def _run(self, stimulus: Stimulus, job: Job) -> Result:
        plan = make_plan(self, job)
        job.params = {**job.params, **plan.settings}
        samples = stimulus.waveform(plan.times(stimulus))
        solver = choose_solver(plan, stimulus, job)
        compensation = "none" if job.engine == "ideal" else self.compensation

        def decoded(analog: Readout) -> tuple[Acquisition, Array, Comparison]:
            acquisition = Acquisition(plan, samples, analog, self.noise and job.engine != "ideal")
            checks.require_unsaturated(acquisition)
            found = acquisition.decode(solver, compensation).ravel()
            return acquisition, found, self._compare(plan, stimulus, found)

        calibrate = compensation == "calibrated"
        outputs: Array | None
        if job.engine == "spice":
            analog, outputs = acquire_in_spice(
                plan, samples, stimulus.start, calibrate, job, lambda y: decoded(y)[2].error_db
            )
        else:
            analog, outputs = _acquire_by_model(plan, samples, calibrate, job.engine)
        acquisition, found, comparison = decoded(analog)

        measure(job, comparison)
        job.measure("sample_snr_db", float(snr_db(samples.ravel(), found)), "SNR with no fit")
        measure_models(job, acquisition, compensation)
        events = measure_traffic(job, acquisition, stimulus.start)
        checks.warn_of_saturation(acquisition, job)
        checks.explain_poor_result(plan, compensation, job)
        if not job.brief:
            _add_charts(job, acquisition, solver, outputs)
        return scored_result(job, comparison, events)

    def _compare(self, plan: Plan, stimulus: Stimulus, samples: Array) -> Comparison:
        decoded = Signal(samples, plan.rate, stimulus.start)
        output = band_limited(decoded, plan.rate).between(stimulus.start, float(decoded.times[-1]))
        if self.stimulus != "sparse":
            return compare(stimulus, output)
        # A window or two of tones up to the band's edge say little of what lies between samples.
        return compare(stimulus, output, decoded.times, max_delay=0)


def _acquire_by_model(
    plan: Plan, samples: Array, calibrate: bool, engine: str
) -> tuple[Readout, Array | None]:
    """The readout and, where it leaks, the first channel's output in the first window."""
    if engine == "ideal":
        volts = ideal(plan.board).predict(plan.chips, samples)
        return Readout(volts, np.zeros(volts.shape, bool)), None
    checks.require_settling(plan)
    bank, first = plan.bank(), next(plan.drives(samples[:1], False))
    readout = joined(acquire_fast(bank, drive) for drive in plan.drives(samples, calibrate))
    return readout, trace_fast(bank[:1], first.of_channels(slice(1)))[:, 0]


def _add_charts(job: Job, acquisition: Acquisition, solver: Solver, outputs: Array | None) -> None:
    labels = dict(charts.COMPENSATION_LABELS)
    if outputs is None:
        labels = {"none": "ideal integrators"}
    else:
        plan = acquisition.plan
        terms = plan.chips[0] * acquisition.samples[0]
        job.charts.append(
            charts.integration(plan.board, plan.period, terms, outputs[0], job.engine)
        )
        if plan.board.compensation != "calibrated":
            del labels["calibrated"]
    job.charts.append(charts.compression(acquisition, solver, labels, job.engine))
