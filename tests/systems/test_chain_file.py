"""Chains as files, and every way to name a system on the command line."""

import contextlib
import shutil
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import hansim
from hansim import InputError, load_chain
from tests.own_blocks import ECG
from tests.support import cli_json, run_cli

SOFT = Path(__file__).parents[1] / "blocks" / "encoders" / "circuits" / "soft.cir"
MODULE = """
import pathlib
import hansim

class Gain(hansim.Block):
    factor: float = hansim.quantity(2)
    table: pathlib.Path | None = None

    def apply(self, x, context):
        print("chatter")
        more = float(self.table.read_text()) if self.table else 1
        return hansim.Output(x.scaled(self.factor * more))

class Hum(Gain):
    pass

ready = hansim.Chain(amp=Gain(factor=7), adc=hansim.Pcm(bits=14, sample_rate=1000))
"""
PATCH = """# A patch, 10 µV of noise
input_gain = 0.1

[amp]
block = "mine:Gain"
factor = 3

[adc]
block = "pcm"
bits = 14
sample_rate = "1 kHz"
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The files lie in design/, and not where the user stands."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.chdir(tmp_path)
    Path("design").mkdir()
    Path("design/mine.py").write_text(MODULE)
    Path("design/patch.toml").write_text(PATCH)
    yield Path("design")
    sys.modules.pop("mine", None)


def chain_of(text):
    Path("design/other.toml").write_text(text)
    return load_chain("design/other.toml")


def test_a_file_goes_through_every_command():
    target = ("design/patch.toml", "--duration", 1.2)
    result = cli_json("sim", *target, "--set", "amp.factor=4", "--save", "adc.held")
    assert (result["system"], round(result["metrics"]["gain"], 2)) == ("patch", 4)
    assert result["solver"]["converged"] and [b["name"] for b in result["blocks"]] == ["amp", "adc"]
    listed = cli_json("params", target[0])["params"]
    assert (listed["amp.factor"]["value"], listed["amp.factor"]["default"]) == (3, 2)
    swept = cli_json("sweep", *target, "--vary", "amp.factor=1,2")
    assert [round(row["metrics"]["gain"], 2) for row in swept["rows"]] == [1, 2]
    moved = cli_json("sensitivity", *target, "--tol", "amp.factor=5%", "--tol", "adc.Ron=5%")
    assert moved["sensitivities"]["gain"]["parts"][0]["part"] == "amp.factor"
    study = ("mc", *target, "--tol", "amp.*=5%", "--runs", 4, "--out", "mc")
    cli_json(*study)
    board = cli_json(*study, "--replay", 2)
    loaded = hansim.load_study("mc")
    assert board["params"]["amp.factor"] == loaded.table["amp.factor"][2]
    assert loaded.replay(2).metrics == pytest.approx(board["metrics"])


def test_compare_takes_files_and_named_designs():
    one = ("--set", "hold.order=0", "--set", "hold.bits=8", "--set", "hold.sample_rate=300")
    systems = ("--system", "design/patch.toml", "--system", "hold=pcm")
    found = cli_json(
        "compare", "--duration", 1.2, *systems, *one, "--spec", "prdn_percent<9", "--out", "c"
    )
    assert [row["system"] for row in found["rows"]] == found["systems"] == ["patch", "hold"]
    assert "hansim sim design/patch.toml --engine fast" in Path("c/report.html").read_text()


@pytest.mark.parametrize(("target", "gain"), [("mine:ready", 7), ("mine:Gain", 2), ("mine:Hum", 2)])
def test_a_class_or_a_ready_system_is_named_by_its_module(target, gain, monkeypatch):
    monkeypatch.chdir("design")
    assert cli_json("sim", target, "--engine", "fast")["metrics"]["gain"] == pytest.approx(
        gain, 1e-3
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_is_read_as_windows_saves_it(encoding):
    plain = load_chain("design/patch.toml")
    text = PATCH.replace('block = "pcm"', 'Block\xa0=\t"PCM"').replace("\n", " \r\n")
    Path("design/patch.toml").write_bytes(text.encode(encoding))
    assert load_chain("design/patch.toml") == plain


def test_files_are_found_beside_it(folder):
    shutil.copy(SOFT, folder)
    (folder / "more.txt").write_text("5")
    chain = chain_of('[amp]\nblock = "mine:Gain"\ntable = "more.txt"')
    assert chain.run(ECG, "fast").metrics["gain"] == pytest.approx(10)
    chain = chain_of(
        '[adc]\nblock = "tem"\nnetlist = "soft.cir"\nsource = "Vsig"\nprobe = "out"\nRu = "9k"'
    )
    assert chain.params["adc.Ru"] == 9e3


def test_two_folders_may_each_have_a_module_of_one_name(folder):
    shutil.copytree(folder, "second")
    Path("second/mine.py").write_text(MODULE.replace("self.factor *", "-self.factor *"))
    chains = [load_chain(f"{name}/patch.toml") for name in ("design", "second")]
    assert [round(chain.run(ECG, "fast").metrics["gain"]) for chain in chains] == [3, -3]


def test_a_systems_own_blocks_can_be_named_and_their_parts_set():
    chain = chain_of(
        '[enc]\nblock = "tem.encoder"\nU1.gbw = "2MHz"\ndelta = 0.15\n'
        '[skin]\nblock = "link.link"\nclock = "1MHz"\n[dec]\nblock = "tem.decoder"'
    )
    assert chain.params["enc.U1.gbw"] == 2e6
    expected = hansim.Link(delta=0.15, clock=1e6).run(ECG, "ideal").metrics
    assert chain.run(ECG, "ideal").metrics == expected


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("bits = 14", "bist = 14", "line 10: There is no parameter 'bist'. Did you mean bits"),
        ("bits = 14", "bits = 40", "line 10: bits must be"),
        ("bits = 14", "bits = [1]", "line 10: bits must be a number"),
        ('"1 kHz"', "1 kHz", r"not valid TOML.*line 11"),
        ('"pcm"', "“pcm”", "straight quotes"),
        ('"pcm"', '"pmc"', "line 9: There is no system 'pmc'. Did you mean pcm"),
        ('"pcm"', '"pcm.dac"', "line 9: pcm has no block 'dac'"),
        ('block = "pcm"', "", r"line 8: \[adc\] does not say what it is"),
        ("mine:Gain", "mine:Gian", "line 5: mine has no 'Gian'. Did you mean Gain"),
        ("mine:Gain", "yours:Gain", "line 5: There is no module 'yours'.*yours.py in .*design"),
        ("mine:Gain", "mine.py:Gain", "line 5: .* names no class"),
        ("mine:Gain", "mine:pathlib", "line 5: mine:pathlib is not a hansim.Block"),
        (
            '"mine:Gain"\nfactor = 3',
            '"tem.encoder"',
            "line 7: Block 'amp' does not fit before block 'adc'",
        ),
        ("input_gain", "input_gian", "line 2: There is no parameter"),
        ("[adc]", "[amp]", "not valid TOML"),
        ("[adc]", "[[adc]]", "line 8"),
        ("[amp]", '["my amp"]', "line 4: 'my amp' cannot name a block"),
        ("input_gain = 0.1", "format = 2", "in format 2"),
        (PATCH, 'block = "pcm"', "line 1: A chain needs blocks"),
        (PATCH, "", "A chain needs blocks"),
    ],
)
def test_a_bad_file_is_refused_by_line(old, new, named):
    with pytest.raises(InputError, match=rf"other\.toml.*{named}"):
        chain_of(PATCH.replace(old, new))


@pytest.mark.parametrize(
    ("source", "named"),
    [
        ("import absent", r"No module named 'absent' \(.*mine.py, line 1\)"),
        ("def (", "SyntaxError.*line 1"),
    ],
)
def test_a_module_that_cannot_be_imported_gives_no_traceback(folder, source, named):
    (folder / "mine.py").write_text(source)
    with pytest.raises(InputError, match=named):
        load_chain(folder / "patch.toml")


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["absent.toml"], "Cannot read absent.toml"),
        (["design/patch.toml", "--netlist", SOFT], "does not take --netlist"),
        (["filter.cir"], "is a netlist, and not a system"),
        (["design/mine.py"], "module:Class"),
    ],
)
def test_a_bad_target_is_explained(words, named):
    done = run_cli("sim", *words)
    assert (done.exit_code, named in done.stderr) == (2, True)


LINES = [
    *PATCH.replace("mine:Gain", "lcadc").splitlines(),
    "[a.b]",
    "name = 3",
    "block = 1",
    "netlist = 4",
    "a = {}",
    'block = "tem"',
    "_members = 1",
    "[name]",
    "[_members]",
]


@given(st.lists(st.sampled_from(LINES) | st.text(max_size=6), max_size=8))
def test_any_lines_give_a_chain_or_a_clear_error(lines):
    with contextlib.suppress(InputError):
        assert isinstance(chain_of("\n".join(lines)), hansim.Chain)
