"""A system as the flat row of blocks that it is made of, checked to fit together."""

import functools
import itertools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from hansim.base.errors import InputError
from hansim.base.parameters import changed, picked
from hansim.base.usercode import is_ours, running_theirs
from hansim.model.block import USUAL_BANDWIDTH, Block
from hansim.model.builtin import (
    Builtin,
    Converter,
    Sent,
    as_run,
)
from hansim.model.feed import Feed
from hansim.signals.events import Events
from hansim.signals.signal import Signal
from hansim.signals.stimulus import InputRange
from hansim.signals.waveform import Waveform


class Composite(Feed, Block):
    """A block that is made of blocks."""

    def blocks(self) -> Mapping[str, Block]:
        """A dict of this system's blocks by name, in the order that the signal passes them.

        A subclass of `System` writes this method, and hands its own parameters on to them.

        Example:
            >>> list(hansim.Link().blocks())
            ['encoder', 'link', 'decoder']
        """
        raise InputError(f"{type(self).__name__} needs a method blocks(self), which names them.")

    @functools.cached_property
    def _stages(self) -> "tuple[Stage, ...]":
        stages = _owned(list(_flattened(self)))
        for earlier, later in itertools.pairwise(stages):
            _require_fit(earlier, later)
        return (stages[0], *(_joined(*pair) for pair in itertools.pairwise(stages)))


class Stage(NamedTuple):
    """A block with no others inside, and the names that lead to it.

    In the whole system, its parameters begin with `prefix`. `owner` tells its findings from the
    others'; a converter shares its owner with the built-in blocks that carry and decode its events.
    `bandwidth` is one that a system around it asks for.
    """

    path: tuple[str, ...]
    prefix: str
    block: Block
    owner: str = ""
    bandwidth: float | None = None


def stages_of(system: Composite) -> tuple[Stage, ...]:
    """They are kept, since a user's `blocks` may read files."""
    return system._stages


def _flattened(system: Composite) -> Iterator[Stage]:
    _require_no_apply(system)
    with running_theirs(f"{type(system).__name__}.blocks()"):
        blocks = system.blocks()
    if not (isinstance(blocks, Mapping) and blocks):
        raise InputError(
            f"{type(system).__name__}.blocks() must return its blocks by name, as in "
            "{'adc': hansim.Pcm()}."
        )
    names = "\n" + "\n".join(system.describe())
    for name, block in blocks.items():
        require_block(name, block)
        prefix = f"{name}." if f"\n{name}." in names else ""
        if not isinstance(block, Composite):
            yield Stage((name,), prefix, as_run(block))
            continue
        if ignored := changed(picked(Feed, block)):
            raise InputError(
                f"Block '{name}' sets {', '.join(ignored)}, which belongs to the whole system. Set "
                f"it on {type(system).__name__} instead."
            )
        band = None if _is_preset(block) else getattr(block, "bandwidth", None)
        for inner in stages_of(block):
            yield Stage(
                (name, *inner.path), prefix + inner.prefix, inner.block, "", band or inner.bandwidth
            )


def _is_preset(system: Composite) -> bool:
    """Whether its parameters are its converter's own."""
    converter = stages_of(system)[0].block
    return (
        isinstance(converter, Converter) and converter.describe().keys() <= system.describe().keys()
    )


def _require_no_apply(block: Block) -> None:
    """A chain runs the blocks inside a system, and a built-in block's own method."""
    author = next(kind for kind in type(block).__mro__ if "apply" in vars(kind))
    if isinstance(block, Composite | Builtin) and not is_ours(author):
        raise InputError(
            f"{author.__name__}.apply would never be called. Write it in a subclass of "
            "hansim.Block, and put that in a chain, or among the blocks() of a system."
        )


def require_block(name: object, block: object) -> None:
    if not (isinstance(name, str) and name.isidentifier() and name[0] != "_"):
        raise InputError(
            f"{name!r} cannot name a block. Use letters, digits and _, with a letter first."
        )
    if isinstance(block, type) and issubclass(block, Block):
        raise InputError(f"Block '{name}' is a class. Make one of it: {block.__name__}().")
    if not isinstance(block, Block):
        raise InputError(f"Block '{name}' must be a hansim.Block, and is {block!r}.")
    if is_ours(type(block)):
        return
    _require_no_apply(block)
    if isinstance(block, Composite):
        return
    if (
        not all(isinstance(kind, type) for kind in (block.takes, block.gives))
        or block.takes is Signal
    ):
        raise InputError(
            f"Block '{name}': `takes` and `gives` are each hansim.Waveform or hansim.Events."
        )
    engines = block.engines
    if not (
        isinstance(engines, Mapping)
        and engines.keys() <= Block.engines.keys()
        and all(isinstance(s, int | float) for s in engines.values())
    ):
        raise InputError(
            f"Block '{name}': `engines` gives the longest signal in seconds for each of spice, "
            "fast and ideal that it runs on, as in {'fast': 60}."
        )


def _owned(stages: list[Stage]) -> tuple[Stage, ...]:
    heads: list[Stage] = []
    for place, stage in enumerate(stages):
        follows = place > 0 and isinstance(stages[place - 1].block, Builtin)
        joins = isinstance(stage.block, Builtin) and not stage.block.begins_a_circuit
        heads.append(heads[-1] if follows and joins else stage)
    members = [path[0] for path in {head.path for head in heads}]
    return tuple(
        stage._replace(
            owner=head.path[0] if members.count(head.path[0]) == 1 else ".".join(head.path)
        )
        for stage, head in zip(stages, heads, strict=True)
    )


