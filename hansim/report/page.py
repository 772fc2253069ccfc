"""Build one self-contained HTML page. All text passes through `escape` here."""

import base64
from collections.abc import Iterable, Sequence
from html import escape

from hansim.core.chart import Chart
from hansim.report.figures import draw, png

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff;
       max-width: 62rem; margin: 0 auto; padding: 1rem 1rem 3rem; overflow-wrap: break-word; }
h1 { font-size: 1.6rem; margin-bottom: .5rem; }
h2 { font-size: 1.2rem; margin-top: 2rem; }
.good, .warn, .bad { padding: .7rem 1rem; border-left: .3rem solid; border-radius: .2rem; }
.good { background: #e9f6f0; border-color: #009e73; }
.warn { background: #fdf4e0; border-color: #e69f00; }
.bad { background: #fbeae2; border-color: #d55e00; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { text-align: left; padding: .25rem 1.2rem .25rem 0; vertical-align: top;
         border-bottom: 1px solid #dde2e8; }
figure { margin: 1.5rem 0; }
img { max-width: 100%; height: auto; }
figcaption { color: #55606e; font-size: .9rem; }
pre { background: #f3f5f7; padding: .7rem; white-space: pre-wrap; overflow-wrap: anywhere; }
summary { cursor: pointer; margin: 1rem 0 .5rem; }
"""


class Page:
    """Add parts in reading order, then take `files()`: report.html and a PNG for each chart."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._parts = [f"<h1>{escape(title)}</h1>"]
        self._images: dict[str, bytes] = {}

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str, tone: str = "") -> None:
        """`tone` may be "good", "warn" or "bad", to set the text in a coloured box."""
        self._parts.append(f'<p class="{escape(tone)}">{escape(text)}</p>')

    def code(self, text: str) -> None:
        self._parts.append(f"<pre>{escape(text)}</pre>")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]], folded: str = "") -> None:
        """With `folded`, the table is hidden behind that line until the reader opens it."""
        lines = [_row("th", header)] * bool(header) + [_row("td", row) for row in rows]
        table = '<div class="scroll"><table>\n' + "\n".join(lines) + "\n</table></div>"
        if folded:
            table = f"<details><summary>{escape(folded)}</summary>{table}</details>"
        self._parts.append(table)

    def chart(self, chart: Chart) -> None:
        image = self._images[f"{chart.name}.png"] = png(draw(chart))
        self._parts.append(
            f'<figure><img alt="{escape(chart.title)}" '
            f'src="data:image/png;base64,{base64.b64encode(image).decode()}">'
            f"<figcaption>{escape(chart.caption)}</figcaption></figure>"
        )

    def files(self) -> dict[str, bytes]:
        html = (
            '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f"<title>{escape(self._title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n"
            + "\n".join(self._parts)
            + "\n</body>\n</html>\n"
        )
        return {**self._images, "report.html": html.encode(errors="replace")}


def _row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
