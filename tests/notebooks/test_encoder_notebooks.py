"""Each notebook asserts its own conclusion, which must hold on a shorter record too."""

import pytest

BEAT = "ecg = hansim.example_ecg().window(0.2, 0.3)"
SHORTER = {
    "1-a-first-run": "start, seconds = 0.2, 0.3",
    "2-inside-the-modulator": "",
    "4-tolerances-and-yield": f"{BEAT}; runs = 100; repeated_in_ngspice = 1",
    "8-from-the-bench": "ecg = hansim.example_ecg().window(0.1, 0.45)",
}


@pytest.mark.parametrize("name", SHORTER)
def test_the_conclusion_holds(run_notebook, name):
    run_notebook(name, SHORTER[name])
