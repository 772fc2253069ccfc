"""A user's own encoder: its netlist, its input and output, and its parts as parameters."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from hansim.base.errors import InputError, suggest
from hansim.base.parameter import REAL_PARTS, Parameter
from hansim.base.wording import option
from hansim.spice.netlist import Netlist
from hansim.spice.opamp import opamp_tolerances
from hansim.spice.parse import NetlistLike, load_netlist
from hansim.spice.parts import Part, parts_of, with_parts
from hansim.spice.sources import as_steady
from hansim.spice.vectors import node_vector


@dataclass(frozen=True)
class OwnEncoder:
    """`changes` holds what has been set. A part whose name is `reserved` is netlist.NAME."""

    netlist: Netlist = field(compare=False, repr=False)
    file: str
    digest: str
    source: str
    probe: str
    reserved: frozenset[str] = field(repr=False)
    changes: tuple[tuple[str, float], ...] = ()

    @functools.cached_property
    def parts(self) -> dict[str, Part]:
        return self._parts_of(self.netlist)

    @functools.cached_property
    def parameters(self) -> dict[str, Parameter]:
        return {name: part.parameter(REAL_PARTS) for name, part in self.parts.items()}

    @functools.cached_property
    def edited(self) -> Netlist:
        """The netlist with the changes made."""
        return with_parts(self.netlist, {self.parts[name]: value for name, value in self.changes})

    @functools.cached_property
    def values(self) -> dict[str, float]:
        """A part that was not set follows the parameters that it is written in."""
        now = self._parts_of(self.edited) if self.changes else self.parts
        values = {name: part.value for name, part in now.items()} | dict(self.changes)
        if lost := [name for name in self.parts if name not in values]:
            raise InputError(f"With these settings, {lost[0]} has no finite value.")
        return {name: values[name] for name in self.parts}

    def setting(self, name: str, value: float) -> "OwnEncoder":
        changes = tuple(sorted({**dict(self.changes), name: value}.items()))
        edited = replace(self, changes=changes)
        vars(edited).update(parts=self.parts, parameters=self.parameters)
        return edited

    def tolerances(self) -> dict[str, str]:
        """2% on each passive, by the name that reaches it alone, and the LF256's own spreads."""
        elements = {card.name for card in self.netlist.top_level_cards()}
        passives = {
            name: "2%"
            for name, part in self.parts.items()
            if part.passive and self.values[name] and (not part.key or part.key.lower() in elements)
        }
        lf256 = [name for name, part in self.parts.items() if part.card.model == "lf256"]
        return passives | opamp_tolerances({name: self.values[name] for name in lf256})

    def _parts_of(self, netlist: Netlist) -> dict[str, Part]:
        return {
            f"netlist.{name}" if name.lower() in self.reserved else name: part
            for name, part in parts_of(netlist).items()
        }


def own_encoder(
    given: NetlistLike | None, source: str | None, probe: str | None, reserved: Iterable[str]
) -> OwnEncoder:
    if given is None:
        raise InputError(
            f"{option('source')} and {option('probe')} name parts of a netlist. Give it with "
            f"{option('netlist')}."
        )
    netlist = load_netlist(given, outputs=[probe] if probe else [])
    sources = {c.name: c.words[0] for c in netlist.top_level_cards() if c.name[0] in "vi"}
    if not source or not probe:
        raise InputError(
            f"With {option('netlist')}, name the source that the signal drives with "
            f"{option('source')} ({', '.join(sources.values()) or 'the netlist has none'}), and "
            f"the node that switches with {option('probe')}."
        )
    if source.lower() not in sources:
        raise InputError(
            f"The netlist has no voltage or current source '{source}' outside its subcircuits. "
            + (suggest(source, sources.values()) if sources else "Add one at the input.")
        )
    netlist = as_steady(netlist, source)
    return OwnEncoder(
        netlist,
        netlist.file,
        netlist.digest(),
        sources[source.lower()],
        node_vector(netlist, probe, "probe"),
        frozenset(name.lower() for name in reserved),
    )
