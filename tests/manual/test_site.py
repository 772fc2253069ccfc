"""The site builds with no warning, and holds every public name, command and flag."""

import html
import inspect
import re
import subprocess
import sys
from urllib.parse import unquote

import pytest

import hansim
from hansim.cli import hansim as command_line
from tests.manual.examples import PAGES, ROOT


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "sphinx", "-q", "-W", "-c", "docs", ".", folder]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return folder


def anchors(page):
    return set(re.findall(r' id="([^"]+)"', page.read_text("utf-8")))


def public_names():
    """Each name, and each method that its class does not have from another public class."""
    things = {name: getattr(hansim, name) for name in hansim.__all__}
    for name, thing in things.items():
        yield name
        if inspect.isclass(thing):
            bases = [base for base in thing.__mro__[1:] if base in things.values()]
            for key, method in inspect.getmembers(thing, inspect.isfunction):
                # Context.downstream is a field's default, and no method.
                own = not any(hasattr(base, key) for base in bases)
                if own and key[0] != "_" and method.__name__[0] != "_":
                    yield f"{name}.{key}"


def test_the_reference_has_every_public_name_and_method(site):
    names, found = set(public_names()), anchors(site / "docs/reference/python.html")
    assert {"Tem", "System.run", "Result.save"} < names
    assert sorted(name for name in names if f"hansim.{name}" not in found) == []


def test_the_reference_has_every_command_and_flag(site):
    page = (site / "docs/reference/commands.html").read_text("utf-8")
    sections = dict(re.findall(r'<section id="hansim-(\w+)">(.*?)</section>', page, re.DOTALL))
    for name, command in command_line.commands.items():
        shown = re.findall(r'"sig-name descname"><span class="pre">([^<]+)', sections[name])
        flags = {flag for p in command.params for flag in p.opts if flag[0] == "-"}
        assert flags <= set(shown), name


def test_every_link_and_picture_stays_inside_the_site(site):
    for page in [site / "index.html", *site.glob("docs/**/*.html"), site / "CONTRIBUTING.html"]:
        text = page.read_text("utf-8")
        assert not re.search(r'<(script|link|img)[^>]* (src|href)="(https?:)?//', text), page.name
        for target in set(re.findall(r' (?:href|src)="(?!https?:)([^"#?]+)', text)):
            path = (page.parent / unquote(html.unescape(target))).resolve()
            assert path.is_file() and path.is_relative_to(site), f"{page.name}: {target}"


def test_the_sidebar_lists_every_page(site):
    sidebar = (site / "index.html").read_text("utf-8").partition("<article")[0]
    listed = set(re.findall(r'href="(?:[\w/]+/)?([\w-]+)\.html"', sidebar))
    assert {page.stem for page in PAGES[1:]} | {"commands"} <= listed
