"""help() on every public name gives each argument, its default, and an example that runs."""

import doctest
import inspect
import re

import numpy as np
import pytest

import hansim
from tests.test_interface import NOT_PROMISED


def documented():
    """Each public class, function and method by name. What is inherited counts once."""
    found = {}
    for name in hansim.__all__:
        thing = getattr(hansim, name)
        members = inspect.getmembers(thing, inspect.isroutine) if inspect.isclass(thing) else []
        named = [(f"{name}.{key}", member) for key, member in members if key[0] != "_"]
        for label, member in [(name, thing), *named]:
            # Context.downstream is a field's default, and no method.
            if callable(member) and inspect.getmodule(member) and member.__name__[0] != "_":
                found.setdefault(inspect.getdoc(member), (label, member))
    return dict(found.values())


PUBLIC = documented()
each_name = pytest.mark.parametrize("name", PUBLIC)


def entries(text):
    """What is said of each name under Args or Attributes."""
    listed = re.search(r"^(?:Args|Attributes):\n((?: {4}.*\n)+)", text + "\n", re.MULTILINE)
    pattern = r"^ {4}([\w.]+)(.*?:.*(?:\n {8}.*)*)"
    return dict(re.findall(pattern, listed[1], re.MULTILINE)) if listed else {}


@each_name
def test_every_argument_is_explained_with_its_default(name):
    thing = PUBLIC[name]
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return
    said = entries(inspect.getdoc(thing))
    for key, argument in inspect.signature(thing).parameters.items():
        if key == "self" or key[0] == "_" or argument.kind is argument.VAR_KEYWORD:
            continue
        if f"{name}.{key}" in NOT_PROMISED:
            continue
        own = [text for entry, text in said.items() if entry.partition(".")[0] == key]
        assert own, key
        assert argument.default is argument.empty or "default" in own[0].lower(), key


@pytest.mark.parametrize("kind", [hansim.Tem, hansim.Link, hansim.Rmpi, hansim.LcAdc, hansim.Pcm])
def test_every_parameter_is_listed_with_its_unit(kind):
    said = entries(inspect.getdoc(kind))
    for name, parameter in kind().describe().items():
        assert said[name].startswith(f" ({parameter.unit}):" if parameter.unit else ":")


@each_name
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"hansim": hansim, "np": np, "__name__": "example"}
    example = doctest.DocTestParser().get_doctest(
        inspect.getdoc(PUBLIC[name]), names, name, None, 0
    )
    said = []
    failed, tried = doctest.DocTestRunner(verbose=False).run(example, out=said.append)
    assert tried and not failed, "".join(said)
