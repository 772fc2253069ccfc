"""What any engine of the encoder hands to the decoder."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from hansim.base.errors import CircuitError, InputError
from hansim.base.findings import Trace
from hansim.base.wording import option
from hansim.signals.events import Events
from hansim.signals.stimulus import Stimulus


@dataclass(frozen=True, eq=False)
class Encoding:
    """`close_up` holds z and y over `close_up_span`."""

    events: Events
    idle_frequency: float
    supply_power: float | None = None
    close_up: Mapping[str, Trace] = field(default_factory=dict)


def close_up_span(stimulus: Stimulus, idle_frequency: float) -> tuple[float, float]:
    """A few cycles of the modulator, where the input is steepest."""
    return stimulus.busiest(12 / idle_frequency)


def lead_in(bandwidth: float) -> float:
    """Seconds that a modulator runs before the signal's span, to forget how it was started."""
    return 1.5 / bandwidth


def require_headroom(stimulus: Stimulus, full_scale: float) -> None:
    """Refuse an input that the feedback cannot outweigh."""
    if stimulus.peak >= full_scale:
        added = "" if stimulus.clean is stimulus.waveform else ", or what the electrodes add"
        raise CircuitError(
            f"The input overloads the modulator: it reaches {stimulus.peak:.3g} V, and the "
            f"feedback can balance only ±{full_scale:.3g} V. Lower input_gain (now "
            f"{stimulus.first.gain:.4g}){added}, so that the peak is near {full_scale / 2:.2g} V."
        )


def require_few_edges(stimulus: Stimulus, idle_frequency: float, engine: str, most: int) -> None:
    if 2 * idle_frequency * stimulus.signal.duration > most:
        raise InputError(
            f"The circuit idles at {idle_frequency:.4g} Hz, and the {engine} engine takes at most "
            f"{most:,} edges. Set {option('duration')} under {most / 2 / idle_frequency:.3g}."
        )
