"""The tutorial quotes what its commands really print."""

import shlex

from hansim.cli import hansim
from tests.manual.examples import ROOT, blocks
from tests.support import run_cli

PAGE = ROOT / "docs" / "tutorial.md"


def steps():
    """Each command's words, and the pieces of its output that are quoted."""
    session = "\n" + "".join(blocks(PAGE, "console")).replace("\\\n", "")
    for step in session.split("\n$ ")[1:]:
        command, _, quoted = step.partition("\n")
        yield shlex.split(command)[1:], [plain(piece) for piece in quoted.split("...")]


def plain(text):
    return " ".join(text.replace("─", "").split())


def test_the_netlist_to_type_is_the_example():
    assert blocks(PAGE, "spice") == [(ROOT / "examples" / "first-amplifier.cir").read_text()]


def test_the_quoted_output_is_real(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "first-amplifier.cir").write_text(blocks(PAGE, "spice")[0])
    *quick, (design, _), _ = steps()
    assert [words[0] for words, _ in quick] == ["run", "sim", "check", "check", "sim", "mc"]
    for words, pieces in quick:
        printed = plain(run_cli(*words).output)
        assert [piece for piece in pieces if piece not in printed] == [], printed
    # The search takes as long as all the rest, and has tests of its own.
    hansim.commands["design"].make_context("design", design[1:])
