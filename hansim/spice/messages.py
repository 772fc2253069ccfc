"""Make sense of what ngspice prints."""

import re

from hansim.spice.netlist import Card, Netlist

_FATAL = re.compile(
    r"\berror\b|can't find model|cannot open|timestep too small|simulation\(s\) aborted"
    r"|unknown (subckt|parameter|model)|could not find|undefined parameter",
    re.IGNORECASE,
)
_WARNING = re.compile(r"\bwarning\b|unrecognized parameter", re.IGNORECASE)
# The title is the user's own text, and may hold any word.
_ROUTINE = re.compile(
    r"Circuit:|Note:|Total |DRAM |(Maximum|Current|Shared) ngspice|Text \(code\)|Stack =|Library pa"
    r"|No\. of Data|binary raw file|Doing analysis|No \.measure possible|Remove rawfile|execute the"
)
_SEARCHING = re.compile(r"gmin (step|increment)|source stepping", re.IGNORECASE)
_LINES_SHOWN = 12


def worth_reading(line: str) -> bool:
    return bool(line) and not _ROUTINE.match(line)


def has_error(lines: list[str]) -> bool:
    # A node may well be called error.
    return any(_FATAL.search(re.sub(r"check nodes? .*", "", line)) for line in lines)


def warnings_in(lines: list[str]) -> tuple[str, ...]:
    """Each warning once, without the solver's account of its search for an operating point."""
    said = [re.sub(r"^(Trying gmin|Supplies reduced).*?(?=Warning)", "", line) for line in lines]
    # This one takes three lines: that there is an issue, the model, and the parameter.
    said = [
        f"{s}, in {next((m for m in reversed(said[:i]) if m.startswith('.model')), 'a model')[:60]}"
        if s.startswith("unrecognized parameter")
        else s
        for i, s in enumerate(said)
        if "Model issue on line" not in s
    ]
    found = [f"ngspice: {s}" for s in said if _WARNING.search(s) and not _SEARCHING.search(s)]
    if any("source stepping failed" in line for line in said):
        found.append(
            "ngspice could not solve for the operating point, and took it from a short transient "
            "run instead. Slow nodes may not have settled in it."
        )
    return tuple(dict.fromkeys(found))


def explain(problem: str, lines: list[str], netlist: Netlist) -> str:
    """An error message: the problem, ngspice's own words, and the netlist lines that they name."""
    first = next((i for i, line in enumerate(lines) if _FATAL.search(line)), len(lines))
    said = list(dict.fromkeys(lines[max(0, first - 4) :]))[:_LINES_SHOWN]
    parts = [problem]
    if said:
        parts += ["ngspice said:", *(f"  {line[:300]}" for line in said)]
    if cards := _cards_named("\n".join(said).lower(), netlist):
        parts += ["The netlist:", *(f"  {card.quoted()}" for card in cards[:3])]
    return "\n".join(parts)


def _cards_named(said: str, netlist: Netlist) -> list[Card]:
    """The cards that a message quotes, numbers, or points at by an instance or a node."""
    cards = [card for card in netlist.cards if card.name]
    echoed = {line.split()[0] for line in said.split("\n") if len(line.split()) > 2}
    echoed.update(re.findall(r"unknown subckt: (\S+)", said))
    echoed.update(re.findall(r"instance ([\w.]+)", said))
    names = {name.rpartition(".")[2] for name in echoed}
    if quoted := [card for card in cards if card.name in names]:
        return quoted
    numbers = [int(number) - 2 for number in re.findall(r"line (?:no\. )?(\d+)", said)]
    if numbered := [
        netlist.cards[n] for n in dict.fromkeys(numbers) if 0 <= n < len(netlist.cards)
    ]:
        return numbered
    words = set(re.findall(r'(?:node "|parameter \[)([^"\]#]+)', said))
    cards = [card for card in cards if card.name != ".save"]
    return [card for card in cards if words & set(re.findall(r"\w+", card.text.lower()))]
