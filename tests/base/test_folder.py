import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hansim import InputError
from hansim.base.folder import csv_cell, require_writable, write_folder


def visible(folder):
    return {p.name: p.read_bytes() for p in folder.iterdir() if not p.name.startswith(".hansim")}


def test_a_new_result_replaces_the_old_one_and_nothing_else(tmp_path):
    write_folder(tmp_path, {"deck.cir": b"old", "result.json": b"old"})
    (tmp_path / "notes.txt").write_bytes(b"mine")
    write_folder(tmp_path, {"result.json": [b"n", b"ew"]})
    assert visible(tmp_path) == {"result.json": b"new", "notes.txt": b"mine"}


def test_a_users_file_of_the_same_name_is_never_replaced(tmp_path):
    (tmp_path / "events.csv").write_bytes(b"mine")
    with pytest.raises(InputError, match=r"events\.csv exists, and hansim did not write it"):
        write_folder(tmp_path, {"events.csv": b"ours"})
    assert visible(tmp_path) == {"events.csv": b"mine"}


def test_a_failed_write_leaves_the_old_result_whole(tmp_path):
    def until_the_disk_is_full():
        yield b"some"
        raise OSError(28, "No space left on device")

    write_folder(tmp_path, {"signal.csv": b"old"})
    with pytest.raises(InputError, match="No space left"):
        write_folder(tmp_path, {"signal.csv": until_the_disk_is_full()})
    assert visible(tmp_path) == {"signal.csv": b"old"}


def test_a_folder_that_cannot_work_is_refused_in_advance(tmp_path):
    write_folder(tmp_path, {"events.csv": b""})
    with pytest.raises(InputError, match="would replace the input"):
        require_writable(tmp_path, [], [tmp_path / "events.csv"])
    with pytest.raises(InputError, match="is a file"):
        require_writable(tmp_path / "events.csv" / "deeper", [])


@given(st.text('=+-@ab,;"\n\t ', min_size=1, max_size=8))
def test_text_stays_one_cell_and_never_a_formula(text):
    ((cell, after),) = csv.reader(io.StringIO(csv_cell(text) + ",x", newline=""))
    assert after == "x"
    assert cell in (text, f"'{text}")
    assert cell[0] not in "=+-@\t"
