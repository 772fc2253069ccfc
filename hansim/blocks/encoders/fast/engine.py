"""Choose the model for a board, and encode the stimulus with it."""

import numpy as np

from hansim.base.findings import Findings, Metric, Trace, measured
from hansim.base.wording import option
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
from hansim.blocks.encoders.fast.encoder import edges_of, integral_over
from hansim.blocks.encoders.fast.model import LOG_POWER, OFFSET, Model
from hansim.blocks.encoders.settings import EncoderSettings
from hansim.model.builtin import RunContext
from hansim.signals.events import Events
from hansim.signals.stimulus import Stimulus
from hansim.signals.waveform import Waveform

_MOST_EDGES = 20_000_000
# The engine's aim, as a relative error in idle frequency and gain.
_AIM = 5e-4
# How far past the calibrated depth and bandwidth the model is trusted.
_DEPTH_SLACK, _BAND_SLACK = 1.15, 1.25
_FLOOR_WORTH_A_WARNING = -110.0


def encode_fast(encoder: EncoderSettings, stimulus: Stimulus, context: RunContext) -> Findings:
    """Findings whose value is an `Encoding`."""
    warnings = []
    found = _interpolated(encoder, stimulus, context)
    if found is None and context.nominal_metrics:
        warnings.append(
            "This board could not be modelled from the nominal one, so the fast engine calibrated "
            "on it alone, which is slow."
        )
    calibration, model, doubt = found or _calibrated_alone(encoder, stimulus, context.feed.timeout)
    require_headroom(stimulus, model.full_scale)
    idle = model.idle_frequency
    require_few_edges(stimulus, idle, "fast", _MOST_EDGES)
    outside = _outside(calibration, stimulus.peak / model.full_scale, doubt)
    u, start = stimulus.waveform, stimulus.start - lead_in(stimulus.bandwidth)
    integral = stimulus.remembered("integral", integral_over, u, start, stimulus.stop)
    events = edges_of(model, integral, calibration.phase)
    events = events.between(stimulus.start, stimulus.stop)
    close_up: dict[str, Trace] = {}
    if not context.brief and len(near := events.between(*close_up_span(stimulus, idle))) > 1:
        close_up = _waveforms(calibration, model, u, near)
    if (power := calibration.response.seen.power) and power > 0:
        power = float(np.exp(model.vector[LOG_POWER]))
    warnings += [*calibration.board.warnings, *calibration.response.warnings]
    checked_on = {
        "floor_db": calibration.floor_db,
        "amplitude_v": calibration.probe.amplitude,
        "settings": str(calibration.probe.settings),
    }
    return measured(
        Metric("outside_calibration", int(bool(outside)), "Outside the calibration"),
        value=Encoding(events, idle, power, close_up),
        warnings=[*warnings, *_coarse(calibration), *outside],
        details={"versions": {"ngspice": calibration.board.ngspice}, "calibration": checked_on},
    )


def _interpolated(
    encoder: EncoderSettings, stimulus: Stimulus, context: RunContext
) -> tuple[Calibration, Model, float] | None:
    """A like design's calibration, the board's model from it, and that model's likely error."""
    if not context.near or stimulus.bandwidth > _BAND_SLACK * context.near.bandwidth:
        return None
    if context.near.circuit != encoder.circuit:
        return None
    board, parts = departure(encoder, context.near, context.feed.timeout)
    family = family_of(board, board.depth_for(stimulus.peak))
    if not (found := family.model_for(parts)):
        return None
    model, doubt = found
    # A study flags a board that is too far off. A single run can afford its own calibration.
    too_far = _outside(family.calibration, stimulus.peak / model.full_scale, doubt)
    return None if too_far and not context.nominal_metrics else (family.calibration, model, doubt)


def _calibrated_alone(
    encoder: EncoderSettings, stimulus: Stimulus, timeout: float | None
) -> tuple[Calibration, Model, float]:
    board = surveyed(encoder, timeout)
    if stimulus.peak > _DEPTH_SLACK * board.full_scale:  # too far over to be worth calibrating
        require_headroom(stimulus, board.full_scale)
    require_nyquist(stimulus.start + np.arange(2) / (2 * board.idle.frequency), stimulus.bandwidth)
    calibration = family_of(board, board.depth_for(stimulus.peak)).calibration
    return calibration, calibration.model, 0.0


def _outside(calibration: Calibration, depth: float, doubt: float) -> tuple[str, ...]:
    reasons = []
    if doubt > _AIM:
        reasons.append("its parts are too far from nominal")
    if depth > min(_DEPTH_SLACK * calibration.depth, 0.95):
        reasons.append(f"its input goes past the calibrated {calibration.depth:.0%} of full scale")
    return tuple(
        f"This run lies outside what the fast engine was calibrated on: {reason}. Check it with "
        f"{option('engine', 'spice')}."
        for reason in reasons
    )


def _coarse(calibration: Calibration) -> tuple[str, ...]:
    if calibration.floor_db < _FLOOR_WORTH_A_WARNING:
        return ()
    return (
        f"On a test signal the fast engine follows this circuit only to {calibration.floor_db:.0f} "
        f"dB re 1 V. Check an E near or below that with {option('engine', 'spice')}.",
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
