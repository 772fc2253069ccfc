import re
from pathlib import Path

import nbformat
import pytest

import hansim
from scripts.run_notebooks import NOTEBOOKS

HERE = Path(__file__).parent


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_clean_public_and_listed(path):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in cells), "Clear its outputs"
    assert set(notebook.metadata) <= {"kernelspec", "language_info"}

    code = "\n".join(cell.source for cell in cells)
    assert set(re.findall(r"\bhansim\.(\w+)", code)) <= set(hansim.__all__)
    assert not re.search(r"\._[a-z]", code)
    assert "## Conclusion" in notebook.cells[notebook.cells.index(cells[-1]) - 1].source
    assert "assert " not in code, "Exploring must not look like a crash: see test_conclusions.py"

    assert path.name in (HERE.parents[1] / "docs" / "notebooks.md").read_text("utf-8")
