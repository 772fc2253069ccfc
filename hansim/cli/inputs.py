"""The options that choose an input signal."""

import functools
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hansim.base.errors import InputError
from hansim.base.inputs import note_inputs
from hansim.cli.options import Quantity, UserPath, stacked
from hansim.signals.record_files import record_files

if TYPE_CHECKING:
    from hansim.model.system import System
    from hansim.signals.recording import Recording
    from hansim.signals.signal import Signal

# Of a record that is too long to run whole, the part to run is chosen from this much.
_OPENING_SECONDS = 60.0
# A shorter span with missing samples is refused, since the user can choose one without them.
_LONGEST_WITHOUT_GAPS = 300.0
# How to read a file.
file_options = stacked(
    click.option(
        "--channel",
        metavar="NAME",
        help="The signal file's channel to use.  [default: the ECG channel]",
    ),
    click.option(
        "--rate",
        type=Quantity("Hz"),
        help="The signal file's sample rate.  [default: the rate that the file gives]",
    ),
    click.option(
        "--unit",
        metavar="UNIT",
        help="The unit of the signal file's samples, such as mV.  [default: the unit that the "
        "file gives]",
    ),
)
# The same, and which part of it to take.
reading_options = stacked(
    file_options,
    click.option(
        "--start", type=Quantity("s"), help="The time in the signal to begin at, in seconds."
    ),
    click.option("--duration", type=Quantity("s"), help="How many seconds of the signal to use."),
)
input_options = stacked(
    click.option(
        "--input",
        "path",
        type=UserPath(),
        metavar="FILE",
        help="The signal file to use as input.  [default: the built-in ECG]",
    ),
    reading_options,
)


@dataclass(frozen=True)
class InputChoice:
    """The values of `input_options`. A command collects them with `**chosen`."""

    path: Path | None
    channel: str | None
    rate: float | None
    unit: str | None
    start: float | None
    duration: float | None

    def __post_init__(self) -> None:
        if self.path:
            note_inputs(record_files(self.path))

    @functools.cached_property
    def recording(self) -> "Recording":
        """The chosen channel."""
        from hansim.signals.channels import choose_channel
        from hansim.signals.example import example_ecg
        from hansim.signals.recording import held, recording_of
        from hansim.spice.raw_record import open_record_or_raw

        if self.path:
            opened = open_record_or_raw(self.path, rate=self.rate, unit=self.unit)
            return recording_of(opened, *choose_channel(opened, self.channel))
        if self.rate or self.unit or (self.channel or "MLII").upper() != "MLII":
            raise InputError("--channel, --rate and --unit describe a file. Name it with --input.")
        return held(example_ecg())

    @property
    def seconds(self) -> float:
        """The length of the chosen span, which need not be read for that."""
        first, end = self.recording.span(self.start, self.duration)
        return (end - first) / self.recording.like.rate

    def window(self) -> "Signal":
        """The chosen span; without --duration, all that follows the start."""
        return self.recording.window(self.start, self.duration)

    def needs_pieces(self, system: "System", engine: str) -> bool:
        """Whether the fast engine cannot take a file's span whole: it is too long, or has gaps."""
        import numpy as np

        from hansim.model.defaults import LONGEST_WHOLE, can_stream

        if not (self.path and engine == "fast" and self.seconds > _LONGEST_WITHOUT_GAPS):
            return False
        if not can_stream(system, engine) or system.stimulus != "input":
            return False
        parts = self.recording.parts(*self.recording.span(self.start, self.duration))
        return self.seconds > LONGEST_WHOLE or any(np.isnan(values).any() for _, values in parts)

    def signal_for(self, system: "System", engine: str) -> "Signal":
        """The span to run: without --duration, a whole file if the engine can take it."""
        from hansim.model.defaults import longest_unasked, usual_span
        from hansim.model.run import require_engine

        require_engine(system, engine)
        if self.duration is not None:
            return self.window()
        limit = longest_unasked(system, engine)
        if self.seconds > max(limit, _OPENING_SECONDS):
            signal = self.recording.window(self.start, _OPENING_SECONDS)
        else:
            signal = self.window()
        start, usual = usual_span(system, signal, engine)
        if self.seconds <= (limit if self.path else usual):
            return signal
        part = signal.window(start if self.start is None else None, usual)
        if not self.path:
            return part
        reason = "limit" if limit == system.engines[engine] else "usual limit"
        note = (
            f"{signal.source} lasts {self.seconds:.6g} s, past the {engine} engine's {reason} "
            f"of {limit:g} s, so only {usual:g} s of it were run. Choose with --start and "
            "--duration."
        )
        return replace(part, warnings=(*part.warnings, note))

    def leads_for(self, system: "System", signal: "Signal") -> tuple["Signal", ...]:
        """The same span of the file's other channels, as many as the system carries."""
        from hansim.model.stages import leads_wanted
        from hansim.signals.recording import recording_of
        from hansim.spice.raw_record import open_record_or_raw

        if not (self.path and leads_wanted(system)):
            return ()
        opened = open_record_or_raw(self.path, rate=self.rate, unit=self.unit)
        others = [channel for channel in opened.channels if channel.name != signal.name]
        return tuple(
            recording_of(opened, channel, []).window(signal.start, signal.duration)
            for channel in others[: leads_wanted(system)]
        )
