"""Each kind of report, as a reader meets it in Chromium."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import hansim
from hansim.report.figures import png
from hansim.report.terms import WORDS, metric_meaning
from tests.support import run_cli, write_csv

KEPT = Path(__file__).parents[1] / "release" / "be33573"
STORED = ["link", "rmpi", "lcadc", "pcm", "decode", "mc", "sweep", "sensitivity", "compare"]
# Were it taken for markup, it would ask a host for a picture, and then raise an error.
MARKUP = '"></figure></script><img src=//hansim.invalid/x onerror=unknown()>'
FILES = {
    "chain.toml": '[amp]\nblock = "analog"\n[adc]\nblock = "pcm"\n',
    "divider.cir": "Divider\nV1 in 0 1\nR1 in out 1k\nR2 out 0 1k\n.end\n",
    "rc.cir": f"A {MARKUP}\nV1 in 0 AC 1\nR1 in out 1k\nC1 out 0 1u\n.ac dec 10 1 100k\n.end\n",
    "limits.toml": f"title = '{MARKUP}'\n[limits.impulse_offset_v]\nhigh = 1e-6\n",
}
COMMANDS = {
    "tem": "sim tem --engine ideal --duration 0.5",
    "chain": "sim chain.toml --engine fast --duration 1",
    "streamed": "sim pcm --engine ideal --stream --duration 4",
    "score": "score out.csv --reference ecg.csv",
    "run": "run rc.cir",
    "check": "check analog --standard limits.toml",
    "design": "design divider.cir --spec v(out)=0.5+-3% --grade R*=5%,1% --runs 40 --jobs 1",
    "compare-plain": f"compare --duration 1.5 --system '{MARKUP.replace('=', ' ')}=pcm' --jobs 1",
    "reproduce": "reproduce dotson",
}
# Capitals that are no terms: a verdict, a unit, Roman numerals, parts and a source.
NO_TERMS = re.compile(r"FAILS|MV|[IVX]+|XU\w+|MEDTEQ")

LAYOUT = """() => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const size = (element) => parseFloat(getComputedStyle(element).fontSize);
  return {
    width: document.documentElement.scrollWidth,
    smallest_text: Math.min(...all("p, td, th, dd, small, code, figcaption, button").map(size)),
    smallest_scale: Math.min(1, ...all("img")
      .map((img) => img.getBoundingClientRect().width / img.naturalWidth)),
  };
}"""
PROSE = """() => {
  const copy = document.querySelector("main").cloneNode(true);
  copy.querySelectorAll("pre, dt").forEach((element) => element.remove());
  copy.querySelectorAll("*").forEach((element) => element.append(" "));
  return copy.textContent;
}"""


@pytest.fixture
def opened(browser):
    """Opens a folder's report on a phone. The test fails on a script's error or any request."""
    context = browser.new_context(viewport={"width": 375, "height": 700}, offline=True)
    page, faults = context.new_page(), []
    page.on("pageerror", lambda error: faults.append(error.message))

    def report(folder):
        address = (folder / "report.html").as_uri()
        page.on("request", lambda r: r.url.startswith((address, "data:")) or faults.append(r.url))
        page.goto(address)
        return page

    yield report
    context.close()
    assert faults == []


@pytest.fixture
def no_pngs(monkeypatch):
    """They take most of the time, and the script puts a canvas in the place of each."""
    blank = png(Figure((0.1, 0.1)))
    monkeypatch.setattr("hansim.report.page.draw", lambda chart: None)
    monkeypatch.setattr("hansim.report.page.png", lambda figure: blank)


def made(kind, folder, monkeypatch):
    out = folder / "out"
    if kind in STORED:
        load = hansim.load_study if (KEPT / kind / "study.npz").exists() else hansim.load_result
        load(KEPT / kind).save(out)
        return out
    monkeypatch.chdir(folder)
    for name, text in FILES.items():
        Path(name).write_text(text)
    ecg = hansim.example_ecg().window(0, 2)
    write_csv(folder / "ecg.csv", ecg.times, ecg.values)
    write_csv(folder / "out.csv", ecg.times, np.round(3 * ecg.values, 1))
    done = run_cli(*shlex.split(COMMANDS[kind]), "--out", out)
    assert done.exit_code == (kind == "check"), done.output
    return out


def unexplained(prose, terms, metrics):
    """The abbreviations, the commonest terms and the metrics that are shown without their line."""
    words = set(re.findall(r"\w+", prose))
    capitals = {
        w for w in words if re.fullmatch(r"[A-Z]{2}[A-Z\d]*", w) and not NO_TERMS.fullmatch(w)
    }
    lines = {word: WORDS[word] for word in ("E", "rms", "yield", "nominal", "board", "ngspice")}
    lines |= {name: metric_meaning(name) or "It has no line." for name in metrics}
    missing = [word for word, line in lines.items() if word in words and line not in prose]
    return [*missing, *capitals.difference(re.findall(r"\w+", terms.upper()))]


def brightness(page, selector, part):
    colour = page.locator(selector).first.evaluate(f"(e) => getComputedStyle(e).{part}")
    return np.mean([float(level) for level in re.findall(r"[\d.]+", colour)[:3]])


@pytest.mark.usefixtures("no_pngs")
@pytest.mark.parametrize("kind", [*STORED, *COMMANDS])
def test_a_report_is_readable_on_a_phone(kind, opened, tmp_path, monkeypatch):
    out = made(kind, tmp_path, monkeypatch)
    page = opened(out)
    page.evaluate("document.querySelectorAll('details').forEach((fold) => fold.open = true)")
    layout = page.evaluate(LAYOUT)
    assert layout["width"] <= 375
    assert layout["smallest_text"] >= 12 and layout["smallest_scale"] >= 0.7
    assert len(list(out.glob("*.png"))) == page.locator(".zoom").count()

    metrics = json.loads((out / "result.json").read_text()).get("metrics", ())
    prose = page.evaluate(PROSE).replace(str(tmp_path), "")
    assert unexplained(prose, " ".join(page.locator("dt").all_text_contents()), metrics) == []
    assert re.findall(r"(?<![\d.])\d+\.\d{8,}", prose) == []
    assert kind not in ("run", "check") or MARKUP in page.locator("h1").inner_text()
    assert kind != "compare-plain" or "</script><img" in page.locator("p.good").inner_text()

    assert brightness(page, "body", "backgroundColor") > 200 > 80 > brightness(page, "td", "color")
    page.emulate_media(color_scheme="dark")
    assert brightness(page, "body", "backgroundColor") < 80 < 200 < brightness(page, "td", "color")


def readout(page, share):
    """What the first panel says with the cursor that far across it."""
    canvas = page.locator("canvas").first
    canvas.hover(position={"x": share * canvas.bounding_box()["width"], "y": 100})
    return page.locator(".readout").first


@pytest.mark.usefixtures("no_pngs")
def test_it_zooms_and_gives_the_value_under_the_cursor(opened, tmp_path):
    # Late in a record, single precision would lose the time.
    times = 1800 + np.arange(4000) / 1000
    tone = hansim.Signal(0.4 * np.sin(2 * np.pi * 3 * times), 1000, start=1800, source=MARKUP)
    hansim.Pcm(input_gain=1, bits=16, sample_rate=1000).run(tone, "ideal").save(tmp_path)
    page = opened(tmp_path)
    assert MARKUP in page.locator("main").inner_text()
    box = page.locator(".zoom").first

    def view():
        return np.array([float(box.get_attribute(f"data-{end}")) for end in ("low", "high")])

    def time_at(share):
        said = readout(page, share)
        time = float(said.get_attribute("data-x"))
        shown = float(re.search(r"input: (\S+)", said.inner_text())[1].replace("−", "-"))
        assert shown == pytest.approx(0.4 * np.sin(2 * np.pi * 3 * time), abs=1e-3)
        return time

    whole = view()
    assert whole == pytest.approx([1800, 1804], abs=0.1)
    first, last = time_at(0.4), time_at(0.6)
    canvas = page.locator("canvas").first
    ends = [{"x": share * canvas.bounding_box()["width"], "y": 100} for share in (0.4, 0.6)]
    canvas.drag_to(canvas, source_position=ends[0], target_position=ends[1])
    assert view() == pytest.approx([first, last], abs=0.02)
    assert first < time_at(0.3) < time_at(0.9) < last
    box.get_by_role("button", name="All").click()
    for name in ("Zoom in", "→"):
        box.get_by_role("button", name=name).click()
    assert view() == pytest.approx(whole[0] + np.ptp(whole) * np.array([1 / 2, 5 / 6]))


@pytest.mark.usefixtures("no_pngs")
def test_the_value_is_right_on_a_logarithmic_axis(opened, tmp_path):
    hansim.run_netlist(FILES["rc.cir"]).save(tmp_path)
    said = readout(opened(tmp_path), 0.8)
    frequency = float(said.get_attribute("data-x"))
    shown = float(re.search(r"v\(out\): (\S+)", said.inner_text())[1].replace("−", "-"))
    assert 3e3 < frequency < 3e4
    assert shown == pytest.approx(-10 * np.log10(1 + (2e-3 * np.pi * frequency) ** 2), abs=0.02)


def test_with_no_script_a_figure_is_a_picture_that_can_be_read(opened, tmp_path):
    hansim.run_netlist(FILES["rc.cir"]).save(tmp_path)
    file = tmp_path / "report.html"
    file.write_text(file.read_text().partition("<script>")[0])
    page = opened(tmp_path)
    layout = page.evaluate(LAYOUT)
    assert page.locator("img").count() == 1
    assert layout["width"] <= 375 and 0.7 <= layout["smallest_scale"] < 1
