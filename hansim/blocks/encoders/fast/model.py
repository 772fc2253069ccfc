"""The model of one board, and its fit to trigger times from ngspice.

Write v for the input over the full scale, and count time in idle half-periods. An interval lies
on side s = ±1. Its ramp has the speed w = 1 + s·(offset - v), and it ends when

    ∫ w dt = 1 + overshoot(start) + overshoot(end) + s·(leak(start) + leak(end)).

What one ramp overshoots at an edge, the next must undo, so overshoots never add up to an error in
the decoded level. Leaks do. Keeping the two apart lets a model be interpolated between boards
without inventing distortion.
"""

import math
from dataclasses import dataclass

import numpy as np

from hansim.base.compiled import Array
from hansim.signals.events import Events
from hansim.signals.waveform import Waveform

# The places in a model's vector. Parts act on its entries nearly additively.
LOG_SCALE, LOG_HALF_PERIOD, OFFSET, LOG_POWER = range(4)
OVERSHOOT_TERMS, LEAK_TERMS = 5, 7
OVERSHOOTS = (4, 4 + OVERSHOOT_TERMS)  # for ramps on side +1, and on side -1
LEAKS = 4 + 2 * OVERSHOOT_TERMS
SIZE = LEAKS + LEAK_TERMS

SLOWEST_RAMP = 0.01
# The solver's noise in an interval, over how far each term is expected to stray from its prior.
# The rows free ever more terms: the comparator's delay, then all the overshoot, then the leaks.
_DELAY_FREE, _OVERSHOOT_FREE, _ALL_FREE = np.array(
    [
        [*[1e-4, 2e-2, 1.0, 1.0, 1.0] * 2, *[30] * LEAK_TERMS],
        [*[1e-4, 1e-3, 1e-2, 1e-2, 1e-2] * 2, *[30] * LEAK_TERMS],
        [*[1e-4, 1e-4, 3e-3, 3e-3, 3e-3] * 2, 1e-4, *[1e-2] * (LEAK_TERMS - 1)],
    ]
)
# Terms are freed only if holding them leaves this much more unexplained.
_WORTH_FREEING = 2.0
_FEWEST_INTERVALS = 20


class MisfitError(Exception):
    """The trigger times are not those of a modulator that the model describes."""


@dataclass(frozen=True, eq=False)
class Model:
    """`polarity` is +1 if the mean of z follows the input, and -1 if it opposes it."""

    vector: Array
    polarity: int

    @property
    def scale(self) -> float:
        """Half the span of input volts between those that stop the two ramps."""
        return math.exp(self.vector[LOG_SCALE])

    @property
    def half_period(self) -> float:
        return math.exp(self.vector[LOG_HALF_PERIOD])

    @property
    def full_scale(self) -> float:
        """The largest input, of either sign, that the feedback can balance."""
        return self.scale * (1 - abs(float(self.vector[OFFSET])))

    @property
    def idle_frequency(self) -> float:
        offset = float(self.vector[OFFSET])
        area, leaks = 1.0, 2 * float(self.vector[LEAKS])
        for side, first in zip((1, -1), OVERSHOOTS, strict=True):
            root, line, square = self.vector[first : first + 3].tolist()
            excess = side * offset
            area += root * (math.sqrt(1 + excess) - 1) + excess * (line + square * excess)
            leaks += side * float(self.vector[LEAKS + 5]) / (1 + excess)
        period = (area + leaks) / (1 + offset) + (area - leaks) / (1 - offset)
        return 1 / (period * self.half_period)


@dataclass(frozen=True, eq=False)
class Observation:
    """The edges that ngspice gave for an input, with that input's value, slope and integral."""

    events: Events
    values: Array
    slopes: Array
    areas: Array
    power: float | None

    @property
    def lengths(self) -> Array:
        return np.diff(self.events.times)


def observe(u: Waveform, events: Events, power: float | None = None) -> Observation:
    if len(events) <= _FEWEST_INTERVALS or not (events.levels[1:] * events.levels[:-1] < 0).all():
        raise MisfitError(f"its output switched only {len(events)} times under a test signal")
    times = events.times
    areas = np.diff(u.integral()(times))
    return Observation(events, u(times), u.derivative()(times), areas, power)


def rough_model(seen: Observation) -> Model:
    """The paper's equation 1 with fitted constants."""
    levels = seen.events.levels[:-1]
    typical = float(np.median(seen.lengths))
    design = np.column_stack([levels * seen.lengths, seen.lengths, -levels * typical])
    # The input is the exact quantity, so a circuit that ignores it leaves all of it unexplained.
    weights = np.linalg.lstsq(design, seen.areas)[0]
    scale, shift, area = weights
    if np.std(seen.areas - design @ weights) > 0.5 * np.std(seen.areas):
        raise MisfitError("its intervals do not follow the input's integral")
    return Model(_vector(abs(scale), area * typical / scale, shift / abs(scale)), _sign(scale))


def fit(seen: Observation) -> Model:
    """The least-squares model."""
    return _fit(seen, np.zeros(len(_ALL_FREE)), _ALL_FREE)


