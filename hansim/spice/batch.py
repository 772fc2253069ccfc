"""Run many small decks in one ngspice process, since it takes ten times as long to start as to
solve one. Each is read in whole and then removed, so it gives what it would give alone.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from hansim.base.errors import SimulatorError
from hansim.spice import messages, runner
from hansim.spice.deck import Deck
from hansim.spice.executable import ngspice_version
from hansim.spice.runner import Simulation, Transcript, UnsoundRun

# ngspice does not free all that a deck took.
_MOST_DECKS = 500
_SCRIPT = "batch.cir"
_MARK = re.compile(r"hansim_deck_(\d+)")
# Each stream needs its own marks. ngspice has no echo to stderr, but complains there of `print`.
_COMMANDS = "echo hansim_deck_{0}\nprint hansim_deck_{0}\n"
_RUN = "source {0}.cir\nrun {0}.raw\ndestroy all\nremcirc\n"


def simulate_all(
    decks: Sequence[Deck], timeout: float = 600.0
) -> list[Simulation | SimulatorError]:
    """Each deck's run, held in memory, or why it failed. `timeout` is for each."""
    ngspice_version()
    groups: dict[object, list[int]] = defaultdict(list)
    for index, deck in enumerate(decks):
        groups[deck.netlist.dialect, frozenset(deck.netlist.files.items())].append(index)
    found: dict[int, Simulation | SimulatorError] = {}
    for waiting in groups.values():
        while waiting := [index for index in waiting if index not in found]:
            found |= _together({index: decks[index] for index in waiting[:_MOST_DECKS]}, timeout)
    return [found[index] for index in range(len(decks))]


def _alone(deck: Deck, timeout: float) -> Simulation | SimulatorError:
    try:
        with runner.simulate(deck, timeout) as run:
            return Simulation([plot.loaded() for plot in run.plots], run.warnings)
    except SimulatorError as error:
        return error


def _together(decks: dict[int, Deck], timeout: float) -> dict[int, Simulation | SimulatorError]:
    """At least one of them. One that fails is run again alone, which also finds the words."""
    numbers, first = list(decks), next(iter(decks.values()))
    if len(decks) == 1:
        return {numbers[0]: _alone(first, timeout)}
    texts = [deck.netlist.without(".meas").text() for deck in decks.values()]
    runner.require_safe("".join(texts))
    steps = "".join((_COMMANDS + _RUN).format(place) for place in range(len(decks)))
    script = f"Batch\n.control\n{steps}{_COMMANDS.format(len(decks))}quit\n.endc\n.end\n"
    files = {f"{place}.cir": text.encode(errors="replace") for place, text in enumerate(texts)}
    found: dict[int, Simulation | SimulatorError] = {}
    with runner.scratch_folder(
        {**first.netlist.files, **files, _SCRIPT: script.encode()}
    ) as folder:
        out, err, is_late = _run(folder, first.netlist.dialect, timeout)
        for place, (number, deck) in enumerate(decks.items()):
            said = Transcript()
            said.follow([*err.lines[place], *out.lines[place]])
            if place < min(out.reached, err.reached):
                try:
                    plots = runner.checked_plots(deck, folder / f"{place}.raw", 0, said)
                    warnings = messages.warnings_in(said.lines)
                    found[number] = Simulation([plot.loaded() for plot in plots], warnings)
                except UnsoundRun:
                    found[number] = _alone(deck, timeout)
            elif place == max(err.reached, 0) or (place == 0 and err.reached == len(decks)):
                is_culprit = is_late and place == err.reached
                late = runner.too_slow(deck, said, timeout)
                found[number] = late if is_culprit else _alone(deck, timeout)
    return found


class _Stream:
    """What ngspice printed, by the deck that it was at."""

    def __init__(self) -> None:
        self.lines: dict[int, list[str]] = defaultdict(list)
        self.reached = -1

    def follow(self, source: Iterable[str]) -> None:
        for line in source:
            if (mark := _MARK.search(line)) and int(mark[1]) == self.reached + 1:
                self.reached += 1
            elif messages.worth_reading(line := line.strip()):
                self.lines[self.reached].append(line)


def _run(folder: Path, dialect: str, timeout: float) -> tuple[_Stream, _Stream, bool]:
    """Its two streams, and whether it was stopped because a deck outlasted `timeout`."""
    out, err = _Stream(), _Stream()
    readers = [out.follow, err.follow]
    status = runner.watched(folder, dialect, [_SCRIPT], readers, timeout, lambda: err.reached)
    return out, err, status is None