def _joined(earlier: Stage, later: Stage) -> Stage:
    if isinstance(earlier.block, Builtin):
        earlier.block.require_next(later.block)
    if not isinstance(later.block, Builtin):
        return later
    return later._replace(block=later.block.behind(earlier.block))


def given_type(block: Block) -> type:
    return Waveform if block.gives is Signal else block.gives


def _require_fit(earlier: Stage, later: Stage) -> None:
    gives, takes = given_type(earlier.block), later.block.takes
    if issubclass(gives, takes):
        return
    names = [(a, b) for a, b in zip(earlier.path, later.path, strict=False) if a != b]
    first, second = names[0]
    if issubclass(takes, Events) and len(earlier.path) > 1 and gives is Waveform:
        cure = f"'{first}' decodes its own events: take its blocks() without the last one."
    elif issubclass(gives, Events) and takes is Waveform:
        cure = f"Put a decoder between them or, if '{second}' is one, set takes = hansim.Events."
    elif issubclass(takes, Sent):
        cure = f"'{second}' works only behind its own converter."
    elif issubclass(takes, Events):
        cure = f"Put an encoder between them or, if '{first}' is one, set gives = hansim.Events."
    else:
        cure = "Between blocks, a signal is a hansim.Waveform or hansim.Events."
    raise InputError(
        f"Block '{first}' does not fit before block '{second}': it gives {_kind(gives)}, and "
        f"'{second}' takes {_kind(takes)}. {cure}"
    )


def require_whole(system: Composite) -> None:
    """Refuse a system that a signal cannot enter, or that gives nothing to score."""
    first, last = stages_of(system)[0], stages_of(system)[-1]
    if isinstance(last.block, Builtin):
        last.block.require_next(None)
    if not issubclass(Waveform, first.block.takes):
        raise InputError(
            f"Block '{first.path[0]}' comes first, and takes {_kind(first.block.takes)}, but the "
            "input is a Waveform. Put an encoder before it."
        )
    if given_type(last.block) is not Waveform:
        raise InputError(
            f"Block '{last.path[0]}' comes last, and gives {_kind(last.block.gives)}, but only a "
            "Waveform can be scored. Put a decoder after it."
        )


def _kind(kind: type) -> str:
    if issubclass(kind, Events):
        return "Events" if kind is Events else f"Events ({kind.__name__})"
    return f"a {kind.__name__}"


def builtins_of(system: Composite) -> list[tuple[Stage, Builtin]]:
    return [(stage, stage.block) for stage in stages_of(system) if isinstance(stage.block, Builtin)]


def first_converter(system: Composite) -> Converter | None:
    return next((s.block for s in stages_of(system) if isinstance(s.block, Converter)), None)


def is_lone_converter(system: Composite) -> bool:
    """Whether it is one built-in converter with its own decoder, and nothing else."""
    return isinstance(stages_of(system)[0].block, Converter) and is_one_circuit(system)


def engines_of(system: Composite) -> dict[str, float]:
    """The engines that all its blocks have, and the longest signal that all of them take."""
    limits = [stage.block.engines for stage in stages_of(system)]
    shared = [engine for engine in limits[0] if all(engine in each for each in limits)]
    return {engine: min(each[engine] for each in limits) for engine in shared}


def input_range(system: Composite) -> InputRange:
    """That of its first converter, in its own `bandwidth` if it has one that is set."""
    converter = first_converter(system)
    wanted = converter.input_range() if converter else InputRange(USUAL_BANDWIDTH, 0.0)
    asked = [getattr(system, "bandwidth", None), *(stage.bandwidth for stage in stages_of(system))]
    bandwidth = next(filter(None, asked), wanted.bandwidth)
    return InputRange(bandwidth, 0.0 if is_real_size(system) else wanted.amplitude, wanted.centre)


def is_real_size(system: Composite) -> bool:
    """Whether an amplifier comes before any converter, so that the input is not scaled to fit."""
    circuits = (b for _, b in builtins_of(system) if b.takes_electrodes or isinstance(b, Converter))
    return any(block.takes_electrodes for block in itertools.islice(circuits, 1))


def is_one_circuit(system: Composite) -> bool:
    """Whether it is one built-in circuit, with whatever decodes it, and nothing else."""
    stages = stages_of(system)
    return isinstance(stages[0].block, Builtin) and len({s.owner for s in stages}) == 1


def netlists_of(system: Composite) -> dict[str, str]:
    """The text of each built-in circuit, from the last block to the first."""
    found: dict[str, str] = {}
    for stage, block in reversed(builtins_of(system)):
        for name, text in netlist_texts(block).items():
            found[f"{stage.owner}.{name}" if name in found else name] = text
    return found


@functools.lru_cache(maxsize=32)
def netlist_texts(block: Builtin) -> Mapping[str, str]:
    return {name: netlist.text() for name, netlist in block.netlists().items()}


def leads_wanted(system: Composite) -> int:
    return max((block.leads_wanted() for _, block in builtins_of(system)), default=0)
