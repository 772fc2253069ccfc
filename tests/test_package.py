"""The wheel, used as an installed package is: from another folder, with no checkout in reach."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    (wheel,) = folder.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site")
    # numba takes its machine code from here if the source is the same, and need not compile again.
    for path in ROOT.glob("hansim/**/__pycache__/*.nb[ic]"):
        (copy := folder / "site" / path.relative_to(ROOT)).parent.mkdir(exist_ok=True)
        with suppress(FileNotFoundError):  # another test may be renewing it
            shutil.copy(path, copy)
    return folder / "site"


def test_the_wheel_carries_every_netlist_and_model(unpacked):
    for path in [*ROOT.glob("netlists/**/*.*"), *ROOT.glob("models/**/*.*")]:
        packed = unpacked / "hansim" / "_circuits" / path.relative_to(ROOT)
        assert packed.read_bytes() == path.read_bytes()


def test_the_wheel_runs_the_main_job_from_its_own_netlist(unpacked, tmp_path):
    netlist = unpacked / "hansim" / "_circuits" / "netlists" / "asdm.cir"
    netlist.write_text("From the wheel: " + netlist.read_text())
    arguments = ["sim", "tem", "--start", "0.25", "--duration", "0.2", "--out", "out", "--json"]
    done = subprocess.run(
        [sys.executable, "-m", "hansim", *arguments],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(unpacked)},
        check=True,
        capture_output=True,
    )
    result = json.loads(done.stdout)
    assert result["solver"]["converged"]
    assert result["metrics"]["error_db"] < -100
    assert (tmp_path / "out" / "deck.cir").read_text().startswith("From the wheel")
    assert "<script>" in (tmp_path / "out" / "report.html").read_text()
