"""Write the glossary from the table of terms that the reports use: `make glossary`."""

import re
import sys
import tomllib
from importlib.resources import files
from pathlib import Path

from hansim.report.terms import METRICS, WORDS

OPENING = """# Glossary

<!-- Made by `make glossary` from hansim/report/terms.toml. Change that file, and not this one. -->

Each report ends with these same lines, for the terms that it uses. The words come first, and then
[the metrics](#metrics), in whose names a `*` stands for any word.
"""
TABLES = {"words": "## Words", "metrics": "## Metrics", "tests": "### The bench tests' figures"}


def glossary() -> str:
    """The terms in the table's order. There, a short comment with no full stop heads a group."""
    lines, in_table = [OPENING.rstrip()], False
    for line in (files("hansim.report") / "terms.toml").read_text("utf-8").splitlines():
        if table := re.fullmatch(r"\[(\w+)\]", line):
            lines, in_table = [*lines, "", TABLES[table[1]]], False
        elif group := re.fullmatch(r"# ([^.]+)", line):
            lines, in_table = [*lines, "", f"### {group[1]}"], False
        elif line and not line.startswith("#"):
            (term,) = tomllib.loads(line)
            if not in_table:
                lines, in_table = [*lines, "", "| Term | Meaning |", "|---|---|"], True
            name, meaning = (term, WORDS[term]) if term in WORDS else (f"`{term}`", METRICS[term])
            lines.append(f"| {name} | {meaning} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(glossary(), "utf-8")
