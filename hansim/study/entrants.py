"""Who takes part in a comparison: each system, at each setting of its own knobs."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from hansim.base.errors import InputError, suggest
from hansim.model.system import System, require_engine
from hansim.study.session import usual_engine
from hansim.study.sweep import axis
from hansim.systems.registry import SYSTEMS, system_class

_MOST_SETTINGS = 1000


@dataclass(frozen=True)
class Entrant:
    """`knobs` are the values that tell it from the other settings of its system."""

    system: System
    engine: str
    knobs: Mapping[str, Any]

    def describe(self) -> dict[str, Any]:
        return {
            "system": self.system.name,
            "engine": self.engine,
            "knobs": dict(self.knobs),
            "params": self.system.params,
        }


def entrants(
    systems: Iterable[System | str] | None,
    vary: Mapping[str, object],
    engine: str | None,
    bandwidth: float,
) -> list[Entrant]:
    chosen = _chosen(systems)
    asked: dict[str, dict[str, object]] = {name: {} for name in chosen}
    for dotted, values in vary.items():
        name, parameter = split_name(dotted, chosen)
        asked[name][parameter] = values
    return [
        entrant
        for name, system in chosen.items()
        for entrant in _settings(system, asked[name], usual_engine(system, engine), bandwidth)
    ]


def split_name(dotted: str, systems: Iterable[str]) -> tuple[str, str]:
    """The system and the parameter in a name like pcm.order."""
    name, dot, parameter = dotted.partition(".")
    if not (dot and parameter):
        raise InputError(f"Say which system '{dotted}' belongs to, as in SYSTEM.{name}.")
    if name.lower() not in systems:
        raise InputError(f"'{name}' is not among the systems compared. {suggest(name, systems)}")
    return name.lower(), parameter


def _chosen(systems: Iterable[System | str] | None) -> dict[str, System]:
    chosen: dict[str, System] = {}
    for given in [systems] if isinstance(systems, System | str) else systems or SYSTEMS:
        system = system_class(given)() if isinstance(given, str) else given
        usual_engine(system)
        if system.name in chosen:
            raise InputError(f"{system.name} is named twice. Vary its parameters instead.")
        chosen[system.name] = system
    return chosen


def _settings(
    system: System, asked: Mapping[str, object], engine: str, bandwidth: float
) -> list[Entrant]:
    """What the user has set or varied takes the place of what the system would try."""
    require_engine(system, engine)
    varied: dict[str, Any] = {}
    for pattern, given in asked.items():
        names, values = axis(system, pattern, given)
        if len(names) > 1 and len(values) > 1:
            raise InputError(f"{pattern} stands for {', '.join(names)}. Vary one at a time.")
        varied |= dict.fromkeys(names, values)
    system = system.with_params({k: values[0] for k, values in varied.items() if len(values) == 1})
    usual, fixed = system._tradeoff(bandwidth), {*system._changed(), *varied}
    system = system.with_params({k: v for k, v in usual.settings.items() if k not in fixed})
    knobs = {k: [system.params[k]] if k in fixed else values for k, values in usual.knobs.items()}
    knobs |= {name: values for name, values in varied.items() if len(values) > 1}
    if (size := math.prod(map(len, knobs.values()))) > _MOST_SETTINGS:
        raise InputError(
            f"That is {size:,} settings of {system.name}; the limit is {_MOST_SETTINGS:,}."
        )
    found = [system.with_params(point) for point in replace(usual, knobs=knobs).points()]
    if any(board.stimulus != "input" for board in found):
        raise InputError("A comparison runs one record through all, so stimulus must be input.")
    return [Entrant(board, engine, {k: board.params[k] for k in knobs}) for board in found]
