"""Every command in the manual runs, on a short span."""

import re

import pytest

from hansim.cli import hansim
from tests.manual.examples import PAGES, ROOT, commands, lay_out_files
from tests.support import run_cli

SPANS = {"rmpi": "0.75", "compare": "1.5"}


def shortened(words):
    """Options that make an example quick. The last value given to an option is the one used."""
    command, system = words[0], "".join(words[1:2])
    span = ["--duration", SPANS.get(system, SPANS.get(command, "0.2"))]
    draft = ["--set", "accuracy=draft"]
    engine = ["--engine", "fast"] if system in ("link", "rmpi") and "--save" not in words else draft
    if "--engine" in words and words[words.index("--engine") + 1] != "spice":
        engine = []
    if system.endswith(".cir") or {"--standard", "--stream"} & set(words):
        span = []
    # The fast engine would calibrate on each design, which its own tests cover.
    in_spice = ["--engine", "spice", *draft] if system == "tem" else []
    ideal = ["--engine", "ideal"] if system == "tem" and "--netlist" not in words else []
    return {
        "sim": [*span, *engine],
        "mc": [*span, *in_spice, "--runs", "2", "--verify", "0", "--min-yield", "0"],
        "design": ["--runs", "100", "--min-yield", "0.8"],
        "sweep": [*span, *ideal],
        "sensitivity": [*span, *ideal],
        "compare": span,
        "export": ["--duration", "1"],
    }.get(command, [])


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda p: p.name)
def test_the_commands_on_a_page_run_in_turn(page, tmp_path, monkeypatch):
    lay_out_files(tmp_path)
    monkeypatch.chdir(tmp_path)
    targets = re.findall(r"^([\w%-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    for program, *words in commands(page):
        if program == "make":
            assert re.sub(r"^sim-.*", "sim-%", words[0]) in targets
        elif program == "hansim" and (words[0] == "reproduce" or "--scheduler" in words):
            # These take minutes or a cluster, and have tests of their own.
            hansim.commands[words[0]].make_context(words[0], words[1:])
        elif program == "hansim":
            done = run_cli(*words, *shortened(words))
            assert done.exit_code == 0, f"{words}: {done.output}"
