"""One board of an amplifier under one drive, on either engine, and whether it clips."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from hansim.base.errors import CircuitError
from hansim.base.findings import Findings, Headline, Metric, measured, merged
from hansim.base.units import format_quantity
from hansim.base.wording import option
from hansim.blocks.analog.clipping import Swing
from hansim.blocks.analog.design import Design
from hansim.blocks.analog.drive import Drive
from hansim.blocks.analog.metrics import passband_gain
from hansim.blocks.analog.response import LinearModel
from hansim.blocks.analog.rig import Rig
from hansim.blocks.analog.transient import AmplifierCase, Solved, ladder_for, transient
from hansim.fidelity.comparison import Comparison
from hansim.model.builtin import RunContext
from hansim.signals.waveform import Waveform, centres_of
from hansim.spice.netlist import as_written
from hansim.spice.power import delivered
from hansim.spice.solve import Solver, with_looser_retries

# Of the output's largest swing: past this, the linear model is not the circuit.
_MOST_DISTORTION = 0.01
# A board that uses more of a stage's room than this is tried in a transient run.
_SURELY_INSIDE = 0.8
_TRIAL_CYCLES = 60


@dataclass
class Board:
    """One board under one drive."""

    rig: Rig
    drive: Drive
    design: Design
    context: RunContext
    timeout: float

    def __post_init__(self) -> None:
        self.probe, self.stages = self.rig.circuit.probe, self.rig.circuit.stages
        self.is_timed = bool(self.rig.circuit.timed)
        vectors = list(dict.fromkeys([self.probe, *self.stages, *self.rig.supplies]))
        stable = {} if self.is_timed else self.stages
        self.model = LinearModel(self.rig, self.drive, vectors, stable, self.timeout)
        self.gain = passband_gain(self.model.signal, self.probe, self.context.bandwidth)

    def require_alive(self) -> None:
        """Refuse a board that passes no signal, and say which stage is stuck."""
        limits, rest = self.design.limits, self.model.rest
        low, high = limits.extremes[self.probe]
        reach = self.gain * limits.peak
        if self.is_timed or reach > max(0.1 * (high - low), 1e-6):
            return
        still = {vector: (rest[vector], rest[vector]) for vector in self.stages}
        stuck = [s for s in limits.swings(self.rig, rest, still) if s.share > 1]
        level, name = format_quantity(rest[self.probe], "V", 3), as_written(self.probe)
        rails = self.rig.rails
        if stuck:
            cause = f"{stuck[0]}, is there with no signal. Look for an offset that it amplifies."
        elif min(abs(rest[self.probe] - rail) for rail in rails) <= 0.1 * (rails[1] - rails[0]):
            cause = f"That is at a rail. Check {option('probe')}, and the circuit's bias."
        else:
            cause = (
                f"Check that {option('probe')} names its output, and that the input leads there."
            )
        raise CircuitError(f"{name} rests at {level}, and does not follow the input. {cause}")

    def in_spice(self, score: Callable[[Waveform], Comparison]) -> Findings:
        gain = self.gain if not self.is_timed else 1.0
        case = AmplifierCase(
            self.rig, self.drive, list(self.stages), self.context.stimulus, gain, score
        )
        found = self.context.solve(case)
        solved: Solved = found.value
        swings, warnings = self._swings(solved.extremes), []
        if self.is_timed:
            clips = bool(swings) and 0.98 < swings[0].share < math.inf
            warnings += [f"{swings[0]}, gets there and may clip."] if clips else []
        elif (distortion := self._distortion(self.drive, solved.output)) > _MOST_DISTORTION:
            warnings.append(
                f"{self._culprit(swings, 'clips')} The output is up to {distortion:.0%} of its "
                "swing away from a linear amplifier's, and the scores count that."
            )
        return merged([found, self._measured(solved.power, swings, warnings)], solved.output)

    def as_linear(self, is_like_design: bool) -> Findings:
        """It is tried in a transient run unless it is a board like the design, and well inside."""
        outputs = self.model.outputs(self.drive, list(dict.fromkeys([self.probe, *self.stages])))
        swings = self._swings({vector: _extremes(outputs[vector]) for vector in self.stages})
        metrics = []
        if not (is_like_design and self._is_well_inside(swings)):
            percent = 100 * self._tried(outputs, swings)
            if not self.context.nominal_metrics:
                metrics = [Metric("distortion_percent", percent, "Distortion at the fullest swing")]
        power = delivered(self.rig.supplies, self.model.rest)
        return merged([measured(*metrics), self._measured(power, swings, [])], outputs[self.probe])

    def _is_well_inside(self, swings: list[Swing]) -> bool:
        """Whether the design's own trial shows that a board like it stays linear."""
        share, nominal = _fullest(swings), self.context.nominal_metrics
        if "distortion_percent" not in nominal or not self.design.limits.is_measured:
            return False
        # A soft limit's distortion grows as the square of the swing.
        grown = (share / max(nominal["swing_percent"] / 100, 1e-9)) ** 2 if swings else 1
        return (
            share < _SURELY_INSIDE and grown * nominal["distortion_percent"] < 50 * _MOST_DISTORTION
        )

    def _tried(self, outputs: Mapping[str, Waveform], swings: list[Swing]) -> float:
        """The distortion of a transient run around the fullest swing. Too much is refused."""
        moving = _moving(swings)
        vector = moving[0].vector if moving else self.probe
        whole, rest = outputs[vector], self.model.rest[vector]
        side = np.sign(moving[0].reach - rest) if moving else 0
        away = side * (whole.coefficients - rest) if side else np.abs(whole.coefficients - rest)
        short = self.drive.around(
            centres_of(whole)[away.argmax()], _TRIAL_CYCLES / self.context.bandwidth
        )
        # Without the past, its filters stand elsewhere, so it is made to swing as far.
        there = self.model.outputs(short, [vector])[vector].coefficients - rest
        reached = (side * there if side else np.abs(there)).max()
        short = short.amplified(float(np.clip(away.max() / max(reached, 1e-30), 1, 3)))
        solver = Solver(ladder_for(self.context.bandwidth)[0], self.context.feed.timeout)
        found, _ = with_looser_retries(
            lambda looser: transient(self.rig, short, (), replace(solver, looser=looser))
        )
        if (distortion := self._distortion(short, found.value.output)) > _MOST_DISTORTION:
            raise CircuitError(
                f"{self._culprit(swings, 'would clip')} The fast engine is linear, and would be "
                f"{distortion:.0%} out. See what is left with {option('engine', 'spice')}."
            )
        return distortion

    def _distortion(self, drive: Drive, output: Waveform) -> float:
        """The largest departure from the linear model, as a share of that one's swing."""
        linear = self.model.outputs(drive, [self.probe])[self.probe]
        times = np.arange(drive.start, output.stop - 8 * linear.step, linear.step)
        expected = linear(times)
        return float(np.abs(output(times) - expected).max() / max(np.ptp(expected), 1e-30))

    def _swings(self, reached: Mapping[str, tuple[float, float]]) -> list[Swing]:
        return self.design.limits.swings(self.rig, self.model.rest, reached)

    @staticmethod
    def _culprit(swings: list[Swing], verb: str) -> str:
        moving = _moving(swings) or swings
        if moving and moving[0].share > _SURELY_INSIDE / 2:
            return f"{moving[0]}, {verb}."
        return "The circuit is not linear on this signal, though no stage is near its limit."

    def _measured(self, power: float, swings: list[Swing], warnings: list[str]) -> Findings:
        metrics = (
            [Metric("supply_power_w", power, "Supply power", Headline(share=0.02))]
            if self.rig.supplies
            else []
        )
        label = "Output swing used, by the fullest stage"
        return measured(
            Metric("swing_percent", 100 * _fullest(swings), label), *metrics, warnings=warnings
        )


def _moving(swings: list[Swing]) -> list[Swing]:
    """A stage that rests at its limit, such as a comparator, may do no harm there."""
    return [swing for swing in swings if swing.share < math.inf]


def _fullest(swings: list[Swing]) -> float:
    return max((swing.share for swing in _moving(swings)), default=0.0)


def _extremes(x: Waveform) -> tuple[float, float]:
    """A spline stays within its coefficients."""
    return float(x.coefficients.min()), float(x.coefficients.max())
