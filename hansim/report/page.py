"""Build one self-contained HTML page. All text passes through `escape` here."""

import base64
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

from hansim.base.chart import Chart
from hansim.base.wording import spelling
from hansim.report.figures import draw, png
from hansim.report.zoom import zoom_data

# A cell this short, such as a number with its unit, is kept on one line.
_SHORT_CELL = 14


class Page:
    """Add parts in reading order, then take `files()` for a folder or `inline()` for a notebook."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._parts: list[str | Chart] = []

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str, tone: str = "") -> None:
        """`tone` may be "good", "warn" or "bad", to set the text in a coloured box."""
        self._parts.append(f'<p class="{escape(tone)}">{escape(text)}</p>')

    def code(self, text: str) -> None:
        self._parts.append(f"<pre>{escape(text)}</pre>")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]], folded: str = "") -> None:
        """With `folded`, the table is hidden behind that line until the reader opens it."""
        lines = [_row("th", header)] if header else []
        lines += [_row("td", row) for row in rows]
        table = '<div class="scroll"><table>\n' + "\n".join(lines) + "\n</table></div>"
        if folded:
            table = f"<details><summary>{escape(folded)}</summary>{table}</details>"
        self._parts.append(table)

    def chart(self, chart: Chart) -> None:
        self._parts.append(chart)

    def picture(self, svg: str, caption: str) -> None:
        source = f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
        self._parts.append(
            f'<figure><div class="scroll"><img alt="{escape(caption)}" src="{source}"></div>'
            f"<figcaption>{escape(caption)}</figcaption></figure>"
        )

    def files(self) -> dict[str, bytes]:
        """report.html, and a PNG for each chart."""
        images = self._images()
        body = self._body(images, zoomable=True)
        if command := spelling().command:
            body += f"\n<h2>Run it again</h2>\n<pre>{escape(command)}</pre>"
        html = (
            '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f"<title>{escape(self._title)}</title>\n<style>\n{_asset('page.css')}</style>\n"
            f'</head>\n<body>\n<main class="hansim">\n<h1>{escape(self._title)}</h1>\n{body}\n'
            f"</main>\n<script>\n{_asset('zoom.js')}</script>\n</body>\n</html>\n"
        )
        return {**images, "report.html": html.encode(errors="replace")}

    def inline(self) -> str:
        """The page as a piece of another, with no script."""
        body = self._body(self._images(), zoomable=False)
        title = f"<p><strong>{escape(self._title)}</strong></p>"
        return f'<style>{_asset("page.css")}</style><div class="hansim">{title}{body}</div>'

    def _images(self) -> dict[str, bytes]:
        return {
            f"{part.name}.png": png(draw(part)) for part in self._parts if isinstance(part, Chart)
        }

    def _body(self, images: dict[str, bytes], zoomable: bool) -> str:
        return "\n".join(
            part if isinstance(part, str) else _figure(part, images[f"{part.name}.png"], zoomable)
            for part in self._parts
        )


def _figure(chart: Chart, image: bytes, zoomable: bool) -> str:
    data = zoom_data(chart) if zoomable else None
    opening = f'<figure data-chart="{escape(data)}">' if data else "<figure>"
    return (
        f'{opening}<div class="scroll"><img alt="{escape(chart.title)}" '
        f'src="data:image/png;base64,{base64.b64encode(image).decode()}"></div>'
        f"<figcaption>{escape(chart.caption)}</figcaption></figure>"
    )


def _row(tag: str, cells: Sequence[str]) -> str:
    sized = (("short" if len(cell) <= _SHORT_CELL else "long", escape(cell)) for cell in cells)
    return (
        "<tr>" + "".join(f'<{tag} class="{size}">{text}</{tag}>' for size, text in sized) + "</tr>"
    )


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")
