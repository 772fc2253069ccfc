"""The base of every front end: a frozen set of parameters that can run a signal."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar, Self

from hansim.base.arguments import (
    one_or_more,
    require_seed,
)
from hansim.base.errors import InputError, suggest
from hansim.base.parameters import Parameters, choice, quantity
from hansim.model.job import Job
from hansim.model.result import Result
from hansim.model.tradeoff import Tradeoff
from hansim.signals.bandlimit import FLAT_SHARE
from hansim.signals.signal import Signal, require_signal
from hansim.signals.stimulus import InputRange, Stimulus, prepare, with_electrodes
from hansim.signals.tones import spread_frequencies, tone_signal

if TYPE_CHECKING:
    from hansim.report.schematics.schematic import Schematic
    from hansim.spice.netlist import Netlist

SPICE_ONLY = ("spice",)
# The engines that model real parts.
REAL_PARTS = ("spice", "fast")


class System(Parameters):
    """A front end. It encodes a signal, carries it, decodes it and scores it."""

    name: ClassVar[str]
    # Each engine, and the longest signal that it takes, in seconds.
    engines: ClassVar[Mapping[str, float]]
    # How much of the built-in ECG the command line runs.
    _default_duration: ClassVar[float] = 2.5

    input_gain: float | None = quantity(
        None, "", "volts into the circuit per unit of the file; auto centres and scales", -math.inf
    )
    stimulus: str = choice(
        ("input", "tone", "multitone"),
        "the signal; or a tone, for distortion; or many tones, for the frequency response",
    )
    tone_frequency: float = quantity(31, "Hz", "the frequency for stimulus=tone")
    electrode_offset: float = quantity(0, "V", "a steady offset at the electrode", -1, 1)
    hum: float = quantity(0, "V", "the peak of mains hum at the electrode", 0, 1)
    hum_frequency: float = quantity(50, "Hz", "the mains frequency")
    wander: float = quantity(0, "V", "the peak of baseline wander at the electrode", 0, 1)
    wander_frequency: float = quantity(0.3, "Hz", "the frequency of that wander", high=5)
    accuracy: str = choice(("checked", "draft"), "draft skips the solver check", SPICE_ONLY)
    timeout: float | None = quantity(
        None, "s", "the time allowed to any one ngspice run; auto grows with the span"
    )

    def run(
        self, signal: Signal, engine: str = "spice", *, seed: int = 0, save: Iterable[str] = ()
    ) -> Result:
        """Run `signal` through this system. `save` names circuit nodes to keep and plot."""
        return run_job(self, signal, Job(self.name, engine, self.params, seed, one_or_more(save)))

    def schematic(self, name: str | None = None) -> "Schematic":
        """The circuit with this system's values: its main sheet, or the one of that `name`."""
        from hansim.report.schematics.schematic import schematic_of

        return schematic_of(self, name)

    def _netlists(self) -> "dict[str, Netlist]":
        """The built-in netlists by name, with the values that their schematics show."""
        return {}

    def _repr_html_(self) -> str:
        from hansim.report.display import system_inline

        return system_inline(self)

    def _input_range(self) -> InputRange:
        raise NotImplementedError

    def _run(self, stimulus: Stimulus, job: Job) -> Result:
        raise NotImplementedError

    def _default_span(self, signal: Signal, engine: str) -> tuple[float, float]:
        """The start and length of what the command line runs, of a record too long to run whole."""
        return signal.start, self._default_duration

    def _longest_unasked(self, engine: str) -> float:
        """The longest span that is run unasked: a whole file, or a study's repeats in ngspice."""
        return self.engines.get(engine, 0.0)

    def _leads_wanted(self) -> int:
        """How many more channels of the record this system would carry."""
        return 0

    def _tradeoff(self, bandwidth: float) -> Tradeoff:
        """What `hansim compare` tries, on a record that has nothing above `bandwidth` Hz."""
        return Tradeoff()

    def _tolerances(self, engine: str) -> dict[str, str]:
        """What a study draws when it is given nothing: by default, every passive within 2%.

        Each entry is written as after --tol, such as {"R*": "2%", "U*.vos": "0±5mV"}. It must
        match a parameter that `engine` uses.
        """
        values = self.params
        return {
            name: "2%"
            for name, parameter in self.describe().items()
            if parameter.unit in ("Ω", "F", "H") and "." not in name and values[name]
            if parameter._affects(engine)
        }

    def _specs(self) -> list[str]:
        """What a study asks of each board when it is given nothing, written as after --spec."""
        return ["gain=nominal±3%", "error_db<=nominal+6"]

    def _own_circuit(self) -> str:
        """What tells one user's circuit from another, beyond `params`. Empty for a built-in one."""
        return ""

    def _stimulus(self, signal: Signal, job: Job) -> Stimulus:
        wanted = self._input_range()
        if self.input_gain == 0:
            raise InputError("input_gain=0 leaves the input flat. Give a gain, or auto.")
        tones = self._test_tones(signal.duration, wanted.bandwidth)
        if tones:
            signal = tone_signal(tones, signal, wanted.bandwidth)
        stimulus = prepare(signal, wanted, self.input_gain)
        if tones:
            stimulus = replace(stimulus, tones=tones)
        sines = [(self.hum_frequency, self.hum), (self.wander_frequency, self.wander)]
        if self.electrode_offset or self.hum or self.wander:
            return with_electrodes(stimulus, self.electrode_offset, [s for s in sines if s[1]])
        return stimulus

    def _test_tones(self, duration: float, bandwidth: float) -> tuple[float, ...]:
        if self.stimulus not in ("tone", "multitone"):
            return ()
        lowest, highest = 2 / duration, FLAT_SHARE * bandwidth
        if 4 * lowest > highest:
            raise InputError(f"{duration:.3g} s is too short for a test signal. Raise --duration.")
        if self.stimulus == "multitone":
            return spread_frequencies(duration, bandwidth)
        if not lowest <= self.tone_frequency <= highest:
            raise InputError(
                f"tone_frequency must lie from {lowest:.3g} Hz (two cycles in the run) to "
                f"{highest:.4g} Hz (the edge of the band), and is {self.tone_frequency:g} Hz."
            )
        return (self.tone_frequency,)

    def _as_designed(self, job: Job) -> Self:
        """This system with its nominal values, which is all that a decoder may know of it."""
        return self.with_params(job.nominal.params) if job.nominal else self

    def _timeout(self, seconds_per_second: float, span: float) -> float:
        """The time allowed to one ngspice run that simulates `span` seconds."""
        return self.timeout or 120 + seconds_per_second * span


