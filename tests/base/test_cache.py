import subprocess
import sys
import time
from pathlib import Path

import pytest

from hansim.base.cache import cache_folder, cached
from hansim.base.parallel import in_parallel


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HANSIM_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_work_is_done_once_for_each_key_and_keeps_every_digit():
    assert cached("t", ["a", b"b"], lambda: (0.1 + 0.2, "µ")) == [0.1 + 0.2, "µ"]
    assert cached("t", ["a", b"b"], lambda: "again") == [0.1 + 0.2, "µ"]
    assert cached("t", ["ab"], lambda: 2) == 2
    assert cached("other", ["a", b"b"], lambda: 3) == 3


def test_another_version_does_not_read_the_entry(monkeypatch):
    cached("t", ["a"], lambda: 1)
    monkeypatch.setattr("hansim.base.cache.__version__", "999")
    assert cached("t", ["a"], lambda: 2) == 2


@pytest.mark.parametrize(
    "damage", [lambda d: b"", lambda d: d[:-2], lambda d: d[:-1] + b"7", lambda d: b"\xff" + d]
)
def test_a_damaged_entry_is_made_again(folder, damage):
    cached("t", ["a"], lambda: 1234)
    (entry,) = (path for path in folder.rglob("*") if path.is_file())
    entry.write_bytes(damage(entry.read_bytes()))
    assert cached("t", ["a"], lambda: 5) == 5
    assert cached("t", ["a"], lambda: 6) == 5


def test_a_folder_that_cannot_be_written_only_costs_time(folder):
    folder.write_text("a file in the way, which stops even root")
    assert [cached("t", ["a"], lambda n=n: n) for n in (1, 2)] == [1, 2]


def test_a_failure_is_not_kept():
    with pytest.raises(ZeroDivisionError):
        cached("t", ["a"], lambda: 1 / 0)
    assert cached("t", ["a"], lambda: 1) == 1


def test_concurrent_writers_share_one_piece_of_work():
    calls = []

    def slow():
        calls.append(1)
        time.sleep(0.1)
        return len(calls)

    assert in_parallel([lambda: cached("t", ["a"], slow)] * 4, workers=4) == [1] * 4


def test_a_writer_that_dies_leaves_no_lock_behind():
    dying = "import os, hansim.base.cache as c; c.cached('t', ['a'], lambda: os._exit(7))"
    assert subprocess.run([sys.executable, "-c", dying]).returncode == 7
    assert cached("t", ["a"], lambda: 1) == 1


def test_the_folder_follows_the_environment(folder, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "xdg"))
    assert cache_folder() == folder
    monkeypatch.delenv("HANSIM_CACHE")
    assert cache_folder() == tmp_path / "xdg" / "hansim"
    monkeypatch.setenv("XDG_CACHE_HOME", "relative")
    assert cache_folder() == Path.home() / ".cache" / "hansim"
