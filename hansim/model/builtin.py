"""The bases of hansim's own blocks, which tell a run and a study more than a user's need to.

None of this is public, so it can grow with the blocks.
"""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from hansim.base.errors import InputError
from hansim.base.findings import NOTHING, Findings
from hansim.base.frozen import altered
from hansim.base.parameter import affects
from hansim.base.parameters import Parameters
from hansim.fidelity.comparison import Comparison, compare
from hansim.model.block import Block, Context
from hansim.model.feed import Feed
from hansim.signals.events import Events
from hansim.signals.signal import Signal
from hansim.signals.stimulus import InputRange, Stimulus, carried, extremes
from hansim.signals.waveform import Waveform
from hansim.spice.netlist import Netlist
from hansim.spice.power import Account
from hansim.spice.solve import SpiceCase, solve

# How much of a long record the command line runs unasked.
USUAL_SECONDS = 2.5
USUAL_SPECS = ("gain=nominal±3%", "error_db<=nominal+6")


@dataclass(frozen=True, eq=False)
class Piece:
    """A part of a long run. Its `stimulus` overlaps the next one's, so only its `core` counts.

    Clocks have run since `origin`. The whole run covers `whole`, begins with `opening`, and has a
    mean of `level` volts. `extents` has each converter's `extent` over all of it, by its id.
    """

    number: int
    stimulus: Stimulus
    core: tuple[float, float]
    origin: float
    whole: tuple[float, float]
    opening: Signal
    level: float
    extents: Mapping[int, tuple[float, float]]

    def core_of(self, stimulus: Stimulus) -> tuple[float, float]:
        """The part of the core that a stimulus covers."""
        return max(self.core[0], stimulus.start), min(self.core[1], stimulus.stop)


@dataclass(frozen=True, eq=False, kw_only=True)
class RunContext(Context):
    """The context that a chain really gives.

    `stimulus` entered the chain, and `leads` are more channels of its record. `nominal_metrics`
    are empty outside a study. `near` is a like block, whose calibration an engine may start from.
    A converter is `alone` where it and its own decoder are the whole system.
    """

    stimulus: Stimulus
    feed: Feed
    leads: tuple[Signal, ...] = ()
    nominal_seed: int = 0
    nominal_metrics: Mapping[str, float] = field(default_factory=dict)
    near: Any = None
    checked: bool = True
    alone: bool = False
    piece: Piece | None = None

    @property
    def core(self) -> tuple[float, float]:
        """A block counts what happens from the first of these times to before the second."""
        return self.piece.core if self.piece else (-math.inf, math.inf)

    def origin_of(self, stimulus: Stimulus) -> float:
        """When the clock of a converter with that input began."""
        return self.piece.origin if self.piece else stimulus.start

    @property
    def noise_seed(self) -> int:
        """For what is drawn anew in time. The parts of a board are drawn from `seed`."""
        return self.seed + (self.piece.number << 32) if self.piece else self.seed

    def solve(self, case: SpiceCase, save: tuple[str, ...] | None = None) -> Findings:
        """The checked solve, as the user asked for it."""
        return solve(case, self.checked, self.feed.timeout, self.save if save is None else save)


@dataclass(frozen=True, eq=False)
class Sent(Events):
    """Events that remember their converter's input."""

    source: Stimulus


@dataclass(frozen=True)
class Tradeoff:
    """`knobs` maps each parameter that sets the bit rate to the values for a comparison to try.

    `settings` are whatever else the block needs to send bits and to carry the band.
    """

    knobs: Mapping[str, Sequence[object]] = field(default_factory=dict)
    settings: Mapping[str, object] = field(default_factory=dict)

    def points(self) -> list[dict[str, object]]:
        """Every combination of the knobs' values."""
        combinations = itertools.product(*self.knobs.values())
        return [dict(zip(self.knobs, values, strict=True)) for values in combinations]