def run_job(system: System, signal: Signal, job: Job) -> Result:
    """`System.run` with the whole job in hand, as studies need it."""
    require_runnable(system, signal, job.engine, job.seed)
    job.seed = int(job.seed)
    if job.save and job.engine != "spice":
        raise InputError(f"The {job.engine} engine has no nodes to save. Use the spice engine.")
    job.warnings += _idle_settings(system, job.engine)
    stimulus = system._stimulus(signal, job)
    job.warnings += stimulus.warnings
    job.details["input"] = stimulus.describe()
    return system._run(stimulus, job)


def require_runnable(system: System, signal: Signal, engine: str, seed: int) -> None:
    require_engine(system, engine)
    require_signal(signal, "A run")
    require_seed(seed)
    if signal.duration > system.engines[engine] * (1 + 1e-9):
        raise InputError(
            f"The {engine} engine of {system.name} takes at most "
            f"{system.engines[engine]:g} s, and {signal.source} lasts {signal.duration:g} s. "
            "Choose a part with --start and --duration (.window() in Python), or another engine."
        )


def require_engine(system: System, engine: str) -> None:
    if engine not in system.engines:
        raise InputError(f"{system.name} has no {engine} engine. {suggest(engine, system.engines)}")


def _idle_settings(system: System, engine: str) -> list[str]:
    described = system.describe()
    idle = [name for name in system._changed() if not described[name]._affects(engine)]
    return [f"The {engine} engine does not use {', '.join(idle)}."] if idle else []
