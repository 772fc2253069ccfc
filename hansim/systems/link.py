"""The skin link as a system: its parameters, and one run from signal to scores."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar

import numpy as np

from hansim.base.arguments import (
    one_or_more,
)
from hansim.base.errors import InputError
from hansim.base.parameters import choice, count, flag, quantity
from hansim.base.units import format_quantity
from hansim.blocks.decoders.decoding import shortest_span
from hansim.blocks.link.network import build_sensors
from hansim.blocks.link.outline import outline
from hansim.blocks.link.parts import value
from hansim.blocks.link.run import link_nodes, run_sensors
from hansim.model.job import Job
from hansim.model.result import Result
from hansim.model.system import REAL_PARTS, run_job
from hansim.model.tradeoff import Tradeoff
from hansim.signals.signal import Signal
from hansim.signals.stimulus import Stimulus
from hansim.spice.netlist import Netlist
from hansim.systems.tem import Tem

_LOWEST_CARRIER, _HIGHEST_CARRIER = 200e3, 1e6
# Around a QRS complex: what the clinical measures look at, beside what the decoder leaves out.
_BEFORE_QRS, _AFTER_QRS = 0.08, 0.1
_QRS_SOUGHT_IN = 2.5
_LONGEST_UNASKED_IN_SPICE = 0.5


def _analog(default: float | None, unit: str, meaning: str, low: float, high: float) -> Any:
    return quantity(default, unit, meaning, low, high, REAL_PARTS)


def _carrier(default: float | None, meaning: str) -> Any:
    return _analog(default, "Hz", meaning, _LOWEST_CARRIER, _HIGHEST_CARRIER)


class Link(Tem):
    """The time encoder's edges, sent as pulses over the skin, timed by a counter and decoded."""

    name: ClassVar[str] = "link"

    clock: float = quantity(10e6, "Hz", "the counter's clock", high=1e12)
    counter: str = choice(("free", "reset"), "it runs on, or starts anew at each crossing")
    modulation: str = choice(("am", "fm"), "how pulses ride on the carrier", REAL_PARTS)
    carrier: float = _carrier(value("am", "carrier"), "the first sensor's carrier")
    am_rest: float = _analog(
        value("am", "rest"), "", "AM's carrier between pulses, where a peak is 2", 0, 1.9
    )
    deviation: float = _analog(
        value("fm", "deviation"), "Hz", "FM's swing to each side of the carrier", 100, 20e3
    )
    medium: str = choice(("skin", "divider"), "the body, or Fig. 12's resistors", REAL_PARTS)
    contact: float = _analog(1, "", "the electrodes' coupling to the skin; 1 is tight", 1e-3, 1)
    final_contact: float | None = _analog(
        None, "", "what the contact drifts to by the run's end; auto keeps it", 1e-3, 1
    )
    noise_db: float | None = _analog(
        None, "dB", "noise power re the signal's at the receiver; auto is none", -200, 100
    )
    noise_bandwidth: float = _analog(
        450e6, "Hz", "how wide that noise is; fitted to the paper's Fig. 12", 1e6, 1e12
    )
    interferer: float | None = _carrier(None, "the carrier of an idle neighbour; auto is none")
    interferer_db: float = _analog(0, "dB", "its level re the wanted sensor's", -100, 40)
    sensors: int = count(1, "how many sensors send, each with its own lead and carrier", 1, 8)
    spacing: float = _analog(50e3, "Hz", "from one sensor's carrier to the next", 1e3, 800e3)
    agc: bool = flag(True, "gain control, to follow the contact", REAL_PARTS)
    threshold_low: float = _analog(
        value("schmitt", "low"), "V", "where the Schmitt trigger's output falls", -7, 7
    )
    threshold_high: float = _analog(value("schmitt", "high"), "V", "where it rises", -7, 7)
    drop_rate: float = quantity(0, "", "the share of pulses to lose on purpose", 0, 1)
    spurious_rate: float = quantity(0, "", "false pulses to add, for each true one", 0, 1)
    dropout: float = quantity(0, "s", "a time at midspan in which to lose every pulse", 0)

    def run(
        self,
        signal: Signal,
        engine: str = "spice",
        *,
        seed: int = 0,
        save: Iterable[str] = (),
        leads: Sequence[Signal] = (),
    ) -> Result:
        """Run `signal` through the link. With several `sensors`, the others send the `leads`."""
        if not (isinstance(leads, Sequence) and all(isinstance(lead, Signal) for lead in leads)):
            raise InputError("leads must be a list of Signals, such as hansim.load gives.")
        if len(leads) > self._leads_wanted():
            raise InputError(f"The signal and its leads need sensors={len(leads) + 1}.")
        job = Job(self.name, engine, self.params, seed, one_or_more(save), leads=tuple(leads))
        return run_job(self, signal, job)

    def _netlists(self) -> dict[str, Netlist]:
        return {"link": outline(self)} | super()._netlists()

    def _run(self, stimulus: Stimulus, job: Job) -> Result:
        self._check(stimulus, job)
        nodes, job.save = link_nodes(job.save)
        return run_sensors(build_sensors(self, stimulus, job), nodes)

    def _carriers(self) -> list[float]:
        return [self.carrier + k * self.spacing for k in range(self.sensors)]

    def _check(self, stimulus: Stimulus, job: Job) -> None:
        if self.threshold_low >= self.threshold_high:
            raise InputError(
                f"threshold_low ({self.threshold_low:g} V) must lie below threshold_high "
                f"({self.threshold_high:g} V)."
            )
        if (highest := self._carriers()[-1]) > _HIGHEST_CARRIER:
            raise InputError(
                f"The last sensor's carrier would be {format_quantity(highest, 'Hz')}, past the "
                f"limit of {format_quantity(_HIGHEST_CARRIER, 'Hz')}. Lower sensors or spacing."
            )
        duration = stimulus.signal.duration
        if self.dropout and self.dropout > min(
            0.45 * duration, duration - 2 * shortest_span(self.bandwidth)
        ):
            raise InputError(
                f"A dropout of {self.dropout:g} s leaves too little of {duration:.3g} s to decode. "
                "Shorten it, or raise --duration."
            )
        needs = {
            "medium=skin": (self.medium == "skin", ("contact", "final_contact")),
            "modulation=fm": (self.modulation == "fm", ("deviation",)),
            "noise_db": (self.noise_db is not None, ("noise_bandwidth",)),
            "an interferer": (self.interferer is not None, ("interferer_db",)),
            "several sensors": (self.sensors > 1, ("spacing",)),
        }
        changed = self._changed()
        job.warnings += [
            f"{name} has no effect without {need}."
            for need, (met, names) in needs.items()
            for name in names
            if name in changed and not met
        ]

    def _leads_wanted(self) -> int:
        return self.sensors - 1

    def _longest_unasked(self, engine: str) -> float:
        return _LONGEST_UNASKED_IN_SPICE if engine == "spice" else self.engines[engine]

    def _default_span(self, signal: Signal, engine: str) -> tuple[float, float]:
        """At carrier level, just enough to score the steepest QRS complex near the start."""
        if engine != "spice":
            return super()._default_span(signal, engine)
        edge = shortest_span(self.bandwidth) / 2
        length = round(_BEFORE_QRS + _AFTER_QRS + 2 * edge, 2)
        values = signal.values[: round((_QRS_SOUGHT_IN + length) * signal.rate)]
        lag, first = max(1, round(0.01 * signal.rate)), round((_BEFORE_QRS + edge) * signal.rate)
        # A peak stands out from what lies 10 ms to each side of it.
        peaks = np.abs(2 * values[lag:-lag] - values[: -2 * lag] - values[2 * lag :])
        room = np.nan_to_num(peaks[max(0, first - lag) :])
        room = room[: max(0, len(values) - round(length * signal.rate))]
        return signal.start + (int(room.argmax()) if len(room) else 0) / signal.rate, length

    def _tradeoff(self, bandwidth: float) -> Tradeoff:
        clocks = [step * 10.0**power for power, step in itertools.product(range(4, 8), (1, 3))]
        return Tradeoff({"clock": clocks}, super()._tradeoff(bandwidth).settings)
