"""Read in what .include and .lib name, so that ngspice is handed one deck and opens no file."""

import itertools
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath

from hansim.base.errors import InputError, suggest
from hansim.base.textfile import decode_text, reading
from hansim.spice.elements import model_names
from hansim.spice.lines import logical_lines, plain_lines, require_readable, without_commands
from hansim.spice.netlist import Card
from hansim.spice.notes import Notes, refusal

_MOST_BYTES = 50_000_000
_MOST_CARDS = 1_000_000
_MOST_INCLUDES = 2000
_DEEPEST = 50
# LTspice names these in every export that has such a part, whether or not it takes from them.
_LTSPICE_STANDARD = re.compile(r"standard\.(dio|bjt|mos|jft|cap|ind|res|bead)", re.IGNORECASE)
# hansim has stand-ins for what these hold.
_LTSPICE_OPAMPS = re.compile(r"universalopamps?\w*\.(lib|sub)|(opamp\.sub)", re.IGNORECASE)
# Marks a library's subcircuit that has no end, to be refused if the circuit uses it.
UNENDED = ".unended"
_QUOTES = "\"'“”‘’"

_Open = tuple[tuple[Path, str], ...]


def circuits_folder() -> Path:
    """The folder that holds netlists/ and models/: inside an installed wheel, or the checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "_circuits" if (package / "_circuits").is_dir() else package.parent


@dataclass
class Reader:
    """Reads one netlist's files. `analyses` gathers those that .control blocks ask for."""

    notes: Notes = field(default_factory=Notes)
    analyses: list[Card] = field(default_factory=list)
    from_ltspice: bool = False
    _files: dict[Path, list[Card]] = field(default_factory=dict)
    _bytes: int = 0
    _cards: int = 0
    _includes: int = 0

    def data(self, path: Path) -> bytes:
        with reading(path):
            if path.exists() and not path.is_file():
                raise InputError(f"{path} is not an ordinary file, so it cannot be a netlist.")
            self._bytes += path.stat().st_size
            if self._bytes > _MOST_BYTES:
                raise InputError(
                    f"With {path}, the netlist is past the limit of {_MOST_BYTES // 10**6} MB."
                )
            return path.read_bytes()

    def lines(self, path: Path) -> list[str]:
        data = self.data(path)
        if b"\0" in data[:100]:
            self.notes.changes.append(f"{path}: Read as UTF-16, which ngspice cannot read.")
        return self.lines_of(decode_text(data), str(path))

    def lines_of(self, text: str, file: str) -> list[str]:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        require_readable(text, file)
        return plain_lines(text)

    def cards(self, lines: list[str], file: str, first_line: int = 1) -> list[Card]:
        cards = logical_lines(lines, file, first_line)
        return list(without_commands(cards, self.notes, self.analyses))

    def library(self, path: Path) -> list[Card]:
        """The cards of an included file, without a title that lacks its *."""
        cards = _with_ends(self.cards(self.lines(path), str(path)))
        named = [card for card in cards if card.name]
        if named[1:] and _is_title(named[0], named[1:]):
            self.notes.changed(named[0], "Took this line for the file's title.")
            return cards[1:]
        return cards

    def expanded(self, cards: list[Card], opened: _Open = ()) -> Iterator[Card]:
        """The cards outside every library section, with what they include in its place."""
        self._cards += len(cards)
        if self._cards > _MOST_CARDS:
            raise refusal(cards[0], f"The netlist is past the limit of {_MOST_CARDS:,} lines.")
        for card in _sections(cards)[""]:
            if card.name.startswith((".inc", ".lib")):
                yield from self._included(card, opened)
            elif card.name != ".end":  # in an included file, ngspice reads on past it
                yield card

    def _included(self, card: Card, opened: _Open) -> Iterator[Card]:
        self._includes += 1
        if len(opened) >= _DEEPEST or self._includes > _MOST_INCLUDES:
            raise refusal(
                card, f"This is past the limit of {_MOST_INCLUDES:,} includes, {_DEEPEST} deep."
            )
        name, section = _named(card)
        folders = [circuits_folder() / "models", *(_ltspice_folders() if self.from_ltspice else ())]
        last = PureWindowsPath(name).name
        is_here = bool(_search(card, name) or _beside(card, name, folders))
        if _LTSPICE_STANDARD.fullmatch(last) and not is_here:
            self.notes.changed(card, "Left out LTspice's standard library, which is not here.")
            return
        if (opamps := _LTSPICE_OPAMPS.fullmatch(last)) and not (opamps[2] and is_here):
            self.notes.changed(card, f"Left out LTspice's {last}, for which hansim has stand-ins.")
            return
        path = find_file(card, name, self.notes, *folders)
        key = (path.resolve(), section.lower())
        if key in opened:
            raise refusal(card, f"This makes a cycle: {path} includes itself. Remove this line.")
        if path not in self._files:
            self._files[path] = self.library(path)
        sections = _sections(self._files[path])
        named = [known for known in sections if known]
        if section.lower() not in sections:
            cure = suggest(section, named) if named else "It has none: name the file alone."
            raise refusal(card, f"{path} has no section {section}. {cure}")
        if named and not section and not any(c.name not in ("", ".end") for c in sections[""]):
            raise refusal(card, f"Name one of its sections, as in: .lib {name} {named[0]}")
        cards = sections[section.lower()]
        if self.from_ltspice and card.name.startswith(".lib"):
            cards = list(_definitions(cards))
        yield from self.expanded(cards, (*opened, key))


