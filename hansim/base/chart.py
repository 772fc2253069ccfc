"""A figure described as plain data, so that systems need no plotting library."""

from dataclasses import dataclass
from typing import Literal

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


@dataclass(frozen=True, eq=False)
class Chart:
    """Panels stacked on one x axis. `name` is the stem of its PNG file."""

    name: str
    title: str
    x_label: str
    panels: tuple[Panel, ...]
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