class Builtin(Block):
    """A subclass writes `run`, and whichever of the other methods it has something to say in."""

    # Its findings are its own, and not those of the built-in block before it.
    begins_a_circuit: ClassVar[bool] = False
    # It is driven at the record's real size, by electrodes if they come before it.
    takes_electrodes: ClassVar[bool] = False
    # Its metrics that count what happens in `context.core`, and so add up over a long run.
    counts: ClassVar[tuple[str, ...]] = ()

    def apply(self, x: Any, context: Context) -> Findings:
        if not isinstance(context, RunContext):
            raise InputError(f"Put {self!r} in a Chain, and run that.")
        return self.run(x, context)

    def run(self, x: Any, context: RunContext) -> Findings:
        raise NotImplementedError

    def behind(self, block: Block) -> "Builtin":
        """This block, with the one before it joined into its circuit if the two load each other."""
        return self

    def require_next(self, block: object) -> None:
        """Refuse what follows it, which may be None, if it cannot work before that."""

    def hum_frequency_hz(self) -> float | None:
        """That of any mains which it couples in, and which the fit must look past."""
        return None

    def check(self, context: RunContext) -> list[str]:
        """Refuse settings that cannot work, before any block has run. Gives warnings."""
        return []

    def review(self, x: Any, value: Any, scores: Findings, context: RunContext) -> Findings:
        """What it can say once the chain is scored. `scores` has the `Comparison` as its value."""
        return NOTHING

    def power_by_part(self, x: Any, found: Findings, context: RunContext) -> Account | None:
        """Which parts take the supply power that it has `found`, with no signal."""
        return None

    def has_node(self, node: str) -> bool:
        """Whether a node is its own, and not that of the converter before it."""
        return False

    def netlists(self) -> dict[str, Netlist]:
        """Its built-in circuits with its values, by the names of their schematics."""
        return {}

    def identity(self) -> str:
        """What tells a user's circuit in it from another, beyond the parameters."""
        return ""

    def tolerances(self, engine: str) -> dict[str, str]:
        """What a study draws when it is given nothing, such as {"R*": "2%", "U*.vos": "0±5mV"}."""
        return {}

    def tradeoff(self, bandwidth: float) -> Tradeoff:
        """What a comparison tries, on a record that has nothing above `bandwidth` Hz."""
        return Tradeoff()

    def usual_span(
        self, signal: Signal, engine: str, bandwidth: float
    ) -> tuple[float, float] | None:
        """The start and length to run of a long record, where the usual ones do not suit."""
        return None

    def longest_unasked(self, engine: str) -> float:
        """The longest span that is run unasked: a whole file, or a study's repeats in ngspice."""
        return self.engines.get(engine, 0.0)

    def memory(self) -> tuple[float, float] | None:
        """The seconds of input that it needs before and after a piece, beyond the usual margin.

        None if that must be found by trial.
        """
        return None if self.takes_electrodes else (0.0, 0.0)

    def needs_whole(self) -> str:
        """A setting of its own with which a record cannot be run in pieces, if there is one."""
        return ""

    def leads_wanted(self) -> int:
        """How many more channels of the record it would carry."""
        return 0


@functools.singledispatch
def as_run(block: Block) -> Block:
    """The block itself, or the built-in one that a public block stands for."""
    return block


class Converter(Builtin):
    """A circuit that turns a waveform into events. The first in a chain sets the input's scale."""

    gives: ClassVar[type] = Sent
    begins_a_circuit: ClassVar[bool] = True
    engines: ClassVar[Mapping[str, float]] = {"spice": 60.0, "fast": 3600.0, "ideal": 3600.0}

    def run(self, x: Waveform, context: RunContext) -> Findings:
        stimulus = carried(context.stimulus, x, self.input_range().bandwidth)
        if context.piece:
            stimulus = self.as_piece(stimulus, context.piece)
        return self.convert(stimulus, context)

    def convert(self, stimulus: Stimulus, context: RunContext) -> Findings:
        raise NotImplementedError

    def input_range(self) -> InputRange:
        raise NotImplementedError

    def fill(self, stimulus: Stimulus, seed: int) -> float:
        """How many times larger an automatic gain should make a stimulus of that range."""
        return 1.0

    def extent(self, stimulus: Stimulus, piece: Piece, seed: int) -> tuple[float, float]:
        """The least and the greatest, over a piece's core, of what must fit in its range."""
        return extremes(stimulus.waveform, *piece.core_of(stimulus))

    def fill_for(self, extent: tuple[float, float], seed: int) -> float:
        """As `fill`, for a long record with that extent."""
        return 1.0

    def follows_extent(self) -> bool:
        """Whether it sets itself by its input's extent, so that pieces must be told the whole's."""
        return True

    def as_piece(self, stimulus: Stimulus, piece: Piece) -> Stimulus:
        """What it converts of a piece. A fast engine's calibration goes by the whole run's peak."""
        if not (extent := piece.extents.get(id(self))):
            return stimulus
        return altered(stimulus, peak=max(stimulus.peak, -extent[0], extent[1]))

    def test_signal(self, feed: Feed, like: Signal, seed: int) -> Stimulus | None:
        """A stimulus of its own, where its settings ask for one."""
        return None

    def specs(self) -> list[str]:
        """What a study asks of each board when it is given nothing."""
        return list(USUAL_SPECS)


class Decoder(Builtin):
    """It turns events back into a waveform."""

    takes: ClassVar[type] = Events

    def compare(self, events: Any, decoded: Waveform) -> Comparison:
        """The score of a converter and this decoder alone, whose delay and clock it knows."""
        return compare(events.source, decoded)

    def misreads(self, events: Any) -> bool:
        """Whether it cannot read these events at all, and says so in its review."""
        return False


def has_circuit(block: object) -> bool:
    """Whether it runs a deck of its own in ngspice."""
    return isinstance(block, Converter) or (isinstance(block, Builtin) and block.takes_electrodes)


def passive_tolerances(parts: Parameters, engine: str) -> dict[str, str]:
    """2% on each resistor, capacitor and inductor that the engine uses."""
    values = parts.params
    return {
        name: "2%"
        for name, parameter in parts.describe().items()
        if parameter.unit in ("Ω", "F", "H") and "." not in name and values[name]
        if affects(parameter, engine)
    }
