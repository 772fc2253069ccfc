import re
import runpy

import pytest

import hansim
from hansim.report.terms import METRICS, WORDS
from tests.manual.examples import PAGES, ROOT, blocks, lay_out_files


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_python_on_a_page_runs(page, tmp_path, monkeypatch):
    lay_out_files(tmp_path)
    monkeypatch.chdir(tmp_path)
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {})


def test_every_link_leads_somewhere():
    for page in [*PAGES, ROOT / "CONTRIBUTING.md"]:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
                assert anchor in slugs, f"{page.name}: {target}#{anchor}"


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_glossary_is_the_table_of_terms_that_the_reports_use():
    written = runpy.run_path(str(ROOT / "scripts" / "write_glossary.py"))["glossary"]()
    assert (ROOT / "docs" / "glossary.md").read_text("utf-8") == written, "run: make glossary"
    assert [term for term, line in (WORDS | METRICS).items() if line not in written] == []


def test_the_citation_is_of_this_release():
    assert f"\nversion: {hansim.__version__}\n" in (ROOT / "CITATION.cff").read_text()
