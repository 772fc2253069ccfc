"""A figure described as plain data, so that systems need no plotting library."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from hansim.base.compiled import Array


@dataclass(frozen=True, eq=False)
class Series:
    """One curve. A "marked" one is a line with a marker at each point."""

    label: str
    x: Array
    y: Array
    style: Literal["line", "dashed", "marked", "dots", "steps", "bars", "rings"] = "line"


@dataclass(frozen=True, eq=False)
class Panel:
    y_label: str
    series: tuple[Series, ...]
    log_y: bool = False


class Later(Sequence[Panel]):
    """Panels that are dear to work out, and so are made only if the figure is drawn or stored."""

    def __init__(self, make: Callable[[], tuple[Panel, ...]]) -> None:
        self._made = functools.cache(make)

    def __len__(self) -> int:
        return len(self._made())

    def __getitem__(self, place: Any) -> Any:
        return self._made()[place]

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (self._made(),)


@dataclass(frozen=True, eq=False)
class Chart:
    """Panels stacked on one x axis. `name` is the stem of its PNG file."""

    name: str
    title: str
    x_label: str
    panels: Sequence[Panel]
    caption: str = ""
    log_x: bool = False
    # Names for the places 0, 1, 2 and so on, where x is a list of things and not a quantity.
    x_names: tuple[str, ...] = ()


def thinned(x: Array, y: Array, limit: int = 20_000) -> tuple[Array, Array]:
    """About `limit` points that draw as all of them do: the lowest and highest of each stretch."""
    if len(y) <= limit:
        return x, y
    size = -(-2 * len(y) // limit)
    stretches = np.pad(y, (0, -len(y) % size), "edge").reshape(-1, size)
    firsts = size * np.arange(len(stretches))
    kept = np.unique([firsts + stretches.argmin(axis=1), firsts + stretches.argmax(axis=1)])
    return x[kept], y[kept]
