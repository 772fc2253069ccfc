"""A notebook in JupyterLab in Chromium: one server, one kernel and one page for all the tests."""

import json
import os
import secrets
import subprocess
import sys
import time
from contextlib import contextmanager

import nbformat
import pytest
from nbformat.v4 import new_output
from playwright.sync_api import expect

import hansim

# No test waits this long unless it fails.
PATIENCE_SECONDS = 180
NOTEBOOK = "jupyterapp.shell.currentWidget.content"
CELLS = {
    "sliders": "import hansim\necg = hansim.example_ecg()\npcm = hansim.Pcm(bits=8)\n"
    "hansim.sliders(pcm, ecg.window(0.2, 0.4), {'bits': '4..10', 'sample_rate': '200,400'},"
    " metrics=['bit_rate'])",
    "slow sliders": "(slow := hansim.sliders(hansim.Tem(), ecg.window(0, 20), {'Rint': '27k'}))",
    "its results": "print(*slow.results)",
    "slow cell": "hansim.Tem().run(ecg.window(0, 20))",
    "figure": "hansim.Signal([0, 1, 4, 9, 16], 1, unit='mV').plot()",
    "schematic": "hansim.Tem().schematic()",
    "error": "hansim.Tem(Rnit='27k')",
}
SETTINGS = {
    "notebook-extension/tracker": {"windowingMode": "none"},
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}


@contextmanager
def jupyterlab(folder):
    """The address of a server of that folder, which keeps all its own files there too."""
    for name, values in SETTINGS.items():
        path = folder / ".settings" / "@jupyterlab" / f"{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(values))
    places = ["JUPYTER_CONFIG", "JUPYTER_DATA", "JUPYTER_RUNTIME", "JUPYTERLAB_WORKSPACES"]
    env = {f"{place}_DIR": str(folder / ".jupyter") for place in places}
    env |= {"JUPYTERLAB_SETTINGS_DIR": str(folder / ".settings")}
    env |= {"JUPYTER_TOKEN": secrets.token_hex(), "IPYTHONDIR": str(folder / ".ipython")}
    flags = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        "--expose-app-in-browser",
    ]
    flags += ["--LabApp.extension_manager=readonly", "--LabApp.news_url=None"]
    flags += ["--ServerApp.jpserver_extensions=jupyter_lsp=False"]
    command, log = [sys.executable, "-m", "jupyterlab", *flags], folder / ".log"
    with (
        log.open("w") as file,
        subprocess.Popen(
            command, cwd=folder, env=os.environ | env, stdout=file, stderr=file
        ) as lab,
    ):
        try:
            deadline = time.monotonic() + PATIENCE_SECONDS
            while "is running at" not in log.read_text():
                assert lab.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.1)
            about = json.loads(next(folder.glob(".jupyter/jpserver-*.json")).read_text())
            yield f"http://127.0.0.1:{about['port']}/lab/tree/{{}}?token={about['token']}"
        finally:
            lab.terminate()


def opened(browser, address):
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    page.set_default_timeout(1000 * PATIENCE_SECONDS)
    page.goto(address)
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
    )
    return page


def command(page, name, **arguments):
    page.evaluate(
        "([name, given]) => { jupyterapp.commands.execute(name, given) }", [name, arguments]
    )


@pytest.fixture(scope="module")
def page(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    notebook = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell(source) for source in CELLS.values()],
        metadata={"kernelspec": {"name": "python3", "display_name": "Python 3"}},
    )
    # Nobody has signed this notebook, so JupyterLab does not trust what it holds.
    stored = {"text/html": hansim.Signal([0, 1], 1)._repr_html_()}
    notebook.cells[list(CELLS).index("figure")].outputs = [new_output("display_data", stored)]
    nbformat.write(notebook, folder / "tried.ipynb")
    expect.set_options(timeout=1000 * PATIENCE_SECONDS)
    with jupyterlab(folder) as address, opened(browser, address.format("tried.ipynb")) as page:
        expect(run(page, "sliders").locator("canvas").first).to_be_visible()
        yield page


def output(page, name):
    return page.locator(".jp-CodeCell").nth(list(CELLS).index(name)).locator(".jp-Cell-outputArea")


