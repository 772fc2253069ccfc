"""Calibrate the model on one board, and check it on a run that it has not seen."""

import functools
import itertools
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from hansim.core.errors import CircuitError, InputError
from hansim.core.parallel import in_parallel
from hansim.core.units import decibels
from hansim.spice.deck import SolverSettings
from hansim.tem.circuit import Idle
from hansim.tem.encoding import lead_in
from hansim.tem.fast.encoder import trigger_times
from hansim.tem.fast.model import MisfitError, Mismatch, Model, fit, mismatch
from hansim.tem.fast.probe import Probe, Response, idle_of, respond
from hansim.tem.spice import _ladder, build_circuit

if TYPE_CHECKING:
    from hansim.tem.system import Tem

SHORT_CYCLES = 8
_FIT_CYCLES, _CHECK_CYCLES = 32, 12
# The shares of the full scale that a calibration may span. It takes the least that will do.
_DEPTHS = (0.55, 0.75, 0.9)
_PILOT_VOLTS = (0.05, 2e-3, 1.0)
# A model this close to its check needs no tighter solver.
_GOOD_DB = -115.0
# A solver that comes this close serves to measure how parts change the model.
_CLOSE_DB = -105.0
_MOST_RUNGS = 5
# Past either of these, relative to the full scale, the model does not describe the circuit.
_WORST_DB, _WORST_SHARE = -80.0, 3e-4


@dataclass(frozen=True, eq=False)
class Calibration:
    """The model of `tem`, for inputs up to `depth` of its full scale. `check` is held out."""

    tem: "Tem"
    model: Model
    idle: Idle
    probe: Probe
    response: Response
    check: Mismatch
    depth: float
    phase: float

    @property
    def floor_db(self) -> float:
        return decibels(self.check.volts)


@dataclass(frozen=True, eq=False)
class Survey:
    """A first look at a board. `tem` has the bandwidth that it is calibrated over."""

    tem: "Tem"
    idle: Idle
    ladder: list[SolverSettings]
    full_scale: float

    def depth_for(self, peak: float) -> float:
        return next((d for d in _DEPTHS if d * self.full_scale >= 1.1 * peak), _DEPTHS[-1])


def survey(tem: "Tem") -> Survey:
    """Raises CircuitError if the board does not oscillate."""
    idle = idle_of(build_circuit(tem), _ladder(tem)[1])
    # Intervals, and not seconds, inform the fit: a narrow band is widened to keep the runs short.
    band = min(max(tem.bandwidth, idle.frequency / 6), idle.frequency / 2.5)
    if band != tem.bandwidth:
        tem = tem.with_params({"bandwidth": min(max(float(f"{band:.2g}"), 1), 1e5)})
    ladder = _ladder(tem)
    for volts in _PILOT_VOLTS:
        with suppress(MisfitError, CircuitError):
            pilot = respond(build_circuit(tem), idle, Probe(volts, SHORT_CYCLES, ladder[0]))
            if volts < 0.8 * (full_scale := fit(pilot.seen).full_scale):
                return Survey(tem, idle, ladder, full_scale)
    raise _refusal("its intervals do not follow the input's integral")


def calibrate(board: Survey, depth: float) -> tuple[Calibration, Calibration]:
    """The best model for inputs up to `depth` of the full scale, and the cheapest that is close.

    The solver is tightened for as long as that helps.
    """
    amplitude = float(f"{depth * board.full_scale:.2g}")
    tried: list[Calibration] = []
    try:
        for settings, tighter in itertools.pairwise(board.ladder[:_MOST_RUNGS]):
            tried.append(last := _calibrated(board, amplitude, settings, tighter))
            if last.floor_db < _GOOD_DB and _fits(last):
                break
            if len(tried) > 1 and last.floor_db > tried[-2].floor_db - 3:
                break  # the model is the limit, and not the solver
    except (MisfitError, CircuitError) as reason:
        raise _refusal(str(reason).rstrip(".")) from None
    best = min(tried, key=lambda each: (not _fits(each), each.floor_db))
    if not _fits(best):
        raise _refusal(
            f"on a test signal the model is off by {best.floor_db:.0f} dB re 1 V, "
            f"{best.check.gain:.3%} in gain and {best.check.frequency:.3%} in frequency"
        )
    close = max(best.floor_db + 3, _CLOSE_DB)
    return best, next(each for each in tried if _fits(each) and each.floor_db < close)


def _refusal(reason: str) -> InputError:
    return InputError(
        f"The fast engine cannot calibrate on this circuit: {reason}. It models one integrator "
        "and a trigger with hysteresis, with no other memory. Use --engine spice."
    )


def _fits(calibration: Calibration) -> bool:
    check, scale = calibration.check, calibration.model.scale
    shares = (check.frequency, check.gain, check.offset / scale)
    return decibels(check.volts / scale) < _WORST_DB and max(shares) < _WORST_SHARE


def _calibrated(
    board: Survey, amplitude: float, settings: SolverSettings, tighter: SolverSettings
) -> Calibration:
    """The check has another signal and a tighter solver, so it shows the faults of both."""
    tem, idle = board.tem, board.idle
    circuit, probe = build_circuit(tem), Probe(amplitude, _FIT_CYCLES, settings)
    held_out = replace(probe, cycles=_CHECK_CYCLES, settings=tighter, variant=1)
    response, unseen = in_parallel(
        [functools.partial(respond, circuit, idle, each) for each in (probe, held_out)]
    )
    model = fit(response.seen)
    phase = _starting_phase(model, probe, response, tem.bandwidth)
    check = mismatch(model, unseen.seen)
    depth = amplitude / model.full_scale
    return Calibration(tem, model, idle, probe, response, check, depth, phase)


def _starting_phase(model: Model, probe: Probe, response: Response, bandwidth: float) -> float:
    """Where in its cycle the circuit starts, so that the model's edges fall where ngspice's do."""
    u, seen, phase = probe.waveform(bandwidth), response.seen.events, 0.0
    for _ in range(12):
        events = trigger_times(model, u, -lead_in(bandwidth), seen.times[6], phase)
        late = events.times[events.levels == seen.levels[0]] - seen.times[0]
        if len(late):
            phase = float(phase + 0.8 * late[np.abs(late).argmin()] / model.half_period) % 2
    return phase
