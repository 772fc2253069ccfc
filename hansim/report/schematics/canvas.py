"""Wires, node names and text on a schemdraw drawing, with a record of where each one is."""

import itertools
import re
from collections import Counter
from html import escape
from typing import Any, TypeVar

import schemdraw
from schemdraw import elements

Point = tuple[float, float]
_Symbol = TypeVar("_Symbol", bound=elements.Element)

INK, NODE, FAINT = "#1c2430", "#0072B2", "#55606e"
LINE_PITCH = 0.46
_GAP = 0.22
_LETTER_WIDTH = 0.2
# schemdraw sets a label this far above and to the right of its point.
_NUDGE = 0.09
# For each side of a point: the way to the text, and the text's alignment.
_SIDES = {
    "top": (0, 1, "center"), "bottom": (0, -1, "center"), "left": (-1, 0, "right"),
    "right": (1, 0, "left"), "centre": (0, 0, "center"),
}  # fmt: skip


class Canvas:
    """As on paper, wires join where one ends on another, and nodes of one name are one node."""

    def __init__(self) -> None:
        self._drawing = schemdraw.Drawing(canvas="svg", show=False)
        self._drawing.config(
            inches_per_unit=0.4, fontsize=11, font="sans-serif", color=INK, lw=1.3, margin=0.4
        )
        self.wires: list[tuple[Point, Point]] = []
        self.names: list[tuple[Point, str]] = []
        self._pins: list[Point] = []
        self._text_edges: list[float] = []

    def add(self, symbol: _Symbol) -> _Symbol:
        self._drawing.add(symbol)
        return symbol

    def pin(self, place: Any) -> Point:
        self._pins.append(_snapped(place))
        return self._pins[-1]

    def line(self, *points: Point, colour: str = INK) -> None:
        """A line that is part of a symbol, and joins nothing."""
        shape = elements.Element().at((0, 0)).theta(0)
        shape.segments.append(schemdraw.Segment(points, color=colour))
        self.add(shape)

    def wire(self, *points: Point) -> None:
        self.line(*points)
        self.wires += itertools.pairwise(map(_snapped, points))

    def ground(self, *points: Point) -> None:
        for point in points:
            self.add(elements.Ground().at(point).theta(0).scale(0.8))
            self.names.append((self.pin(point), "0"))

    def node(self, name: str, point: Point, side: str = "top") -> None:
        self.names.append((_snapped(point), name))
        self.text(point, name, side=side, colour=NODE)

    def terminal(self, name: str, point: Point, side: str) -> None:
        self.add(elements.Dot(open=True, radius=0.1).at(point).fill("white"))
        self.node(name, point, side)

    def link(self, name: str, start: Point, end: Point) -> None:
        """A wire with its node's name over the middle."""
        self.wire(start, end)
        self.node(name, ((start[0] + end[0]) / 2, start[1]))

    def lead(self, name: str, terminal: Point, pin: Point) -> None:
        self.wire(terminal, pin)
        self.terminal(name, terminal, "left" if terminal[0] < pin[0] else "right")

    def text(
        self, point: Point, *lines: str, side: str = "centre", gap: float = _GAP, colour: str = INK
    ) -> None:
        right, up, align = _SIDES[side]
        height = len(lines) * LINE_PITCH
        x, top = point[0] + right * gap, point[1] + up * (gap + height / 2 - 0.04) + height / 2
        width = _LETTER_WIDTH * max(map(len, lines))
        self._text_edges += [x + width * (right + edge) / 2 for edge in (-1, 1)]
        for row, text in enumerate(lines):
            label = (
                elements.Label().at((x - _NUDGE, top - (row + 0.5) * LINE_PITCH - _NUDGE)).theta(0)
            )
            style: dict[str, Any] = {"halign": align, "valign": "center", "color": colour}
            self.add(label.label(text, ofst=(0, 0), **style))

    def remark(self, point: Point, *lines: str) -> None:
        self.text(point, *lines, colour=FAINT)

    def svg(self, title: str) -> str:
        for point in self._junctions():
            self.add(elements.Dot(radius=0.08).at(point))
        # schemdraw takes text to be narrower than it is at this scale, and would crop it.
        self.line((min(self._text_edges), 0), (max(self._text_edges), 0), colour="none")
        # Where ziamath is installed, schemdraw would turn each letter into a path.
        before, schemdraw.svgconfig.text = schemdraw.svgconfig.text, "text"
        try:
            svg = self._drawing.get_imagedata("svg").decode()
        finally:
            schemdraw.svgconfig.text = before
        # The last digits differ from one machine to the next.
        svg = re.sub(r"-?\d+\.\d+(e-?\d+)?(?![^<>]*<)", _rounded, svg)
        opening, _, body = svg.partition(">")
        x, y, width, height = re.findall(r'viewBox="(.*?)"', opening)[0].split()
        paper = f'<rect x="{x}" y="{y}" width="{width}" height="{height}" fill="white"/>'
        body = re.sub(r"><(?=path|text|circle|poly)", ">\n<", body)
        body = body.replace('font-family="sans"', 'font-family="Helvetica, Arial, sans-serif"')
        return f"{opening}>\n<title>{escape(title)}</title>\n{paper}\n{body}\n"

    def _junctions(self) -> list[Point]:
        ends = Counter([*self._pins, *itertools.chain(*self.wires)])
        return [
            point
            for point, count in ends.items()
            if count + 2 * sum(point not in w and lies_on(point, w) for w in self.wires) > 2
        ]


def lies_on(point: Point, wire: tuple[Point, Point]) -> bool:
    """Wires run only across or down."""
    return all(min(a, b) <= p <= max(a, b) for p, a, b in zip(point, *wire, strict=True))


def _snapped(place: Any) -> Point:
    return round(place[0], 3), round(place[1], 3)


def _rounded(number: re.Match[str]) -> str:
    return f"{round(float(number[0]) + 1e-6, 2) + 0.0:g}"