def _ltspice_folders() -> list[Path]:
    """Where an installed LTspice keeps its library, on Windows and on macOS."""
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 (Path.home() raises where there is none)
    roots = [
        Path(os.environ.get("LOCALAPPDATA", home / "AppData/Local"), "LTspice"),
        home / "Documents/LTspiceXVII",
        home / "Library/Application Support/LTspice",
    ]
    libraries = [root / "lib" / folder for root in roots for folder in ("cmp", "sub")]
    return [home / "Documents/LTspice", *libraries]


def _with_ends(cards: list[Card]) -> list[Card]:
    """A library's cards, so that a blemish in one subcircuit's end does not spoil the others."""
    cards = [
        replace(card, text=".ends") if re.match(r"\.ends\W", card.name) else card for card in cards
    ]
    depths = list(itertools.accumulate((c.name == ".subckt") - (c.name == ".ends") for c in cards))
    if not depths or (depths[-1] == 0 and min(depths) >= 0):
        return cards
    mended: list[Card] = []
    header = None
    for card in [*cards, Card(".subckt")]:
        if header and card.name == ".subckt":
            mended += [replace(header, text=f"{UNENDED} {header.text}"), Card(".ends")]
        if header or card.name != ".ends":
            mended.append(card)
        header = card if card.name == ".subckt" else None if card.name == ".ends" else header
    return mended[:-1]


def _is_title(first: Card, others: list[Card]) -> bool:
    """Whether it is line 1, has no value and no model, and only definitions follow it."""
    if first.line > 1 or re.search(r"^[.xX]|[\s=(][-+.\d{]", first.text):
        return False
    names_a_model = first.words[-1].lower() in model_names(others)
    return not names_a_model and others == list(_definitions(others))


def _definitions(cards: list[Card]) -> Iterator[Card]:
    """LTspice's .lib takes a file's models, and none of a circuit that stands beside them."""
    depth = 0
    for card in cards:
        depth += card.name == ".subckt"
        if depth or card.name.startswith((".model", ".param", ".func", ".global", ".inc", ".lib")):
            yield card
        depth -= card.name == ".ends"


def _sections(cards: list[Card]) -> dict[str, list[Card]]:
    """The cards of each .lib NAME ... .endl, and under "" those outside them."""
    sections: dict[str, list[Card]] = {"": []}
    if not any(card.name.startswith(".endl") for card in cards):
        return {"": cards}
    current = ""
    for card in cards:
        if card.name.startswith(".endl"):
            current = ""
        elif not current and card.name == ".lib" and re.fullmatch(r"\S+\s+[\w+-]+", card.text):
            current = card.words[1].lower()
            sections.setdefault(current, [])
        else:
            sections[current].append(card)
    return sections


def _named(card: Card) -> tuple[str, str]:
    """The file and the section. A name with spaces need not be quoted."""
    rest = card.text[len(card.name) :].strip()
    if not rest.strip(_QUOTES):
        raise refusal(card, "This line names no file.")
    if quoted := re.fullmatch(rf"[{_QUOTES}](.+)[{_QUOTES}]\s*(\S*)", rest):
        return quoted[1], quoted[2] if card.name.startswith(".lib") else ""
    sectioned = re.fullmatch(r"(.*\S)\s+([\w+-]+)", rest)
    if card.name.startswith(".lib") and sectioned and not _search(card, rest):
        return sectioned[1], sectioned[2]
    return rest, ""


def find_file(card: Card, name: str, notes: Notes, *spare_folders: Path) -> Path:
    """The file that a card names. One from another computer is sought beside the card's own."""
    if found := _search(card, name):
        if not found.as_posix().endswith(Path(name).as_posix().lstrip("~")):
            notes.changed(card, f"Took {found} for {name}.")
        return found
    if (found := _beside(card, name, spare_folders)) is None:
        raise refusal(
            card,
            f"There is no file {name}. Correct the path, or put that file beside {card.file}."
            + (" LTspice keeps its own in its lib/sub folder." if spare_folders[1:] else ""),
        )
    if name.lower() == found.name.lower() or _LTSPICE_STANDARD.fullmatch(found.name):
        notes.changed(card, f"Took {found} for {name}.")
    else:
        notes.warn(card, f"There is no {name}, so {found} was read in its place.")
    return found


def _beside(card: Card, name: str, spare_folders: Sequence[Path]) -> Path | None:
    last = PureWindowsPath(name).parts[-1:]
    found = (_in_any_case(folder, last) for folder in (Path(card.file).parent, *spare_folders))
    return next(filter(None, found), None)


def _search(card: Card, name: str) -> Path | None:
    parts = Path(name.replace("\\", "/")).parts
    if parts[:1] == ("~",):
        return _in_any_case(Path.home(), parts[1:])
    return _in_any_case(Path(card.file).parent, parts)


def _in_any_case(folder: Path, parts: tuple[str, ...]) -> Path | None:
    """Windows and macOS ignore case, so a netlist made there may spell a name any way."""
    try:
        for part in parts:
            if (folder / part).exists():
                folder /= part
            else:
                (folder,) = (path for path in folder.iterdir() if path.name.lower() == part.lower())
        return folder if folder.is_file() else None
    except (OSError, ValueError):
        return None
