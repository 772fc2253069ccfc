"""Build one self-contained HTML page. All text passes through `escape` here."""

import base64
from collections.abc import Collection, Iterable, Sequence
from html import escape
from pathlib import Path

from hansim.base.chart import Chart
from hansim.base.wording import spelling
from hansim.report.figures import draw, png
from hansim.report.terms import explained, metric_meaning
from hansim.report.zoom import zoom_data

# A cell this short, such as a number with its unit, is kept on one line.
_SHORT_CELL = 14
# A cell that says just this must catch the eye.
_FAILURES = ("fails", "failed", "misses")


class Page:
    """Add parts in reading order, then take `files()` for a folder or `inline()` for a notebook.

    It ends with a line on each term that it uses. `metrics` are the names that are hansim's own
    here, and not a netlist's, whose `gain` may mean anything.
    """

    def __init__(self, title: str, metrics: Collection[str] = ()) -> None:
        self._title = title
        self._metrics = metrics
        self._parts: list[str | Chart] = []
        self._texts = [title]
        self._drawn: dict[Chart, bytes | None] = {}

    def heading(self, text: str) -> None:
        self._texts.append(text)
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str, tone: str = "") -> None:
        """`tone` may be "good", "warn" or "bad", to set the text in a coloured box."""
        self._texts.append(text)
        self._parts.append(f'<p class="{escape(tone)}">{escape(text)}</p>')

    def code(self, text: str) -> None:
        self._parts.append(f"<pre>{escape(text)}</pre>")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]], folded: str = "") -> None:
        """With `folded`, the table is hidden behind that line until the reader opens it."""
        body = list(rows)
        self._texts += [folded, *header, *(cell for row in body for cell in row)]
        lines = [_row("th", header)] if header else []
        self._parts.append(_folded(folded, _table([*lines, *(_row("td", row) for row in body)])))

    def scores(self, rows: Iterable[tuple[str, str, str]], folded: str = "") -> None:
        """Each metric's label, value and key, with its meaning under the label."""
        lines = [_row("th", ("Measure, and its key in metrics", "Value"))]
        for label, value, key in rows:
            # A user's own metric has no label, and we cannot know what it means.
            meaning = "" if label == key else metric_meaning(key)
            self._texts += [label, meaning]
            note = f"<small><code>{escape(key)}</code> {escape(meaning)}</small>" if meaning else ""
            lines.append(f"<tr><td>{escape(label)}{note}</td>{_cell('td', value)}</tr>")
        self._parts.append(_folded(folded, _table(lines)))

    def chart(self, chart: Chart, image: bytes | None = None) -> None:
        """`image` is its PNG, if that is drawn already."""
        self._drawn[chart] = image
        self._texts += [chart.title, chart.x_label, chart.caption]
        for panel in chart.panels:
            self._texts += [panel.y_label, *(series.label for series in panel.series)]
        self._parts.append(chart)

    def picture(self, svg: str, caption: str) -> None:
        self._texts.append(caption)
        source = f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
        self._parts.append(
            f'<figure><div class="scroll"><img alt="{escape(caption)}" src="{source}"></div>'
            f"<figcaption>{escape(caption)}</figcaption></figure>"
        )

    def files(self) -> dict[str, bytes]:
        """report.html, and a PNG for each chart."""
        images = self._images()
        body = self._body(images)
        if terms := self._terms():
            pointer = '<p class="pointer"><a href="#terms">What the terms mean</a></p>'
            body = f'{pointer}\n{body}\n<h2 id="terms">Terms</h2>\n{terms}'
        if command := spelling().command:
            body += f"\n<h2>Run it again</h2>\n<pre>{escape(command)}</pre>"
        html = (
            '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f"<title>{escape(self._title)}</title>\n<style>\n{_asset('page.css')}</style>\n"
            f'</head>\n<body class="hansim">\n<main>\n<h1>{escape(self._title)}</h1>\n{body}\n'
            f"</main>\n<script>\n{_asset('zoom.js')}</script>\n</body>\n</html>\n"
        )
        return {**images, "report.html": html.encode(errors="replace")}

    def inline(self) -> str:
        """The page as a piece of another. With no title it is bare, and lists no terms either."""
        images = self._images()
        body = self._body(images)
        if self._title:
            terms = self._terms()
            body = f"<p><strong>{escape(self._title)}</strong></p>{body}"
            body += terms and _folded("What the terms mean", terms)
        # JupyterLab drops the script from a notebook that is not trusted. The PNG then stays.
        script = f"<script>\n{_asset('zoom.js')}</script>" if images else ""
        return f'<style>{_asset("page.css")}</style><div class="hansim">{body}</div>{script}'

    def _terms(self) -> str:
        lines = "".join(
            f"<div><dt>{escape(term)}</dt> <dd>{escape(meaning)}</dd></div>\n"
            for term, meaning in explained(self._texts, self._metrics).items()
        )
        return lines and f"<dl>\n{lines}</dl>"

    def _images(self) -> dict[str, bytes]:
        return {f"{c.name}.png": image or png(draw(c)) for c, image in self._drawn.items()}

    def _body(self, images: dict[str, bytes]) -> str:
        return "\n".join(
            part if isinstance(part, str) else _figure(part, images[f"{part.name}.png"])
            for part in self._parts
        )


def _figure(chart: Chart, image: bytes) -> str:
    data = zoom_data(chart)
    opening = f'<figure data-chart="{escape(data)}">' if data else "<figure>"
    return (
        f'{opening}<div class="scroll"><img alt="{escape(chart.title)}" '
        f'src="data:image/png;base64,{base64.b64encode(image).decode()}"></div>'
        f"<figcaption>{escape(chart.caption)}</figcaption></figure>"
    )


def _folded(line: str, html: str) -> str:
    return f"<details><summary>{escape(line)}</summary>{html}</details>" if line else html


def _table(lines: Sequence[str]) -> str:
    return '<div class="scroll"><table>\n' + "\n".join(lines) + "\n</table></div>"


def _row(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(_cell(tag, text) for text in cells)}</tr>"


def _cell(tag: str, text: str) -> str:
    size = "short" if len(text) <= _SHORT_CELL else "long"
    html = f"<strong>{escape(text)}</strong>" if text.lower() in _FAILURES else escape(text)
    return f'<{tag} class="{size}">{html}</{tag}>'


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")
