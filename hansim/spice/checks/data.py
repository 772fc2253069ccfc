"""Data files that cards name. hansim reads them, and ngspice sees only copies beside its deck."""

import re
from dataclasses import replace
from pathlib import Path

from hansim.base.textfile import decode_text
from hansim.spice.expressions import Values, spice_number
from hansim.spice.includes import Reader, find_file
from hansim.spice.netlist import Card, Netlist, number
from hansim.spice.notes import refusal

_FILE_KEYS = {
    "filesource": "file", "d_source": "input_file", "d_state": "state_file", "table2d": "file",
    "table3d": "file", "xfer": "file",
}  # fmt: skip
# These start programs, load code, or read and write files of their own.
_NEVER = ("d_process", "d_cosim", "numd", "nbjt", "numos", "ndev")
_NAMES_A_FILE = re.compile(r"""(?i)(?<![\w.])((?:\w+_)?file)\s*=\s*("[^"]*"|'[^']*'|[^\s()]+)""")
_FOR_EVER = 1e9


def with_data_files(netlist: Netlist, reader: Reader) -> Netlist:
    cards, files = [], dict(netlist.files)
    for card in netlist.cards:
        kind, named = _model_kind(card), list(_NAMES_A_FILE.finditer(card.text))
        if kind in _FILE_KEYS:
            if [found[1].lower() for found in named] != [_FILE_KEYS[kind]]:
                raise refusal(card, f'Name its data once, as {_FILE_KEYS[kind]}="NAME".')
            path, copy = _found(card, named[0], reader), f"data-{len(files) + 1}.txt"
            files[copy] = _contents(card, kind, path, netlist, reader).encode()
            card = replace(card, text=card.text.replace(named[0][0], f'{named[0][1]}="{copy}"'))
        elif named and card.name[0] in "vi" and "pwl" in card.text.lower():
            card = _with_points_inline(card, named[0], reader)
        elif (named and card.name != ".param") or re.search(r"(?i)\bwavefile\s*=", card.text):
            raise refusal(card, "hansim lets no such line open a file. Use a filesource or a PWL.")
        cards.append(card)
    return replace(netlist, cards=tuple(cards), files=files)


def _model_kind(card: Card) -> str:
    if card.name != ".model":
        return ""
    found = re.match(r"\S+\s+[^\s(){}'\"=,]+\s+(ako\s*:|[a-z]\w*(?![^\s(]))", card.text.lower())
    if not found:
        raise refusal(card, "A model needs a name and a kind, as in .model fast D(is=1n).")
    if found[1] in _NEVER:
        raise refusal(
            card, f"hansim never runs a {found[1]} model, which can reach outside ngspice."
        )
    return found[1]


def _found(card: Card, named: re.Match[str], reader: Reader) -> Path:
    path = find_file(card, named[2].strip("\"'"), reader.notes)
    reader.notes.changed(card, f"Read the data file {path}.")
    return path


def _contents(card: Card, kind: str, path: Path, netlist: Netlist, reader: Reader) -> str:
    if kind != "filesource":
        # Its text goes on to the output folder, so a model must not be able to pick any file.
        if not path.resolve().is_relative_to(Path(card.file).parent.resolve()):
            raise refusal(card, f"{path} lies outside this file's folder. Copy it in.")
        return "\n".join(decode_text(reader.data(path)).splitlines()) + "\n"
    rows = _rows(card, path, reader)
    if len({len(row) for row in rows}) > 1 or len(rows[0]) < 2:
        raise refusal(card, f"Each row of {path} needs a time and the same number of values.")
    values, given = Values(netlist.params()), card.assignments
    relative = given.get("timerelative", "").lower() in ("true", "t")
    times = [row[0] for row in rows]
    if not relative and times != sorted(times):
        raise refusal(card, f"The times in {path} must rise.")
    scale = values.of(given.get("timescale", "1")) or 1.0
    end = (sum(times) if relative else times[-1]) * scale
    end += values.of(given.get("timeoffset", "0")) or 0.0
    stops = [values.of(c.fields[2]) for c in netlist.top_level_cards() if c.name == ".tran"]
    if any(stop is None or end < stop * (1 - 1e-9) for stop in stops):
        reader.notes.warn(
            card,
            f"{path} ends at {end:g} s, before the run does, so its last value is held. ngspice "
            "alone would drop to 0.",
        )
    rows.append([times[-1] + _FOR_EVER / scale, *rows[-1][1:]])
    return "".join(" ".join(map(number, row)) + "\n" for row in rows)


def _rows(card: Card, path: Path, reader: Reader) -> list[list[float]]:
    rows: list[list[float]] = []
    for line_number, line in enumerate(decode_text(reader.data(path)).splitlines(), 1):
        text = re.split(r"[#*]|(?<!\S);", line)[0].replace("µ", "u").replace("μ", "u").strip()
        # Beside another separator, a comma between digits is a decimal comma.
        if re.search(r"[^,\s][\s;]+[^,\s]", text):
            text = re.sub(r"(?<=\d),(?=\d)", ".", text) if re.search(r"[;\t]", text) else text
            if re.search(r"\d,\d", text):
                raise refusal(
                    card, f"{path}, line {line_number} parts its numbers by both commas and spaces."
                )
        row = [spice_number(word) for word in re.findall(r"[^\s,;]+", text)]
        if None in row and (rows or any(value is not None for value in row)):
            raise refusal(card, f"{path}, line {line_number} is not a row of numbers.")
        if row and None not in row:
            rows.append([value or 0.0 for value in row])
    if not rows:
        raise refusal(card, f"{path} holds no numbers.")
    return rows


def _with_points_inline(card: Card, named: re.Match[str], reader: Reader) -> Card:
    """LTspice's PWL file=NAME."""
    path = _found(card, named, reader)
    points = [value for row in _rows(card, path, reader) for value in row]
    if len(points) % 2 or points[::2] != sorted(points[::2]):
        raise refusal(card, f"{path} must hold pairs of a rising time and a value.")
    call = re.compile(rf"(?i)pwl\s*(\()?\s*{re.escape(named[0])}(?(1)\s*\))")
    if not call.search(card.text):
        raise refusal(card, "Write a source that follows a file as PWL file=NAME.")
    return replace(card, text=call.sub(f"PWL({' '.join(map(number, points))})", card.text))
