import nbformat
import pytest
from nbclient.exceptions import CellExecutionError, DeadKernelError

from scripts.run_notebooks import NOTEBOOKS, execute, kernel


@pytest.fixture(scope="module")
def _kernel(tmp_path_factory):
    """One for a whole test file, so that imports are paid for once."""
    with kernel(tmp_path_factory.mktemp("notebooks")) as manager:
        yield manager


@pytest.fixture
def run_notebook(_kernel):
    """Execute a notebook with some of the values in its `parameters` cell replaced."""

    def run(name, shorter):
        (path,) = [path for path in NOTEBOOKS if path.stem == name]
        notebook = nbformat.read(path, 4)
        (parameters,) = [cell for cell in notebook.cells if "tags" in cell.metadata]
        parameters.source += f"\n{shorter}"
        notebook.cells.insert(0, nbformat.v4.new_code_cell("%reset -f"))
        try:
            execute(notebook, _kernel)
        except (CellExecutionError, DeadKernelError) as error:
            # The message holds the cell and its traceback; nbclient's own frames say nothing.
            raise pytest.fail.Exception(str(error), pytrace=False) from None
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        shown = [output.data for output in outputs if "data" in output]
        assert [output.text for output in outputs if output.get("name") == "stderr"] == []
        assert any("image/svg+xml" in data for data in shown), "no schematic"
        assert any("image/png" in data or "<img" in data.get("text/html", "") for data in shown)

    return run