def refit(seen: Observation, prior: Model, known: Observation) -> Model:
    """The model of a similar board, which departs from `prior` only as far as the run demands.

    A free fit to a short run would turn the solver's noise into leaks, and so into distortion.
    `known` is the run that `prior` was fitted to, which shows how large that noise is.
    """
    expected = prior.vector[OVERSHOOTS[0] :]
    free = _fit(seen, expected, _ALL_FREE)
    noise = max(np.std(_unexplained(free, seen)), np.std(_unexplained(prior, known)))
    for stiffness in (_DELAY_FREE, _OVERSHOOT_FREE):
        held = _fit(seen, expected, stiffness)
        if np.std(_unexplained(held, seen)) < _WORTH_FREEING * noise:
            return held
    return free


def _fit(seen: Observation, expected: Array, stiffness: Array) -> Model:
    model = rough_model(seen)
    pull = np.column_stack([np.zeros((len(expected), 3)), np.diag(stiffness)])
    # The terms depend a little on the scale and offset that are being fitted.
    for _ in range(4):
        design, wanted = _equations(model, seen)
        weights = np.linalg.lstsq(
            np.vstack([design, pull]), np.concatenate([wanted, stiffness * expected])
        )[0]
        gain, shift, area = weights[:3]
        vector = _vector(model.scale * gain, model.half_period * area / gain, shift / gain)
        vector[OVERSHOOTS[0] :] = weights[3:] / area
        vector[LOG_POWER] = math.log(seen.power) if seen.power and seen.power > 0 else 0.0
        model = Model(vector, model.polarity)
    return model


@dataclass(frozen=True)
class Mismatch:
    """How a model departs from a run: in relative frequency and gain, and in volts at the input.

    `volts` is the rms that is left in the signal's band after the best gain, offset and delay.
    """

    frequency: float
    gain: float
    offset: float
    volts: float


def mismatch(model: Model, seen: Observation) -> Mismatch:
    left = _unexplained(model, seen)
    shares, volts = _in_band(model, seen, left)
    frequency = np.mean(left * seen.events.levels[:-1])
    return Mismatch(*(abs(float(x)) for x in (frequency, shares[0], shares[1], np.std(volts))))


def distortion_matrix(model: Model, seen: Observation) -> Array:
    """Times a like model's vector, its norm is the rms volts that this distorts that input by."""
    terms = _equations(model, seen)[0][:, 3:].T
    volts = np.column_stack([_in_band(model, seen, term)[1] for term in terms])
    square = np.linalg.qr(volts / math.sqrt(len(volts)), "r")
    return np.pad(square, ((0, 0), (OVERSHOOTS[0], 0)))


def _in_band(model: Model, seen: Observation, left: Array) -> tuple[Array, Array]:
    """The gain, offset and delay that errors in the intervals amount to, and the volts left."""

    def local_mean(areas: Array) -> Array:
        # These weights drop what alternates, and most of what lies above the band, as decoders do.
        return np.convolve(areas, [1, 3, 3, 1], "valid") / np.convolve(
            seen.lengths, [1, 3, 3, 1], "valid"
        )

    error = local_mean(left * model.scale * model.half_period)
    harmless = np.column_stack(
        [local_mean(x) for x in (seen.areas, seen.lengths, np.diff(seen.values))]
    )
    shares = np.linalg.lstsq(harmless, error)[0]
    return np.asarray(shares, float), error - harmless @ shares


def _unexplained(model: Model, seen: Observation) -> Array:
    design, wanted = _equations(model, seen)
    weights = np.concatenate([[1, model.vector[OFFSET], 1], model.vector[OVERSHOOTS[0] :]])
    return wanted - design @ weights


def _equations(model: Model, seen: Observation) -> tuple[Array, Array]:
    """One row an interval. The unknowns: the scale, offset and area, then the vector's terms."""
    after = model.polarity * seen.events.levels
    ending, sides = -after, after[:-1, None]
    v = seen.values / model.scale
    slope = seen.slopes * model.half_period / model.scale
    w = np.maximum(1 + ending * (model.vector[OFFSET] - v), SLOWEST_RAMP)
    # A comparator's delay goes as 1/√w, so its overshoot goes as √w, and as slope/w on a bend.
    overshoot = np.column_stack([np.sqrt(w) - 1, w - 1, (w - 1) ** 2, slope / w, slope])
    terms = np.hstack([overshoot * (ending == side)[:, None] for side in (1, -1)])
    # A soft trigger droops for a time that goes as 1/w, and a leaky integrator shows on a bend.
    uneven = ending[:, None] * np.column_stack([v, v * v, 1 / w - 1])
    leak = np.column_stack([np.ones(len(v)), v, v * v, uneven, slope / w**2])
    lengths = seen.lengths[:, None] / model.half_period
    design = np.hstack(
        [sides * lengths, lengths, -sides, -sides * (terms[1:] + terms[:-1]), -leak[1:] - leak[:-1]]
    )
    return design, seen.areas / (model.scale * model.half_period)


def _vector(scale: float, half_period: float, offset: float) -> Array:
    if not (scale > 0 and half_period > 0 and abs(offset) < 0.95):
        raise MisfitError("its intervals do not follow the input's integral")
    vector = np.zeros(SIZE)
    vector[[LOG_SCALE, LOG_HALF_PERIOD, OFFSET]] = math.log(scale), math.log(half_period), offset
    return vector


def _sign(value: float) -> int:
    return 1 if value > 0 else -1
