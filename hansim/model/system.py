"""A system: blocks in a row, with a signal fed in at one end and scored at the other."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

from hansim.base.arguments import one_or_more
from hansim.base.errors import InputError
from hansim.base.findings import Output
from hansim.base.inputs import keeping_inputs
from hansim.base.parameters import with_reference
from hansim.model.block import Block, Context
from hansim.model.result import Result
from hansim.model.run import apply_system, run_system
from hansim.model.schematic import Schematic
from hansim.model.stages import Composite, engines_of, netlists_of, stages_of
from hansim.signals.signal import Signal


@with_reference
class System(Composite):
    """A whole front end. Subclass it, declare its parameters, and write `blocks`.

    A system takes its own parameters as keywords, and also the common ones below. If it has a
    parameter `bandwidth`, in Hz, its input is filtered to that. `name` is its name in reports: by
    default, the class's name in lower case. A system is itself a `Block`.

    Example:
        >>> class Patch(hansim.System):
        ...     bits: int = hansim.count(10, "the converter's resolution")
        ...
        ...     def blocks(self):
        ...         return {"adc": hansim.Pcm(bits=self.bits, sample_rate=500)}
        >>> Patch(bits=12).run(hansim.example_ecg().window(0, 1), "fast").metrics["bit_rate"]
        6000.0
    """

    name: ClassVar[str] = ""

    def __init_subclass__(cls) -> None:
        if not cls.name:
            cls.name = cls.__name__.lower()
        super().__init_subclass__()

    @property
    def engines(self) -> Mapping[str, float]:  # type: ignore[override]
        """The engines that can run this system, each with its longest signal in seconds."""
        return engines_of(self)

    @property
    def takes(self) -> type:  # type: ignore[override]
        """The type of this system's input: `Waveform` or `Events`."""
        return stages_of(self)[0].block.takes

    @property
    def gives(self) -> type:  # type: ignore[override]
        """The type of this system's output: `Waveform` or `Events`."""
        return stages_of(self)[-1].block.gives

    def run(
        self,
        signal: Signal,
        engine: str = "spice",
        *,
        seed: int = 0,
        save: Iterable[str] = (),
        leads: Sequence[Signal] = (),
    ) -> Result:
        """Run a signal through this system, and return a `Result` with the output and its scores.

        Args:
            signal: The input `Signal`, as from `load` or `example_ecg`.
            engine: "spice", which is the default, runs the circuits in ngspice. "fast" runs a
                numerical model of them, and "ideal" their equations with perfect parts.
            seed: The random seed; 0 by default. The same seed gives the same result.
            save: Circuit nodes to keep and plot; none by default. In a chain, a node may begin
                with its block's name, as in "adc.held".
            leads: The signals for the other sensors of a `Link` with several `sensors`; none by
                default.

        Example:
            >>> result = hansim.Pcm(bits=12).run(hansim.example_ecg().window(0, 1), "ideal")
            >>> result.metrics["prdn_percent"] < 2
            True
        """
        return run_system(self, signal, engine, seed, save=one_or_more(save), leads=leads)

    def stream(
        self,
        record: Signal | str | os.PathLike[str],
        engine: str = "fast",
        *,
        channel: str | int | None = None,
        start: float | None = None,
        duration: float | None = None,
        seed: int = 0,
        write: str | os.PathLike[str] | Iterable[str | os.PathLike[str]] = (),
    ) -> Result:
        """Run a recording of any length, in pieces and on all cores, and return a `Result`.

        Stretches that are flat, as when a lead is off, or have missing samples are skipped.

        Args:
            record: A `Signal`, or a file's path. A WFDB, EDF or BDF file is never held in memory
                whole.
            engine: "fast", which is the default, or "ideal".
            channel: The name of the file's channel to run. By default, the ECG channel.
            start: The time to begin at, in seconds on the recording's time axis. By default, the
                first sample.
            duration: How many seconds to take. By default, up to the last sample.
            seed: The random seed; 0 by default. The same seed gives the same result.
            write: Files to write the whole output to, as `Signal.save` does; none by default.

        Example:
            >>> result = hansim.Pcm().stream(hansim.example_ecg(), duration=120)
            >>> result.metrics["events"], result.to_dict()["stream"]["pieces"]
            (23999, 2)
        """
        from hansim.model.stream.run import stream_system
        from hansim.signals.read import open_recording
        from hansim.signals.record_files import record_files
        from hansim.signals.write import checked_destination

        recording = open_recording(record, channel)
        span = recording.span(start, duration)
        names = [write] if isinstance(write, str | os.PathLike) else write
        with keeping_inputs(record_files(recording.like.source)):
            paths = [checked_destination(name) for name in names]
            return stream_system(self, recording, span, engine, seed, paths)

    def apply(self, x: Any, context: Context) -> Output:
        """Pass an input through this system's blocks, without scaling it or scoring the output.

        Args:
            x: The input, in volts.
            context: A `Context` with the run's settings, such as its engine and seed.

        Example:
            >>> x = hansim.Pcm().run(hansim.example_ecg().window(0, 1), "ideal").input
            >>> hansim.Pcm(bits=6).apply(x, hansim.Context("ideal")).metrics["bit_rate"]
            1200.0
        """
        return apply_system(self, x, context)

    def schematic(self, name: str | None = None) -> Schematic:
        """Draw one of this system's built-in circuits with its part values, as a `Schematic`.

        Args:
            name: Which drawing, such as "link-skin". By default, the main one.

        Example:
            >>> "27 kΩ" in hansim.Tem(Rint="27k").schematic().svg
            True
        """
        from hansim.report.schematics.schematic import schematic_of

        return schematic_of(self.name, netlists_of(self), name)

    def _repr_html_(self) -> str:
        from hansim.report.display import system_inline

        return system_inline(self)


def require_system(given: object, taker: str) -> System:
    if isinstance(given, System):
        return given
    if isinstance(given, Block):
        cure = f"Put the block in a chain: hansim.Chain(block={given!r})."
    elif isinstance(given, type) and issubclass(given, Block):
        cure = f"Make one of that class: {given.__name__}()."
    else:
        cure = "For a chain's file, call hansim.load_chain."
    raise InputError(f"{taker} takes a system, such as hansim.Tem(), and not {given!r}. {cure}")
