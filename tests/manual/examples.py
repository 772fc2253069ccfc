"""The examples in the README and docs/, and the user's files that they speak of."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np

import hansim
from hansim.signals.formats.wfdb_record import wfdb_library
from tests.scope import digitised, two_levels

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def commands(page):
    """The words of each shell line on the page."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def lay_out_files(folder):
    ecg = hansim.example_ecg().window(0, 70)
    leads = np.column_stack([ecg.values, 0.5 * ecg.values])
    wfdb_library().wrsamp(
        "100", 360, ["mV"] * 2, ["MLII", "V5"], leads, fmt=["16"] * 2, write_dir=str(folder)
    )
    np.savetxt(folder / "counts.txt", 1000 * ecg.values[:3600], "%d")
    (folder / "filter.cir").write_text("RC\nV1 in 0 AC 1\nR1 in out 1k\nC1 out 0 1u\n.op\n.end\n")
    encoder = (ROOT / "tests/tem/circuits/soft.cir").read_text()
    (folder / "mine.cir").write_text(encoder.replace("Vsig", "Vin"))
    shutil.copy(ROOT / "tests/manual/parts.lib", folder)

    events = hansim.Tem().run(ecg.window(0, 1), "ideal").events
    times = np.arange(0, 0.6, 1e-5)
    z = 0.6 * two_levels(events.times, events.levels[0], times, rise=1.5e-5)
    rows = np.column_stack([times, digitised(z, noise=0.01)])
    np.savetxt(folder / "capture.csv", rows, "%.6g", ",", header="time_s,z", comments="")
