"""A result on disk: result.json and CSV files for anyone, and arrays.npz to restore it whole."""

import dataclasses
import io
import json
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from hansim.base.chart import Chart, Later, Panel, Series
from hansim.base.errors import InputError, reason_for
from hansim.base.findings import Findings, SolverCheck, Trace
from hansim.base.folder import csv_table, is_plain_name, json_text, write_folder
from hansim.base.inputs import keeping_inputs
from hansim.base.writing import Contents
from hansim.model.result import FORMAT, STREAM_FORMAT, Result, findings_of, result_of, settings_of
from hansim.signals.events import Events
from hansim.signals.record_files import record_files
from hansim.signals.waveform import Waveform

RESULT_FILES = ("result.json", "signal.csv", "events.csv", "report.html", "arrays.npz")
# The keys of result.json that are not among its details.
OWN_KEYS = ("format", "system", "engine", "seed", "params", "metrics", "solver", "warnings")
# How reading fails when a file has been cut or changed.
_DAMAGE = (
    OSError, ValueError, LookupError, TypeError, EOFError, AttributeError, ArithmeticError,
    RecursionError, StopIteration, ImportError,
)  # fmt: skip
# These names and their fields are part of the stored format.
_TYPES = {cls.__name__: cls for cls in (Waveform, Events, Chart, Panel, Series)}

_T = TypeVar("_T")


def save_result(result: Result, folder: Path, report: Mapping[str, Contents]) -> None:
    """Write the result, along with the files of its `report`."""
    waveforms = {"input_v": result.input, "output_v": result.output}
    columns = {name: waveform(result.times) for name, waveform in waveforms.items() if waveform}
    findings = findings_of(result)
    files: dict[str, Contents] = {
        **findings.files,
        **report,
        "signal.csv": csv_table(["time_s", *columns], [result.times, *columns.values()]),
        "events.csv": csv_table(["time_s", "level"], [result.events.times, result.events.levels]),
    }
    for number, (node, trace) in enumerate(result.traces.items(), 1):
        files[f"node-{number}.csv"] = csv_table(["time_s", node], trace)
    files["arrays.npz"] = pack(
        {
            "input": result.input,
            "output": result.output,
            "times": result.times,
            "events": result.events,
            "traces": list(result.traces.items()),
            "labels": list(findings.labels.items()),
            "charts": findings.charts,
            "files": list(findings.files),
            "netlists": list(findings.netlists.items()),
            "settings": list(settings_of(result).items()),
        }
    )
    # It goes last, so that a folder which has it is complete.
    files["result.json"] = json_text(result.to_dict()).encode()
    sources = [findings.details.get("input", {}).get("source"), findings.details.get("events_file")]
    with keeping_inputs(file for source in filter(None, sources) for file in record_files(source)):
        write_folder(folder, files)


@contextmanager
def opening(folder: Path, kind: str) -> Iterator[dict[str, Any]]:
    """A folder's result.json. Whatever is amiss with its files in this block is an `InputError`."""
    try:
        summary = json.loads((folder / "result.json").read_text("utf-8-sig"))
        if summary["format"] > FORMAT:
            raise InputError(
                f"{folder} is in format {summary['format']}, and this hansim reads up to format "
                f"{FORMAT}. Upgrade hansim."
            )
        yield summary
    except InputError:
        raise
    except _DAMAGE as error:
        why = str(error) if isinstance(error, ValueError) else repr(error)
        if isinstance(error, OSError):
            why = f"{error.filename or folder}: {reason_for(error)}"
        raise InputError(
            f"{folder} does not hold a whole {kind} ({why}). Give the folder that it was saved in, "
            "with all its files. If the work was stopped, run it again to finish it."
        ) from None


def tried(loaded: _T) -> _T:
    """Use it once inside `opening`, so that a changed result.json is named now and not later."""
    repr(loaded)
    loaded.to_dict()  # type: ignore[attr-defined]
    return loaded


def restored(folder: Path, summary: Mapping[str, Any], stored: Mapping[str, Any]) -> Result:
    """The result with this result.json, and these contents of arrays.npz."""
    details = {key: value for key, value in summary.items() if key not in OWN_KEYS}
    if details.get("stream", {}).get("format", 0) > STREAM_FORMAT:
        raise InputError(f"{folder} holds a long run in a later format. Upgrade hansim.")
    findings = Findings(
        metrics=summary["metrics"],
        warnings=summary["warnings"],
        charts=stored["charts"],
        traces={node: Trace(*trace) for node, trace in stored["traces"]},
        files={n: (folder / n).read_bytes() for n in stored["files"] if is_plain_name(n)},
        solver=SolverCheck(**summary["solver"]) if summary["solver"] else None,
        details=details,
        labels=dict(stored["labels"]),
        netlists=dict(stored["netlists"]),
    )
    return result_of(
        findings,
        dict(stored["settings"]),
        **{key: summary[key] for key in ("system", "engine", "seed", "params")},
        **{key: stored[key] for key in ("input", "output", "times", "events")},
    )


def pack(values: Mapping[str, Any]) -> bytes:
    """An .npz of the arrays in `values`, with a JSON layout that says where each belongs."""
    arrays: dict[str, Any] = {}

    def layout(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            arrays[f"a{len(arrays)}"] = value
            return {"array": f"a{len(arrays) - 1}"}
        if type(value).__name__ in _TYPES:
            fields = {f.name: layout(getattr(value, f.name)) for f in dataclasses.fields(value)}
            return {"type": type(value).__name__, "fields": fields}
        is_list = isinstance(value, tuple | list | Later)
        return [layout(item) for item in value] if is_list else value

    text = json.dumps({key: layout(value) for key, value in values.items()})
    buffer = io.BytesIO()
    np.savez(buffer, layout=np.frombuffer(text.encode(), np.uint8), **arrays)
    return buffer.getvalue()


def unpack(path: Path) -> dict[str, Any]:
    """What `pack` was given, with its lists as tuples. No code in the file is ever run."""
    arrays = _arrays_in(path)

    def rebuilt(entry: Any) -> Any:
        if isinstance(entry, dict) and "array" in entry:
            return arrays[entry["array"]]
        if isinstance(entry, dict):
            return _TYPES[entry["type"]](**{k: rebuilt(v) for k, v in entry["fields"].items()})
        return tuple(map(rebuilt, entry)) if isinstance(entry, list) else entry

    return {k: rebuilt(v) for k, v in json.loads(arrays["layout"].tobytes()).items()}


def _arrays_in(path: Path) -> dict[str, np.ndarray]:
    with path.open("rb") as file:
        try:
            # numpy trusts an array's header, and may then stop short of the checksum.
            with zipfile.ZipFile(file) as archive:
                if archive.testzip():
                    raise zipfile.BadZipFile
            file.seek(0)
            with np.load(file, allow_pickle=False) as arrays:
                return dict(arrays)
        except Exception:  # each of zipfile's decompressors fails in a way of its own
            raise ValueError(f"{path.name} has been cut or changed") from None
