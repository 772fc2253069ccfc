"""A system that is put together from given blocks, whose names prefix their parameters."""

import functools
from collections.abc import Mapping
from typing import Any, Self

from hansim.base.errors import InputError
from hansim.base.parameter import Parameter, Setting, argument, quantity
from hansim.base.parameters import (
    arguments_of,
    assigned,
    call_text,
    changed,
    picked,
    read_settings,
    with_reference,
)
from hansim.model.block import Block
from hansim.model.feed import Feed
from hansim.model.stages import Composite, require_block, stages_of
from hansim.model.system import System


@with_reference
class Chain(System):
    """Blocks in a row, given as keywords in the order that the signal passes them.

    A block's name prefixes its parameters, as in "adc.bits". Any other keyword sets a parameter
    of the whole chain. The metrics describe the whole chain, from its input to its last block.

    Example:
        >>> chain = hansim.Chain(adc=hansim.Pcm(bits=12), input_gain=1)
        >>> chain.with_params({"adc.bits": 6}).blocks()
        {'adc': Pcm(bits=6)}
    """

    name: str = argument("the chain's name in reports", "chain")  # type: ignore[misc]
    bandwidth: Setting[float | None] = quantity(
        None,
        "Hz",
        "the bandwidth that the input is filtered to; auto is the first converter's, or "
        "else 150 Hz",
        1,
        1e5,
    )
    _members: tuple[tuple[str, Block], ...] = ()

    def __init__(self, **blocks: Any) -> None:
        # dataclasses.replace hands over every field.
        members = dict(blocks.pop("_members")) if type(blocks.get("_members")) is tuple else {}
        own = {*super().describe(), "name"}
        settings = {k: v for k, v in blocks.items() if k in own or not k.isidentifier()}
        members |= {name: block for name, block in blocks.items() if name not in settings}
        for name, block in settings.items():
            if isinstance(block, Block):
                raise InputError(f"'{name}' cannot name a block: {_NAMES}")
        for name, block in members.items():
            require_block(name, block)
        if not members:
            raise InputError("A chain needs blocks, as in Chain(adc=hansim.Pcm()).")
        settings = _run_settings(members) | settings
        members = {name: _without_run_settings(block) for name, block in members.items()}
        settings["_members"] = tuple(members.items())
        super().__init__(**settings)
        if not (isinstance(self.name, str) and self.name and self.name.isprintable()):
            raise InputError(
                f"A chain's name must be one line of plain text, and not {self.name!r}."
            )
        stages_of(self)

    def blocks(self) -> Mapping[str, Block]:
        """A dict of the chain's blocks by name, in order, with their current parameters.

        Example:
            >>> hansim.Chain(adc=hansim.Pcm(bits=12)).blocks()["adc"].bits
            12
        """
        return dict(self._members)

    def describe(self) -> Mapping[str, Parameter]:
        return self._described

    @functools.cached_property
    def _described(self) -> dict[str, Parameter]:
        return {
            f"{name}.{key}": parameter
            for name, block in self._members
            for key, parameter in block.describe().items()
            if not (isinstance(block, Composite) and key in _RUN_SETTINGS)
        } | dict(super().describe())

    @property
    def params(self) -> dict[str, Any]:
        """A dict of every parameter's value in SI units, by name, such as "Rint" or "U1.slew"."""
        values = {f"{n}.{k}": v for n, block in self._members for k, v in block.params.items()}
        return {name: values[name] if "." in name else vars(self)[name] for name in self._described}

    def with_params(self, settings: Mapping[str, object]) -> Self:
        # A block's circuit decides what its other names mean, so that is chosen first.
        circuits = {k: v for k, v in settings.items() if k.lower().endswith(".circuit")}
        if circuits and len(circuits) < len(settings):
            rest = {key: value for key, value in settings.items() if key not in circuits}
            return self.with_params(circuits).with_params(rest)
        own: dict[str, Any] = {}
        by_block: dict[str, dict[str, Any]] = {}
        for dotted, value in read_settings(self, settings):
            name, _, key = dotted.partition(".")
            (by_block.setdefault(name, {}) if key else own)[key or name] = value
        members = [
            (name, block.with_params(by_block[name]) if name in by_block else block)
            for name, block in self._members
        ]
        chain = assigned(self, own | {"_members": tuple(members)})
        if not any("circuit" in values for values in by_block.values()):
            vars(chain)["_described"] = self._described
        return chain

    def __repr__(self) -> str:
        own = {name: value for name, value in changed(self).items() if "." not in name}
        return call_text("Chain", {**self.blocks(), **arguments_of(self), **own})


_RUN_SETTINGS = Feed().params
_NAMES = "a chain has a parameter of that name, or the name is not letters, digits and underscores."


def _run_settings(members: Mapping[str, Block]) -> dict[str, Any]:
    """How a system among the blocks was to be fed. The chain is fed so."""
    found: dict[str, Any] = {}
    for name, block in members.items():
        for key, value in changed(picked(Feed, block)).items() if isinstance(block, Feed) else ():
            if found.setdefault(key, value) != value:
                raise InputError(
                    f"Block '{name}' and one before it differ in {key}, which belongs to the whole "
                    "chain. Set it once, on the chain."
                )
    return found


def _without_run_settings(block: Block) -> Block:
    return assigned(block, _RUN_SETTINGS) if isinstance(block, Feed) else block