def run(page, name):
    place = list(CELLS).index(name)
    page.evaluate(f"{NOTEBOOK}.activeCellIndex = {place}")
    command(page, "notebook:run-cell")
    return output(page, name)


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def test_a_drag_a_typed_value_confirm_and_reset(page):
    panel = output(page, "sliders")
    cells, (bits, rate) = panel.locator("td"), panel.locator("input").all()
    expect(cells).to_have_text(["Bit rate", "1.6 kbit/s", "1.6 kbit/s"])

    track = panel.locator(".noUi-base").first
    panel.locator(".noUi-handle").first.drag_to(track, target_position={"x": 1, "y": 1}, force=True)
    expect(bits).to_have_value("4")
    assert cells.nth(2).inner_text() != "1.6 kbit/s"
    expect(cells).to_have_text(["Bit rate", "1.6 kbit/s", "800 bit/s"])
    expect(panel.locator(".legend").first).to_contain_text("output at the start")

    rate.fill("quick")
    rate.press("Enter")
    expect(panel).to_contain_text("sample_rate: ")
    expect(rate).to_have_value("200 Hz")
    rate.fill("0.3k")
    rate.press("Enter")
    expect(rate).to_have_value("300 Hz")
    expect(cells).to_have_text(["Bit rate", "1.6 kbit/s", "1.2 kbit/s"])

    button(panel, "Confirm in ngspice").dblclick()
    expect(panel).to_contain_text("ngspice confirms the fast engine.")
    expect(cells).to_have_text(["Bit rate", "1.6 kbit/s", "1.2 kbit/s", "1.2 kbit/s"])
    expect(button(panel, "Confirm in ngspice")).to_be_disabled()

    button(panel, "Reset").click()
    expect(cells).to_have_text(["Bit rate", "1.6 kbit/s", "1.6 kbit/s"])
    expect(bits).to_have_value("8")
    expect(panel.locator(".legend").first).not_to_contain_text("at the start")


def test_a_long_run_shows_its_progress_and_can_be_stopped(page):
    panel = run(page, "slow sliders")
    button(panel, "Confirm in ngspice").click()
    expect(panel.locator(".hansim-status")).to_contain_text("Confirming in ngspice: ")
    button(panel, "Stop").click()
    expect(panel.locator(".hansim-status")).to_have_text("Stopped")
    expect(button(panel, "Confirm in ngspice")).to_be_enabled()
    expect(panel.locator("th")).to_have_text(["Measure", "At the start (fast)", "Now (fast)"])

    button(panel, "Confirm in ngspice").click()
    expect(panel.locator(".hansim-status")).to_contain_text("Confirming in ngspice: ")
    page.evaluate(f"{NOTEBOOK}.widgets[{list(CELLS).index('slow sliders')}].model.outputs.clear()")
    expect(run(page, "its results").locator("pre")).to_have_text("fast")

    cell = run(page, "slow cell")
    expect(cell.locator("progress")).to_be_visible()
    expect(cell).to_contain_text("ngspice")
    command(page, "notebook:interrupt-kernel")
    expect(cell).to_contain_text("KeyboardInterrupt")
    expect(cell.locator("progress")).to_have_count(0)


def test_a_figure_shows_untrusted_and_once_run_gives_its_values_and_zooms(page):
    expect(output(page, "figure").locator("img")).to_have_js_property("naturalWidth", 990)
    expect(output(page, "figure").locator("canvas")).to_have_count(0)

    figure = run(page, "figure")
    figure.locator("canvas").hover()
    expect(figure.locator(".readout")).to_have_text("Time (s): 2 · mV: 4")
    button(figure, "Zoom in").click()
    assert float(figure.locator(".zoom").get_attribute("data-low")) == pytest.approx(4 / 3)


def test_a_schematic_fits_and_follows_the_theme(page):
    shown = run(page, "schematic")
    picture = shown.locator("img")
    expect(picture).to_have_css("filter", "none")
    box, room = picture.bounding_box(), shown.bounding_box()
    assert box["x"] + box["width"] <= room["x"] + room["width"] <= 1280
    command(page, "apputils:change-theme", theme="JupyterLab Dark")
    expect(picture).not_to_have_css("filter", "none")


def test_an_error_shows_only_its_sentence(page):
    said = "InputError: There is no parameter 'Rnit'. Did you mean Rint?"
    expect(run(page, "error").locator("pre")).to_have_text(said)
