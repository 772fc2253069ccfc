"""How a system trades bits for fidelity, as `hansim compare` needs to know it."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Tradeoff:
    """`knobs` maps each parameter that sets the bit rate to the values to try.

    `settings` are whatever else the system needs to send bits and to carry the band. With no
    knobs, the system is run once.
    """

    knobs: Mapping[str, Sequence[object]] = field(default_factory=dict)
    settings: Mapping[str, object] = field(default_factory=dict)

    def points(self) -> list[dict[str, object]]:
        """Every combination of the knobs' values."""
        combinations = itertools.product(*self.knobs.values())
        return [dict(zip(self.knobs, values, strict=True)) for values in combinations]
