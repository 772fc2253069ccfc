"""docs/results.md explains every key of every command's JSON."""

import json
import re
import shlex

import pytest

from hansim import example_ecg
from hansim.cli import hansim
from tests.manual.examples import ROOT
from tests.release.cases import COMMANDS
from tests.support import cli_json

RELEASED = json.loads((ROOT / "tests/release/be33573/answers.json").read_text())
# These hold the names of parts, metrics, systems or blocks, and not keys of hansim's own.
BY_NAME = {
    "params", "units", "metrics", "nominal", "tolerances", "sensitivities", "measurements", "final",
    "settings", "results", "disagreement", "metrics_in_spice", "knobs", "set", "given", "blocks",
    "parts", "calibrations", "cheapest_raw", "cheapest_coded", "cheapest_power",
}  # fmt: skip
# What the first release lacked, and what has gained keys since.
SINCE = [
    "check analog --standard ambulatory",
    "score ecg.csv --reference ecg.csv",
    "sim analog --engine fast --duration 0.5 --set noise=true",
    "run half.cir",
    "mc half.cir --runs 20 --at V1=2,3 --spec v(out)>0 --jobs 1",
    "design half.cir --spec v(out)=1+-10% --runs 20 --min-yield 0.5 --jobs 1",
]


def explained(command):
    """The words in code type under the command's heading, and under that of the shared keys."""
    sections = (ROOT / "docs/results.md").read_text("utf-8").split("\n## ")
    own = [text for text in sections if re.match(rf"hansim\b.*\b{command}\b", text)]
    assert own, f"no heading for {command}"
    shared = [text for text in sections if text.startswith("Keys that the commands share")]
    return set(re.findall(r"\w+", " ".join(re.findall("`(.*?)`", "".join(own + shared)))))


def keys(data, named=False):
    if isinstance(data, list):
        return {key for item in data for key in keys(item)}
    if not isinstance(data, dict):
        return set()
    inner = [keys(value, not named and key in BY_NAME) for key, value in data.items()]
    return set().union(*inner, () if named else data)


def test_each_command_has_its_heading():
    assert all(explained(command) for command in hansim.commands)


def test_each_released_key_is_explained():
    for case, answer in RELEASED.items():
        command = "sim" if "--replay" in COMMANDS[case] else COMMANDS[case].split()[0]
        assert keys(answer) - explained(command) == set(), case


@pytest.mark.parametrize("line", SINCE, ids=lambda line: line.split()[0])
def test_each_newer_key_is_explained(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "half.cir").write_text("Half\nV1 in 0 2\nR1 in out 1k\nR2 out 0 1k\n.op\n")
    example_ecg().window(0, 1).save("ecg.csv")
    command, *words = shlex.split(line)
    answer = cli_json(command, *words)
    if command == "design":
        assert keys(answer["confirmation"]) - explained("mc") == set()
        answer["confirmation"] = None
    assert keys(answer) - explained(command) == set()
