"""The fast engine: the netlist's charge balance, solved exactly in each clock phase.

The state is the charge on each half's high-impedance node. Within a phase it obeys two linear
differential equations: one pair while the op-amp amplifies, and another while it is saturated.
"""

import math
from typing import TypeAlias

import numpy as np

from hansim.base.compiled import Array, compiled
from hansim.blocks.adcs.rmpi.bank import Bank, Drive, Readout

_Pair: TypeAlias = tuple[float, float]
# The weights of the two charges, and a constant.
_Form: TypeAlias = tuple[float, float, float]
_Map: TypeAlias = tuple[_Form, _Form]
_SAMPLE, _EVALUATE = 0, 1
_BISECTIONS = 40


def acquire_fast(bank: Bank, drive: Drive) -> Readout:
    last, saturated = _acquire(bank, drive, 1)
    return Readout(last[:, :, 0], saturated)


def trace_fast(bank: Bank, drive: Drive) -> Array:
    """The output after every step, indexed [window, channel, step]."""
    return _acquire(bank, drive, drive.chips.shape[2])[0]


def _acquire(bank: Bank, drive: Drive, steps_kept: int) -> tuple[Array, np.ndarray]:
    windows = max(len(part) for part in drive)
    outputs = np.empty((windows, len(bank), steps_kept))
    saturated = np.zeros((windows, len(bank)), np.bool_)
    # One memory layout, so that the loop is compiled once.
    arrays = (np.require(a, np.float64, ["C", "W"]) for a in (bank.halves, bank.opamps, *drive))
    halves, opamps, chips, inputs = arrays
    limits = float(bank.Ron), float(bank.swing), bank.period / 2
    _integrate(halves, opamps, *limits, chips, inputs, outputs, saturated)
    return outputs, saturated


@compiled
def _integrate(
    halves: Array,
    opamps: Array,
    ron: float,
    swing: float,
    phase_time: float,
    chips: Array,
    inputs: Array,
    outputs: Array,
    saturated: np.ndarray,
) -> None:
    steps = chips.shape[2]
    first_kept = steps - outputs.shape[2]
    for channel in range(len(opamps)):
        parts, opamp = halves[channel], opamps[channel]
        held, output = _output(parts, opamp, _SAMPLE), _output(parts, opamp, _EVALUATE)
        sample = _flow(_rates(parts, ron, _SAMPLE, held), phase_time)
        evaluate = _flow(_rates(parts, ron, _EVALUATE, output), phase_time)
        release = _release(parts, output)
        # Of each sample, 3·Ron/Roff is lost to the open switches that load the modulator, and
        # Ron/Roff to the open one of S3 and S4 each time that Cs charges or empties.
        plus, minus = parts[:, 0] / (1 + 5 * ron / parts[:, 2])
        for window in range(len(outputs)):
            signs = chips[window % len(chips), channel % chips.shape[1]]
            volts = inputs[window % len(inputs), channel % inputs.shape[1]]
            charge = (0.0, 0.0)
            for k in range(steps):
                after = _apply(sample, charge)
                if max(abs(_at(held, charge)), abs(_at(held, after))) > swing:
                    after = _saturating(parts, opamp, ron, swing, _SAMPLE, charge, phase_time)
                    saturated[window, channel] = True
                half = signs[k] * volts[k] / 2
                charge = (
                    after[0] + plus * half - parts[0, 4],
                    after[1] - minus * half - parts[1, 4],
                )
                after = _apply(evaluate, charge)
                y = _at(output, after)
                if max(abs(_at(output, charge)), abs(y)) > swing:
                    after = _saturating(parts, opamp, ron, swing, _EVALUATE, charge, phase_time)
                    saturated[window, channel] = True
                    y = min(max(_at(output, after), -swing), swing)
                    charge = _apply(_release(parts, (0.0, 0.0, y)), after)
                else:
                    charge = _apply(release, after)
                if k >= first_kept:
                    outputs[window, channel, k - first_kept] = y


@compiled
def _at(form: _Form, charge: _Pair) -> float:
    return form[0] * charge[0] + form[1] * charge[1] + form[2]


@compiled
def _apply(forms: _Map, charge: _Pair) -> _Pair:
    return _at(forms[0], charge), _at(forms[1], charge)


