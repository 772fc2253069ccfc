"""The page that sets the papers' figures beside ours."""

from collections.abc import Sequence

from hansim.papers.reproduce import Reproduced, by_paper, claims_of
from hansim.report import reproduce_words as words
from hansim.report.page import Page


def reproduction_files(parts: Sequence[Reproduced]) -> dict[str, bytes]:
    page, claims = Page("hansim: the papers' figures beside ours"), claims_of(parts)
    page.paragraph(*words.headline(claims))
    page.table(*words.count_table(claims))
    page.table(("Kind", "Meaning"), words.KIND_MEANINGS.items())
    page.table(("Verdict", "Meaning"), words.VERDICT_MEANINGS.items())
    for paper, found in by_paper(parts).items():
        page.heading(paper.citation)
        for header, rows in words.tables(found.claims):
            page.table(header, rows)
        for note in words.notes(found.claims):
            page.paragraph(note)
        for chart in found.charts:
            page.chart(chart)
    return page.files()
