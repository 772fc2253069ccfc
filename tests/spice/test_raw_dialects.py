"""Raw files from the real ngspice, and in LTspice's layouts as built here byte by byte."""

import subprocess

import numpy as np
import pytest

from hansim.base.errors import InputError
from hansim.spice.executable import find_ngspice
from hansim.spice.raw_record import open_record_or_raw
from hansim.spice.rawfile import read_raw

TIMES = np.cumsum(np.random.default_rng(0).uniform(1e-6, 1e-4, 50))
VOLTS, AMPS = np.sin(999 * TIMES), 1e-3 * np.cos(999 * TIMES)


def ltspice(path, flags="", times=TIMES, encoding="utf-16-le", text=False):
    head = (
        "Title: * C:\\Ċ上\\board.asc\nDate: Mon Jan  1 2024\nPlotname: Transient Analysis\n"
        f"Flags: real forward {flags}\nNo. Variables: 3\nNo. Points:           50\n"
        "Offset:   5.0000000000000000e-001\nCommand: Linear Technology Corporation LTspice XVII\n"
        "Variables:\n\t0\ttime\ttime\n\t1\tV(Z)\tvoltage\n\t2\tI(R1)\tdevice_current\n"
    )
    kind = "<f8" if "double" in flags else "<f4"
    vectors = [times, VOLTS.astype(kind), AMPS.astype(kind)]
    if text:
        rows = [
            f"{n}\t\t{t:.15e}\n\t{v:.7e}\n\t{i:.7e}\n"
            for n, (t, v, i) in enumerate(zip(*vectors, strict=True))
        ]
        path.write_bytes(f"{head}Values:\n{''.join(rows)}".replace("\n", "\r\n").encode(encoding))
        return path
    parts = vectors if "fastaccess" in flags else [v[n] for n in range(50) for v in vectors]
    path.write_bytes(f"{head}Binary:\n".encode(encoding) + b"".join(p.tobytes() for p in parts))
    return path


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-8"])
@pytest.mark.parametrize(
    ("flags", "text"), [("", False), ("double", False), ("fastaccess", False), ("", True)]
)
def test_ltspice_layouts(tmp_path, encoding, flags, text):
    record = open_record_or_raw(ltspice(tmp_path / "a.raw", flags, encoding=encoding, text=text))
    volts, amps = record.channels
    assert (record.kind, record.warnings) == ("LTspice raw", [])
    assert [(c.name, c.unit) for c in record.channels] == [("v(z)", "V"), ("i(r1)", "A")]
    assert volts.clock.stamps == pytest.approx(0.5 + TIMES, abs=1e-15)
    assert (volts.read(), amps.read()) == (pytest.approx(VOLTS), pytest.approx(AMPS))


def test_ltspice_compression_and_steps_are_reported(tmp_path):
    times = np.concatenate([TIMES[:30], TIMES[:20]]) * np.resize([1, 1, -1], 50)
    record = open_record_or_raw(ltspice(tmp_path / "a.raw", "stepped", times))
    assert record.channels[0].clock.stamps == pytest.approx(0.5 + TIMES[:30])
    assert "plotwinsize=0" in record.warnings[0]
    assert "holds 2 runs" in record.warnings[1]


@pytest.mark.parametrize("text", [False, True])
def test_a_file_cut_short_is_refused(tmp_path, text):
    path = ltspice(tmp_path / "a.raw", text=text)
    path.write_bytes(path.read_bytes()[:-72])
    with pytest.raises(InputError, match=r"unfinished|damaged"):
        open_record_or_raw(path)


def ngspice(folder, lines):
    (folder / "a.cir").write_text(
        f"divider\nV1 a 0 sin(0 1 1k) ac 1\nR1 a b 1k\nR2 b 0 3k\n{lines}\n.end\n"
    )
    subprocess.run(
        [find_ngspice(), "-b", "-n", "-r", "a.raw", "a.cir"],
        cwd=folder,
        check=True,
        capture_output=True,
    )
    return folder / "a.raw"


@pytest.mark.parametrize("filetype", ["ascii", "binary"])
def test_ngspice_with_several_analyses(tmp_path, filetype):
    path = ngspice(tmp_path, f".options filetype={filetype}\n.op\n.ac dec 2 1 100\n.tran 10u 1m")
    assert (b"Values:" in path.read_bytes()) == (filetype == "ascii")
    (node,) = [c for c in open_record_or_raw(path).channels if c.name == "v(b)"]
    assert node.read() == pytest.approx(0.75 * np.sin(2e3 * np.pi * node.clock.stamps), abs=1e-9)
    (sweep,) = [plot for plot in read_raw(path) if plot.is_complex]
    assert sweep.read("v(b)")[0] == pytest.approx([0.75] * 5)


def test_a_raw_file_with_no_transient(tmp_path):
    with pytest.raises(InputError, match="no transient analysis, only: AC Analysis"):
        open_record_or_raw(ngspice(tmp_path, ".ac dec 2 1 100"))
