"""Both ends of each slider in the notebooks, against ngspice."""

import ast

import nbformat
import numpy as np
import pytest

import hansim
from hansim.blocks.link import fast, link, spice
from hansim.model.result import findings_of
from hansim.model.run import run_system
from hansim.spice.solve import Solver
from hansim.study.grid import axis
from hansim.study.verification import beyond_aim
from scripts.run_notebooks import NOTEBOOKS

# Just over what the time encoder's decoder needs, around a QRS complex.
SHORTEST = hansim.example_ecg().window(0.27, 0.155)
ONE_WINDOW = hansim.example_ecg().window(0.15, 0.36)


class Names(dict):
    """A notebook's variables. Each is worked out only if it is asked for."""

    def __init__(self, tree):
        super().__init__(hansim=hansim)
        assignments = [node for node in tree.body if isinstance(node, ast.Assign)]
        self.formulas = {ast.unparse(node.targets[0]): node.value for node in assignments}

    def __missing__(self, name):
        return self.value(self.formulas[name])

    def value(self, node):
        return eval(ast.unparse(node), {}, self)


def slider_ends():
    for path in NOTEBOOKS:
        cells = [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
        tree = ast.parse("\n".join(cells))
        for call in ast.walk(tree):
            if isinstance(call, ast.Call) and ast.unparse(call.func) == "hansim.sliders":
                system, vary = (Names(tree).value(call.args[place]) for place in (0, 2))
                for label, given in vary.items():
                    values = axis(system, label, given)[1]
                    for end in (values[0], values[-1]):
                        yield pytest.param(system, {label: end}, id=f"{system.name}-{label}={end}")


ENDS = list(slider_ends())


def test_every_notebooks_sliders_are_found():
    assert {end.values[0].name for end in ENDS} == {"tem", "link", "rmpi"}


@pytest.mark.parametrize(("design", "end"), [end for end in ENDS if end.values[0].name != "link"])
def test_ngspice_agrees_or_refuses_too(design, end):
    signal, draft = SHORTEST, {"accuracy": "draft"}
    if design.name == "rmpi":  # its channels do not load each other, so a few will do
        design, signal = design.with_params({"measurements": 12}), ONE_WINDOW
    system = design.with_params(end)
    try:
        ours = run_system(system, signal, "fast", near=design)  # as a slider runs it
    except hansim.CircuitError as error:
        with pytest.raises(hansim.CircuitError, match=str(error).partition(":")[0]):
            system.with_params(draft).run(signal)
        return
    theirs = system.with_params(draft).run(signal).metrics
    assert beyond_aim(ours.metrics, theirs, findings_of(ours).headlines) == []
    assert ours.metrics["error_db"] == pytest.approx(theirs["error_db"], abs=1.5)


@pytest.fixture(scope="module")
def solved():
    """ngspice's pulses by their scene. The counter's clock does not change them."""
    return {}


@pytest.mark.parametrize(("design", "end"), [end for end in ENDS if end.values[0].name == "link"])
def test_the_links_pulses_come_when_ngspices_do(design, end, solved, monkeypatch):
    """The shortest whole run at carrier level takes half a minute, so this is of ten pulses.

    The engines differ only in those times. They share the counter and the decoder.
    """
    sensors, carry = [], link.carry
    monkeypatch.setattr(link, "carry", lambda *given: sensors.append(given[0]) or carry(*given))
    run_system(design.with_params(end), SHORTEST, "fast", near=design)
    scene, piece = sensors[0].scene, sensors[0].busy_piece(10)
    if (key := repr(scene)) not in solved:
        solved[key] = spice.run_piece(scene, piece, Solver(spice.ladder(scene)[0])).value
    ours, theirs = fast.run_piece(scene, piece).centres, solved[key].centres
    assert len(ours) == len(theirs) >= 9
    edges = scene.senders[0].edges
    jitter = np.std(theirs - edges[np.searchsorted(edges, theirs) - 1])
    # An error of a tenth of the jitter moves E by under 1 dB. 12 ns is the solver's own.
    assert np.std(ours - theirs) < max(12e-9, 0.1 * jitter)
