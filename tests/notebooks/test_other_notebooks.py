"""Each notebook asserts its own conclusion, which must hold on a shorter record too."""

import pytest

SHORTER = {
    "3-over-the-skin": "ecg = hansim.example_ecg().window(0.2, 0.5)",
    "5-the-leaky-integrator": "ecg = hansim.example_ecg().window(0, 2.5)",
    "6-which-front-end": "ecg = hansim.example_ecg().window(0, 2.5)",
    "7-your-own-circuit": "ecg = hansim.example_ecg().window(0.2, 0.3)",
}


@pytest.mark.parametrize("name", SHORTER)
def test_the_conclusion_holds(run_notebook, name):
    run_notebook(name, SHORTER[name])
