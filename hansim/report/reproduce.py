"""The page that sets the papers' figures beside ours."""

from collections.abc import Sequence

from hansim.papers.claims import Paper, Reproduction
from hansim.report import summary
from hansim.report.page import Page


def reproduction_files(parts: Sequence[tuple[Paper, Reproduction]]) -> dict[str, bytes]:
    page = Page("hansim: the papers' figures beside ours")
    page.paragraph(*summary.tally([claim for _, found in parts for claim in found.claims]))
    for paper in dict.fromkeys(paper for paper, _ in parts):
        found = [reproduction for other, reproduction in parts if other == paper]
        claims = [claim for reproduction in found for claim in reproduction.claims]
        page.heading(paper.citation)
        page.table(summary.CLAIM_HEADER, map(summary.claim_row, claims))
        for note in summary.claim_notes(claims):
            page.paragraph(note)
        for reproduction in found:
            for chart in reproduction.charts:
                page.chart(chart)
    return page.files()
