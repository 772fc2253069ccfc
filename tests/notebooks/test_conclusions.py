"""Each notebook runs on a shorter record, and then one more cell checks what its text concludes."""

import textwrap

import nbformat
import pytest
from nbclient.exceptions import CellExecutionError, DeadKernelError

from scripts.run_notebooks import NOTEBOOKS, execute, kernel

BEAT = "hansim.example_ecg().window(0.25, 0.2)"
# For each notebook: what is added to its `parameters` cell, and the checks.
CASES = {
    "1-a-first-run": (
        "start, seconds = 0.2, 0.3",
        """
        assert scores["error_db"] < -100
        assert scores["beats"] > 0 and scores["beats_lost"] == 0
        assert scores["st_error_uv"] < 1
        assert max(result.solver.floor_db, ideal.metrics["error_db"]) < scores["error_db"] - 10
        """,
    ),
    "2-inside-the-modulator": (
        f"beat = {BEAT}",
        """
        assert 15e-6 < mean_delay < 35e-6
        assert abs(predicted / idle - 1) < 0.01 < abs(on_paper / idle - 1)
        assert gained["faster U3"] > 10
        assert gained["faster U1, U2"] < 1
        """,
    ),
    "3-over-the-skin": (
        "ecg = hansim.example_ecg().window(0.2, 0.5)",
        """
        assert (quiet_limit, noisy_limit) == ("clock", "noise")
        assert quiet_budget["clock"] > quiet_budget["encoder"] + 10
        assert noisy_budget["noise"] > noisy_budget["clock"] + 10
        assert gain_lost > 10 and abs(error_added - gain_lost) < 2
        """,
    ),
    "4-tolerances-and-yield": (
        f"ecg = {BEAT}; runs = 100; repeated_in_ngspice = 1",
        """
        assert 0.3 < study.summary["yield"] < 0.6
        assert share > 0.95
        assert better.summary["yield"] == 1
        assert worst_calibrated < -100
        assert study.summary["verification"]["agrees"]
        """,
    ),
    "5-the-leaky-integrator": (
        "ecg = hansim.example_ecg().window(0, 2.5)",
        """
        assert window.metrics["fast_asnr_db"] > window.metrics["corrected_asnr_db"] + 20
        assert matched["none"] > 50
        assert matched["sdc"] < 10 and mismatched["sdc"] > 25
        assert max(matched["calibrated"], mismatched["calibrated"]) < 1.1 * no_leak
        """,
    ),
    "6-which-front-end": (
        "ecg = hansim.example_ecg().window(0, 2.5)",
        """
        assert min(raw, key=raw.get) == "lcadc"
        assert min(coded, key=coded.get) == "pcm"
        assert raw["link"] > 5 * raw["lcadc"] and coded["link"] > 5 * coded["pcm"]
        """,
    ),
    "7-your-own-circuit": (
        f"ecg = {BEAT}",
        """
        assert with_two.solver.converged
        assert abs(ours["error_db"] - theirs["error_db"]) < 3
        assert max(map(abs, change.values())) < 0.02
        assert power < 0.8
        """,
    ),
    "8-from-the-bench": (
        "ecg = hansim.example_ecg().window(0.1, 0.45)",
        """
        assert averaged_db < -80
        assert averaged_db < usual_db - 6
        assert board_db < averaged_db - 10
        """,
    ),
    "9-would-it-pass": (
        "ecg = hansim.example_ecg().window(0, 1)",
        """
        assert len(failed) == 5 and not before.passed
        assert {part["name"] for part in failed["impulse_offset_v"]["parts"]} == {"Chp", "Rhp"}
        assert "runs out of room" in failed["range_change_percent"]["reason"]
        assert after.passed and after.complete
        assert 85e-6 < after.metrics["impulse_offset_v"] < 95e-6
        """,
    ),
}


@pytest.fixture(scope="module")
def run_notebook(tmp_path_factory):
    """It gives the outputs' data. There is one kernel, so that imports are paid for once."""

    def run(path, values, checks=""):
        notebook = nbformat.read(path, 4)
        (parameters,) = [cell for cell in notebook.cells if "tags" in cell.metadata]
        # The first notebook checks this circuit's solver. That is two thirds of each run.
        for cell in notebook.cells if path != NOTEBOOKS[0] else ():
            cell.source = cell.source.replace("hansim.Tem()", "hansim.Tem(accuracy='draft')")
        parameters.source += f"\n{values}"
        notebook.cells.insert(0, nbformat.v4.new_code_cell("%reset -f"))
        notebook.cells.append(nbformat.v4.new_code_cell(textwrap.dedent(checks)))
        try:
            execute(notebook, manager)
        except (CellExecutionError, DeadKernelError) as error:
            # The message holds the cell and its traceback; nbclient's own frames say nothing.
            raise pytest.fail.Exception(str(error), pytrace=False) from None
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        assert [output.text for output in outputs if output.get("name") == "stderr"] == []
        return [output.data for output in outputs if "data" in output]

    with kernel(tmp_path_factory.mktemp("notebooks")) as manager:
        yield run


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_the_conclusion_holds(run_notebook, path):
    shown = run_notebook(path, *CASES[path.stem])
    assert any("image/svg+xml" in data for data in shown), "no schematic"
    assert any("data-chart" in data.get("text/html", "") for data in shown), "no figure"
    assert not any("<progress" in data.get("text/html", "") for data in shown), "a bar was left"
    assert shown[-1]["text/markdown"].startswith("**In this run:**")


def test_other_values_give_another_conclusion_and_no_error(run_notebook):
    values = f"ecg = {BEAT}; runs = 30; repeated_in_ngspice = 0; tolerances = {{'R*': '0.2%'}}"
    said = run_notebook(NOTEBOOKS[3], values)[-1]["text/markdown"]
    assert "100% of the boards pass" in said
    assert "No board was repeated in ngspice" in said
