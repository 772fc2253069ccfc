"""The compiled parser gives Python's own floats, to the bit, or else gives way."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hansim.signals.formats import table
from hansim.signals.formats.short_numbers import parse_short_numbers
from hansim.signals.read import load


@pytest.mark.parametrize("form", ["%.8e", "%+.5E", "%14.6f", "%g", "%.13g", "%d"])
def test_short_numbers_are_exact(form):
    rng = np.random.default_rng(0)
    cells = [form % v for v in rng.choice([-1, 1], 5000) * 10 ** rng.uniform(-8, 8, 5000)]
    (found,) = parse_short_numbers("\n".join(f",{cell}," for cell in cells), ",", ".", [1], 3)
    assert found.tolist() == list(map(float, cells))


@settings(max_examples=500)
@given(st.text("0123456789" + "..ee+- x", max_size=22))
def test_any_cell_is_read_as_python_reads_it_or_not_at_all(cell):
    found = parse_short_numbers(f"1;{cell}", ";", ".", [0, 1], 2)
    assert found is None or found.tolist() == [[1], [float(cell)]]


@pytest.mark.parametrize(
    "block", ["1,2\n3", "1,2\n\n3,4", "1,2,3", "1,", "1,nan", "1,1e", "1,.", "1,1e400"]
)
def test_it_gives_way_to_the_general_parser(block):
    assert parse_short_numbers(block, ",", ".", [0, 1], 2) is None


def test_a_huge_file_reads_as_a_small_one_does(tmp_path, monkeypatch):
    lines = [f"{n / 1000:.3f};{np.sin(n):.5e};".replace(".", ",") for n in range(30000)]
    lines[20000] = "20,000;;"
    (tmp_path / "a.csv").write_text("\n".join(["time_s;CH1;", *lines]))
    small = load(tmp_path / "a.csv")
    monkeypatch.setattr(table, "HUGE_BYTES", 0)
    huge = load(tmp_path / "a.csv")
    assert np.array_equal(huge.values, small.values, equal_nan=True)
    assert (huge.rate, np.isnan(huge.values).sum()) == (1000, 1)
