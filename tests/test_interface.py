"""Everything that hansim offers is listed in interface.txt, and must keep working.

To add to it, run `python -m tests.test_interface`, which never takes a line out.
"""

import dataclasses
import inspect
from pathlib import Path

import hansim
from hansim.base.parameter import Parameter
from hansim.base.parameters import Parameters
from hansim.cli import hansim as command_line
from hansim.fidelity.comparison import Comparison
from hansim.model.result import SolverCheck, Trace
from hansim.report.widgets import Sliders
from hansim.standards.check import Check

LISTED = Path(__file__).with_name("interface.txt")
# Users are given these, but are promised only what `Context` and `sliders` document of them.
IN_PART = {Comparison: {"error", "error_db", "times"}, Sliders: {"results", "system"}}
# Other modules read these, so they have no underscore.
NOT_PROMISED = {f"Waveform.{name}" for name in ("coefficients", "degree", "origin", "step")}


def arguments(name, function):
    """One line an argument, with its place if callers may rely on that."""
    yield name
    given = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, p in enumerate(given):
        if not p.name.startswith("_") and p.kind is not p.VAR_KEYWORD:
            yield f"{name}({p.name}=)" if p.kind is p.KEYWORD_ONLY else f"{name}({place}: {p.name})"


def members(name, cls):
    yield name
    fields = (
        [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    )
    for member in {*dir(cls), *fields} - set(dir(Exception)):
        if inspect.isfunction(function := getattr(cls, member, None)) and member[0] != "_":
            yield from arguments(f"{name}.{member}", function)
        elif member[0] != "_":
            yield f"{name}.{member}"
    if issubclass(cls, Parameters):
        for setting, parameter in Parameters.describe(object.__new__(cls)).items():
            yield from (f"{name}.{setting}", *(f"{name}.{setting}={c}" for c in parameter.choices))
    if issubclass(
        cls,
        (
            Parameters,
            hansim.Signal,
            hansim.StreamDecoder,
            hansim.Output,
            hansim.Context,
            hansim.Events,
        ),
    ):
        yield from arguments(name, cls)


def offered():
    for name in hansim.__all__:
        thing = getattr(hansim, name)
        if inspect.isclass(thing):
            yield from members(name, thing)
        else:
            yield from arguments(name, thing) if callable(thing) else [name]
    for cls in (Check, Parameter, SolverCheck, Trace):
        yield from members(f"({cls.__name__})", cls)
    for cls, promised in IN_PART.items():
        present = {*dir(cls), *inspect.get_annotations(cls)}
        yield from (f"({cls.__name__}).{member}" for member in promised & present)
    for name, command in command_line.commands.items():
        yield f"hansim {name}"
        yield from (f"hansim {name} {o}" for p in command.params for o in p.opts if o[0] == "-")


def test_what_is_offered_is_what_is_listed():
    listed, found = set(LISTED.read_text().splitlines()), set(offered()) - NOT_PROMISED
    assert sorted(listed - found) == [], "these were released, and must keep working"
    assert sorted(found - listed) == [], "list these, or make them private"


def test_the_python_reference_names_everything_public():
    reference = (Path(__file__).parents[1] / "docs" / "python.md").read_text()
    assert [name for name in hansim.__all__ if f"`{name}" not in reference] == []


def test_listing_anew_keeps_a_name_that_is_gone(tmp_path):
    (listing := tmp_path / "interface.txt").write_text("Gone.member\n")
    extend(listing)
    assert {"Gone.member", "Tem.Rint"} < set(listing.read_text().splitlines())


def extend(listing):
    lines = {*listing.read_text().splitlines(), *offered()} - NOT_PROMISED
    listing.write_text("".join(f"{line}\n" for line in sorted(lines)))


if __name__ == "__main__":
    extend(LISTED)
