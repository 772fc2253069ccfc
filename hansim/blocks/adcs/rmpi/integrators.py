"""The bank of compressed-sensing integrators as a block: a waveform in, measurements out."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from hansim.base.compiled import Array
from hansim.base.findings import Findings, measured, merged
from hansim.base.parameter import argument
from hansim.blocks.adcs.rmpi import charts, checks
from hansim.blocks.adcs.rmpi.acquisition import Acquisition
from hansim.blocks.adcs.rmpi.bank import Readout, joined
from hansim.blocks.adcs.rmpi.decoder import Measurements, as_events
from hansim.blocks.adcs.rmpi.fast import acquire_fast, trace_fast
from hansim.blocks.adcs.rmpi.inputs import fullest, sparse_stimulus, within_swing
from hansim.blocks.adcs.rmpi.metrics import model_metrics, traffic_metrics
from hansim.blocks.adcs.rmpi.plan import Plan, make_plan, sample_rate_of
from hansim.blocks.adcs.rmpi.response import ideal
from hansim.blocks.adcs.rmpi.settings import BankSettings
from hansim.blocks.adcs.rmpi.spice import BankCase, require_affordable
from hansim.fidelity.comparison import Comparison
from hansim.model.builtin import Converter, Piece, RunContext, Tradeoff
from hansim.model.feed import Feed
from hansim.signals.signal import Signal
from hansim.signals.stimulus import InputRange, Stimulus
from hansim.spice.builtin import builtin_with
from hansim.spice.netlist import Netlist

_AMPLITUDE = 0.3


class Integrators(BankSettings, Converter):
    gives: ClassVar[type] = Measurements
    counts: ClassVar[tuple[str, ...]] = ("saturated_measurements",)

    sparse: bool = argument("whether the input is the paper's five tones", False)

    def check(self, context: RunContext) -> list[str]:
        return checks.check_measurements(self._plan(context))

    def convert(self, stimulus: Stimulus, context: RunContext) -> Findings:
        plan, engine = self._plan(context), context.engine
        samples = stimulus.waveform(plan.times(stimulus))

        def score(acquisition: Acquisition) -> Comparison:
            checks.check_saturation(acquisition, context.feed)
            return context.downstream(as_events(acquisition, stimulus))

        if engine == "spice":
            require_affordable(plan, len(samples))
            # A decoder that cannot work says so now, and not after minutes of ngspice.
            context.downstream(as_events(_ideal(plan, samples), stimulus))
            found = context.solve(BankCase(plan, samples, stimulus, score))
        else:
            found = Findings(
                _fast(plan, samples) if engine == "fast" else (_ideal(plan, samples), None)
            )
        acquisition, outputs = found.value
        core = slice(*np.searchsorted(plan.times(stimulus)[:, 0], context.core))
        saturation, figures = checks.check_saturation(acquisition, context.feed, core), []
        if outputs is not None and not context.brief:
            terms = plan.chips[0] * samples[0]
            figures.append(charts.integration(self, plan.period, terms, outputs, engine))
        metrics = [*model_metrics(acquisition), *traffic_metrics(acquisition)]
        parts = [found, measured(*metrics, charts=figures, params=plan.settings), saturation]
        return merged(parts, as_events(acquisition, stimulus))

    def _plan(self, context: RunContext) -> Plan:
        plan = make_plan(self, context.nominal, context.seed, context.nominal_seed, self.sparse)
        if not context.piece:
            return plan
        return replace(plan, origin=context.piece.origin, noise_seed=context.noise_seed)

    def input_range(self) -> InputRange:
        return InputRange(sample_rate_of(self, self.sparse) / 2, _AMPLITUDE, "mean")

    def fill(self, stimulus: Stimulus, seed: int) -> float:
        plan = make_plan(self, self, seed, seed, self.sparse)
        return within_swing(plan, fullest(plan, stimulus))

    def extent(self, stimulus: Stimulus, piece: Piece, seed: int) -> tuple[float, float]:
        plan = replace(make_plan(self, self, seed, seed, self.sparse), origin=piece.origin)
        return 0.0, fullest(plan, stimulus)

    def fill_for(self, extent: tuple[float, float], seed: int) -> float:
        return within_swing(make_plan(self, self, seed, seed, self.sparse), extent[1])

    def follows_extent(self) -> bool:
        return False

    def memory(self) -> tuple[float, float]:
        plan = make_plan(self, self, 0, 0, self.sparse)
        return plan.steps * plan.period, plan.steps * plan.period

    def test_signal(self, feed: Feed, like: Signal, seed: int) -> Stimulus | None:
        if not self.sparse or feed.input_gain == 0:
            return None
        return sparse_stimulus(make_plan(self, self, seed, seed, self.sparse), feed, like)

    def netlists(self) -> dict[str, Netlist]:
        return {"rmpi": builtin_with("rmpi", self.params)}

    def tradeoff(self, bandwidth: float) -> Tradeoff:
        shares = (0.125, 0.1875, 0.25, 0.375, 0.5, 0.75, 1)
        channels = [round(share * (self.steps or 128)) for share in shares]
        settings = {"sample_rate": 2 * bandwidth, "bits": self.bits or 10}
        return Tradeoff({"measurements": channels}, settings)

    def tolerances(self, engine: str) -> dict[str, str]:
        """On a chip the capacitors' ratio holds well, and leakage and offset do not."""
        leaks = {"Roff": "30%", "Ileak": "30%", "Ad": "30%", "Voff": "100%"}
        values = self.params
        leaks = {name: spread for name, spread in leaks.items() if values[name]}
        return {"Cs": "1%", "Cf": "1%"} | ({} if engine == "ideal" else leaks)

    def specs(self) -> list[str]:
        return [*super().specs(), "saturated_measurements<=0"]


def _ideal(plan: Plan, samples: Array) -> Acquisition:
    volts = ideal(plan.board).predict(plan.chips, samples)
    return Acquisition(plan, samples, Readout(volts, np.zeros(volts.shape, bool)), "ideal")


def _fast(plan: Plan, samples: Array) -> tuple[Acquisition, Array]:
    """With the first channel's output after each step of the first window."""
    checks.require_settling(plan)
    bank, first = plan.bank(), next(plan.drives(samples[:1], False))
    readout = joined(acquire_fast(bank, drive) for drive in plan.drives(samples, plan.calibrates))
    outputs = trace_fast(bank[:1], first.of_channels(slice(1)))[0, 0]
    return Acquisition(plan, samples, readout, "fast"), outputs