@compiled
def _sum(a: float, first: _Form, b: float, second: _Form) -> _Form:
    return a * first[0] + b * second[0], a * first[1] + b * second[1], a * first[2] + b * second[2]


@compiled
def _capacitance(parts: Array, half: int, phase: int) -> float:
    """All that is on the node. The injected charge is that of a capacitor across 1 V."""
    return parts[half, 1] + phase * (parts[half, 0] + parts[half, 4])


@compiled
def _output(parts: Array, opamp: Array, phase: int) -> _Form:
    """y, if the op-amp had no limit."""
    plus, minus = _capacitance(parts, 0, phase), _capacitance(parts, 1, phase)
    gain = 1 / (1 / opamp[0] + (parts[0, 1] / plus + parts[1, 1] / minus) / 2)
    return gain / plus, -gain / minus, -gain * opamp[1]


@compiled
def _node(parts: Array, half: int, phase: int, y: _Form) -> _Form:
    """The node's voltage. The far end of its Cf is at -y/2 for half 0, and at y/2 for half 1."""
    total = _capacitance(parts, half, phase)
    return _sum(1 / total, (1.0 - half, 1.0 * half, 0.0), (half - 0.5) * parts[half, 1] / total, y)


@compiled
def _current(parts: Array, ron: float, half: int, phase: int, y: _Form) -> _Form:
    """Into the node: by two open switches, from the middle of the reset's T, and by junctions."""
    roff = parts[half, 2]
    flow = _sum(-2 / roff, _node(parts, half, phase, y), (half - 0.5) * ron / roff**2, y)
    return flow[0], flow[1], flow[2] - (2 + 2 * phase) * parts[half, 3]


@compiled
def _rates(parts: Array, ron: float, phase: int, y: _Form) -> _Map:
    return _current(parts, ron, 0, phase, y), _current(parts, ron, 1, phase, y)


@compiled
def _release(parts: Array, y: _Form) -> _Map:
    """What stays on Cf when Cs leaves the node."""
    return (
        _sum(parts[0, 1], _node(parts, 0, _EVALUATE, y), parts[0, 1] / 2, y),
        _sum(parts[1, 1], _node(parts, 1, _EVALUATE, y), -parts[1, 1] / 2, y),
    )


@compiled
def _flow(rates: _Map, time: float) -> _Map:
    """The charges after `time`: q + f(M)(Mq + c), where f(λ) = (exp(λt) - 1)/λ."""
    (a, b, _), (c, d, _) = rates
    quick = (a + d) / 2 - math.sqrt(max((a - d) ** 2 / 4 + b * c, 0.0))
    slow = (a * d - b * c) / quick
    level = math.expm1(slow * time) / slow if slow else time
    slope = 0.0
    if abs(quick - slow) > 1e-9 * abs(quick):
        slope = (math.expm1(quick * time) / quick - level) / (quick - slow)
    first = _sum(level + slope * (a - slow), rates[0], slope * b, rates[1])
    second = _sum(slope * c, rates[0], level + slope * (d - slow), rates[1])
    return (first[0] + 1, first[1], first[2]), (second[0], second[1] + 1, second[2])


@compiled
def _side(y: float, swing: float) -> float:
    return 0.0 if abs(y) <= swing else math.copysign(1.0, y)


@compiled
def _saturating(
    parts: Array, opamp: Array, ron: float, swing: float, phase: int, charge: _Pair, time: float
) -> _Pair:
    """The charges after a phase in which the op-amp reaches or leaves its limit."""
    free = _output(parts, opamp, phase)
    for _ in range(3):
        side = _side(_at(free, charge), swing)
        rates = _rates(parts, ron, phase, (0.0, 0.0, side * swing) if side else free)
        after = _apply(_flow(rates, time), charge)
        if _side(_at(free, after), swing) == side:
            break
        early, late = 0.0, time
        for _ in range(_BISECTIONS):
            middle = (early + late) / 2
            if _side(_at(free, _apply(_flow(rates, middle), charge)), swing) == side:
                early = middle
            else:
                late = middle
        charge, time = _apply(_flow(rates, late), charge), time - late
    return after
