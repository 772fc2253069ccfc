"""The one table of terms, from terms.toml, and which of them a page uses."""

import re
import tomllib
from collections.abc import Collection, Iterable
from fnmatch import fnmatchcase
from pathlib import Path

_TABLE = tomllib.loads(Path(__file__).with_name("terms.toml").read_text("utf-8"))

# Each term's line. A * in a metric's name stands for any word.
WORDS: dict[str, str] = {
    word: entry if isinstance(entry, str) else entry["means"]
    for word, entry in _TABLE["words"].items()
}
METRICS: dict[str, str] = _TABLE["metrics"] | _TABLE["tests"]


def _pattern(word: str) -> re.Pattern[str]:
    entry = _TABLE["words"][word]
    usual = f"[{word[0]}{word[0].upper()}]{re.escape(word[1:])}s?"
    seen = usual if isinstance(entry, str) else entry["seen"]
    return re.compile(rf"(?<!\w)(?:{seen})(?!\w)", re.MULTILINE)


_PATTERNS = {word: _pattern(word) for word in WORDS}


def metric_meaning(name: str) -> str:
    """Its line, or "" for a name that is not hansim's. A chain may put a block's name first."""
    own = name.rpartition(".")[2]
    patterns = (key for key in METRICS if "*" in key and fnmatchcase(own, key))
    return METRICS.get(name) or METRICS.get(own) or METRICS.get(next(patterns, ""), "")


def is_bench_test(name: str) -> bool:
    return any(fnmatchcase(name, key) for key in _TABLE["tests"])


def explained(texts: Iterable[str], metrics: Collection[str] = ()) -> dict[str, str]:
    """The line of each word in the texts, and of those `metrics` that they name, from A to Z."""
    text = "\n".join(dict.fromkeys(texts))
    named = set(re.findall(r"\w+(?:\.\w+)*", text)).intersection(metrics)
    found = {name: meaning for name in named if (meaning := metric_meaning(name))}
    # One line may lean on another's term.
    unread = "\n".join([text, *found.values()])
    while new := {w: WORDS[w] for w, p in _PATTERNS.items() if w not in found and p.search(unread)}:
        found |= new
        unread = "\n".join(new.values())
    return dict(sorted(found.items(), key=lambda item: item[0].casefold()))
