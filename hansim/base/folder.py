"""Write an output folder without harming any file that hansim did not put there."""

import json
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from hansim.base.compiled import Array
from hansim.base.errors import InputError

Contents: TypeAlias = bytes | Iterable[bytes]

_MANIFEST = ".hansim-files"
_ROWS_AT_ONCE = 50_000


def require_writable(folder: Path, names: Iterable[str], inputs: Iterable[Path] = ()) -> None:
    """Say before long work if its files could not go into `folder`, or would replace `inputs`."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, not a folder. Choose another output folder.")
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(f"Cannot write in {nearest}: {error.strerror}.") from None
    ours = written_files(folder)
    for name in names:
        if name not in ours and (folder / name).exists():
            raise InputError(
                f"{folder / name} exists, and hansim did not write it. Choose another output "
                "folder, or move that file away."
            )
    for path in inputs:
        if path.name in ours and path.resolve().parent == folder.resolve():
            raise InputError(f"The output would replace the input {path}. Choose another folder.")


def write_folder(folder: Path, files: Mapping[str, Contents]) -> None:
    """Replace hansim's earlier files in `folder`, but only once all the new ones are on disk."""
    require_writable(folder, files)
    earlier = written_files(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as scratch:
            for name, contents in files.items():
                with (Path(scratch) / name).open("wb") as file:
                    file.writelines([contents] if isinstance(contents, bytes) else contents)
            _list(folder, earlier | set(files))
            for name in earlier:
                (folder / name).unlink(missing_ok=True)
            for name in files:
                (Path(scratch) / name).replace(folder / name)
        _list(folder, set(files))
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}.") from None


def written_files(folder: Path) -> set[str]:
    """The names of those that hansim put there."""
    manifest = folder / _MANIFEST
    lines = manifest.read_text("utf-8", "replace").splitlines() if manifest.is_file() else []
    return {name for name in lines if is_plain_name(name)}


def _list(folder: Path, names: set[str]) -> None:
    """A kill or a full disk leaves the old list whole, or hansim would disown its own files."""
    draft = folder / f"{_MANIFEST}.new"
    draft.write_text("".join(f"{name}\n" for name in sorted(names)), "utf-8")
    draft.replace(folder / _MANIFEST)


def is_plain_name(name: str) -> bool:
    """Whether a name read from a file stays inside its folder."""
    return name not in ("", "..") and Path(name).name == name


def json_text(data: Mapping[str, Any]) -> str:
    return json.dumps(data, indent=2, allow_nan=False) + "\n"


def csv_cell(text: str) -> str:
    """Text as one CSV cell that no spreadsheet takes for a formula."""
    if text.startswith(("=", "+", "-", "@", "\t", "\r")):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',;"\r\n') else text


def csv_table(header: Sequence[str], columns: Sequence[Array]) -> Iterator[bytes]:
    """Columns of numbers as CSV, in full precision, a block of rows at a time."""
    yield (",".join(map(csv_cell, header)) + "\n").encode()
    row_format = ",".join(["%.17g"] * len(columns)) + "\n"
    for first in range(0, len(columns[0]), _ROWS_AT_ONCE):
        rows = np.column_stack([column[first : first + _ROWS_AT_ONCE] for column in columns])
        yield (row_format * len(rows) % tuple(rows.ravel().tolist())).encode()
