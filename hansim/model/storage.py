"""A result on disk: result.json and CSV files for anyone, and arrays.npz to restore it whole."""

import dataclasses
import io
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hansim.base.arguments import user_path
from hansim.base.chart import Chart, Panel, Series
from hansim.base.errors import InputError
from hansim.base.folder import Contents, csv_table, is_plain_name, json_text, write_folder
from hansim.model.result import FORMAT, Result, SolverCheck, Trace, Traces
from hansim.signals.events import Events
from hansim.signals.waveform import Waveform

RESULT_FILES = ("result.json", "signal.csv", "events.csv", "report.html", "arrays.npz")
# These names and their fields, less any leading underscore, are part of the stored format.
_TYPES = {cls.__name__: cls for cls in (Waveform, Events, Chart, Panel, Series)}


def save_result(result: Result, folder: Path, report: Mapping[str, Contents]) -> None:
    """Write the result, along with the files of its `report`."""
    waveforms = {"input_v": result.input, "output_v": result.output}
    columns = {name: waveform(result.times) for name, waveform in waveforms.items() if waveform}
    files: dict[str, Contents] = {
        **result._files,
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
            "labels": list(result._labels.items()),
            "charts": result._charts,
            "files": list(result._files),
        }
    )
    # It goes last, so that a folder which has it is complete.
    files["result.json"] = json_text(result.to_dict()).encode()
    write_folder(folder, files)


def load_result(folder: str | Path) -> Result:
    """The result that `Result.save` or `--out` wrote into a folder."""
    folder = user_path(folder)
    folder = folder.parent if folder.name == "result.json" else folder
    try:
        summary = json.loads((folder / "result.json").read_text("utf-8-sig"))
        if summary["format"] > FORMAT:
            raise InputError(
                f"{folder} is in format {summary['format']}, and this hansim reads up to format "
                f"{FORMAT}. Upgrade hansim."
            )
        return _restored(folder, summary, unpack(folder / "arrays.npz"))
    except InputError:
        raise
    except OSError as error:
        raise InputError(
            f"Cannot read {error.filename}: {error.strerror}. Give the folder that `--out` or "
            "`save` wrote, with all its files."
        ) from None
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{folder} does not hold a whole result of sim or decode ({error!r}). Run it again."
        ) from None


def _restored(folder: Path, summary: dict[str, Any], stored: dict[str, Any]) -> Result:
    del summary["format"]
    solver = summary.pop("solver")
    return Result(
        **{key: summary.pop(key) for key in ("system", "engine", "seed", "params", "metrics")},
        **{key: stored[key] for key in ("input", "output", "times", "events")},
        solver=SolverCheck(**solver) if solver else None,
        warnings=tuple(summary.pop("warnings")),
        traces=Traces({node: Trace(*trace) for node, trace in stored["traces"]}),
        _details=summary,
        _labels=dict(stored["labels"]),
        _charts=stored["charts"],
        _files={n: (folder / n).read_bytes() for n in stored["files"] if is_plain_name(n)},
    )


def pack(values: Mapping[str, Any]) -> bytes:
    """An .npz of the arrays in `values`, with a JSON layout that says where each belongs."""
    arrays: dict[str, Any] = {}

    def layout(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            arrays[f"a{len(arrays)}"] = value
            return {"array": f"a{len(arrays) - 1}"}
        if type(value).__name__ in _TYPES:
            fields = {k: layout(getattr(value, name)) for k, name in _fields(type(value)).items()}
            return {"type": type(value).__name__, "fields": fields}
        return [layout(item) for item in value] if isinstance(value, tuple | list) else value

    text = json.dumps({key: layout(value) for key, value in values.items()})
    buffer = io.BytesIO()
    np.savez(buffer, layout=np.frombuffer(text.encode(), np.uint8), **arrays)
    return buffer.getvalue()


def unpack(path: Path) -> dict[str, Any]:
    """What `pack` was given, with its lists as tuples. No code in the file is ever run."""
    with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:

        def rebuilt(entry: Any) -> Any:
            if isinstance(entry, dict) and "array" in entry:
                return arrays[entry["array"]]
            if isinstance(entry, dict):
                kind = _TYPES[entry["type"]]
                return kind(**{_fields(kind)[k]: rebuilt(v) for k, v in entry["fields"].items()})
            return tuple(map(rebuilt, entry)) if isinstance(entry, list) else entry

        return {k: rebuilt(v) for k, v in json.loads(arrays["layout"].tobytes()).items()}


def _fields(kind: Any) -> dict[str, str]:
    """Each field's name in the file, and in its class."""
    return {field.name.lstrip("_"): field.name for field in dataclasses.fields(kind)}
