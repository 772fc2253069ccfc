"""Choose the model for a job's board, and encode the stimulus with it."""

from typing import TYPE_CHECKING

import numpy as np

from hansim.blocks.decoders.checks import require_nyquist
from hansim.blocks.encoders.encoding import (
    Encoding,
    close_up_span,
    lead_in,
    require_few_edges,
    require_headroom,
)
from hansim.blocks.encoders.fast.calibration import Calibration
from hansim.blocks.encoders.fast.design import departure, family_of, surveyed
from hansim.blocks.encoders.fast.encoder import trigger_times
from hansim.blocks.encoders.fast.model import LOG_POWER, OFFSET, Model
from hansim.model.job import Job
from hansim.model.result import Trace
from hansim.signals.events import Events
from hansim.signals.stimulus import Stimulus
from hansim.signals.waveform import Waveform

if TYPE_CHECKING:
    from hansim.systems.tem import Tem

_MOST_EDGES = 20_000_000
# The engine's aim, as a relative error in idle frequency and gain.
_AIM = 5e-4
# How far past the calibrated depth and bandwidth the model is trusted.
_DEPTH_SLACK, _BAND_SLACK = 1.15, 1.25
_FLOOR_WORTH_A_WARNING = -110.0


def encode_fast(tem: "Tem", stimulus: Stimulus, job: Job) -> Encoding:
    calibration, model, doubt = _model_for(tem, stimulus, job)
    require_headroom(stimulus, model.full_scale)
    idle = model.idle_frequency
    require_few_edges(stimulus, idle, "fast", _MOST_EDGES)
    outside = _outside(calibration, stimulus.peak / model.full_scale, doubt)
    job.measure("outside_calibration", int(bool(outside)), "Outside the calibration")
    job.details["versions"]["ngspice"] = calibration.board.ngspice
    job.details["calibration"] = {
        "floor_db": calibration.floor_db,
        "amplitude_v": calibration.probe.amplitude,
        "settings": str(calibration.probe.settings),
    }
    u, start = stimulus.waveform, stimulus.start - lead_in(stimulus.bandwidth)
    events = trigger_times(model, u, start, stimulus.stop, calibration.phase)
    events = events.between(stimulus.start, stimulus.stop)
    close_up: dict[str, Trace] = {}
    if not job.brief and len(near := events.between(*close_up_span(stimulus, idle))) > 1:
        close_up = _waveforms(calibration, model, u, near)
    if (power := calibration.response.seen.power) and power > 0:
        power = float(np.exp(model.vector[LOG_POWER]))
    warnings = (
        *calibration.board.warnings,
        *calibration.response.warnings,
        *_coarse(calibration),
        *outside,
    )
    return Encoding(events, idle, power, close_up, warnings=warnings)


def _model_for(tem: "Tem", stimulus: Stimulus, job: Job) -> tuple[Calibration, Model, float]:
    """A calibration, the board's model, and the likely relative error of interpolating it."""
    near = job.nominal or job.near
    if near and stimulus.bandwidth <= _BAND_SLACK * near.params["bandwidth"]:
        board, parts = departure(tem, job.params, near)
        family = family_of(board, board.depth_for(stimulus.peak))
        if found := family.model_for(parts):
            return family.calibration, *found
    if job.nominal:
        job.warnings.append(
            "This board could not be modelled from the nominal one, so the fast engine calibrated "
            "on it alone, which is slow."
        )
    board = surveyed(tem)
    if stimulus.peak > _DEPTH_SLACK * board.full_scale:  # too far over to be worth calibrating
        require_headroom(stimulus, board.full_scale)
    require_nyquist(stimulus.start + np.arange(2) / (2 * board.idle.frequency), stimulus.bandwidth)
    calibration = family_of(board, board.depth_for(stimulus.peak)).calibration
    return calibration, calibration.model, 0.0


def _outside(calibration: Calibration, depth: float, doubt: float) -> tuple[str, ...]:
    reasons = []
    if doubt > _AIM:
        reasons.append("too many of its parts are too far from nominal")
    if depth > min(_DEPTH_SLACK * calibration.depth, 0.95):
        reasons.append(f"its input goes past the calibrated {calibration.depth:.0%} of full scale")
    return tuple(
        f"This run lies outside what the fast engine was calibrated on: {reason}. Check it with "
        "--engine spice."
        for reason in reasons
    )


def _coarse(calibration: Calibration) -> tuple[str, ...]:
    if calibration.floor_db < _FLOOR_WORTH_A_WARNING:
        return ()
    return (
        f"On a test signal the fast engine follows this circuit only to {calibration.floor_db:.0f} "
        "dB re 1 V. Check an E near or below that with --engine spice.",
    )


def _waveforms(
    calibration: Calibration, model: Model, u: Waveform, events: Events
) -> dict[str, Trace]:
    """z and y between some trigger times, for drawing. They swing as the nominal circuit's do."""
    times = np.linspace(events.times[:-1], events.times[1:], 33, axis=1)
    levels = np.broadcast_to(events.levels[:-1, None], times.shape)
    low, high = calibration.response.plateaus
    traces = {"z": Trace(times.ravel(), np.where(levels > 0, high, low).ravel())}
    if calibration.response.turns:
        falling, rising = calibration.response.turns
        speed = 1 + model.polarity * levels * (model.vector[OFFSET] - u(times) / model.scale)
        run = np.cumsum(speed, axis=1) - (speed + speed[:, :1]) / 2
        y = (rising + falling) / 2 + levels * (rising - falling) * (0.5 - run / run[:, -1:])
        traces["y"] = Trace(times.ravel(), y.ravel())
    return traces
