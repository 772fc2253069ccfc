import sys

import pytest

from hansim.cli.output import print_table

HEADER = ("System", "Setting", *(f"Measure {k}" for k in range(11)))
ROW = ("pcm", "sample_rate=300Hz bits=5", *(f"{15000 + k} mV" for k in range(11)))


@pytest.mark.parametrize("width", [60, 80, 120, 220])
def test_a_terminal_of_any_width_shows_each_number_whole(width, capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", str(width))
    monkeypatch.setenv("TERM", "xterm")
    print_table(HEADER, [ROW], keys=2)
    lines = capsys.readouterr().out.splitlines()
    for cell in ROW[2:]:
        (line,) = [line for line in lines if cell in line]
        assert "pcm" in line and "sample_rate=300Hz" in line
        assert len(line) <= width
