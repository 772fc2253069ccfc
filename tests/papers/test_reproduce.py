"""On the sound system no row fails. On a broken one, every `measured` row does."""

import json
from dataclasses import replace

import numpy as np
import pytest

from hansim.papers import dotson, kaldy_encoder, kaldy_link, mangia, mangia_channel, wibioact
from hansim.papers.claims import Claim, Reproduction, around, counts, joined
from hansim.papers.reproduce import _MODULES, _modules
from tests.manual.examples import ROOT
from tests.papers import faults
from tests.support import run_cli


def mangias_figures():
    return mangia.figures(mangia.averages(sequences=50, trials=50))


# Each fault, with the parts of a reproduction that are run on it.
FAULTS = {
    kaldy_encoder: {
        faults.trigger_is_5_percent_narrow_and_jitters_by_10_ns: [kaldy_encoder.ideal_encoder],
        faults.integrator_has_a_capacitor_that_gives_the_published_900_hz: [kaldy_encoder.circuit],
    },
    kaldy_link: {faults.link_has_no_error_at_all: [kaldy_link.counter, kaldy_link.crosstalk]},
    wibioact: {
        faults.tracker_has_lost_a_bit: [wibioact.event_rates],
        faults.timer_is_stuck_at_1_ms: [wibioact.fidelity, wibioact.savings],
    },
    dotson: {
        faults.hold_capacitor_leaks: [dotson.formulas],
        faults.hold_is_early_and_the_cubic_takes_the_wrong_samples: [dotson.formulas],
    },
    mangia: {
        faults.switches_leak_a_fifth_more: [mangia_channel.leak_rates, mangias_figures],
        faults.one_half_has_no_junction_leakage: [mangia_channel.junction_leakage],
        faults.sampling_capacitors_are_5_percent_small: [mangia_channel.junction_leakage],
    },
}


def failing(parts, fault):
    with pytest.MonkeyPatch.context() as patch:
        fault(patch)
        claims = joined(*(part() for part in parts)).claims
    return {claim.item for claim in claims if claim.verdict == "fails"}


@pytest.mark.parametrize("system", _MODULES)
def test_no_row_fails_until_the_system_is_broken_and_then_each_measured_one_does(system):
    (module,) = _modules(system)
    claims = module.reproduce(*([50, 50] if module is mangia else [])).claims
    assert [claim.item for claim in claims if claim.verdict == "fails"] == []
    assert len({claim.item for claim in claims}) == len(claims)
    for claim in claims:
        assert bool(claim.reason) == bool(claim.explains), claim.item
        assert claim.kind == "own" or not claim.fitted, claim.item
        if claim.explains:
            # A departure's range is narrow, and leaves out the published figure.
            low, high = claim.explains
            assert high - low <= 0.35 * abs(claim.measured), claim.item
            assert not low <= claim.published <= high, claim.item
    found = counts(claims)
    cells = [found["measured"]["matches"], found["measured"]["differs"]]
    cells += [sum(found[kind].values()) for kind in ("arithmetic", "own")]
    row = f"| `{system}` | `{module.PAPER.key}` | {' | '.join(map(str, cells))} |"
    assert row in (ROOT / "docs/papers.md").read_text()

    tripped = [failing(parts, fault) for fault, parts in FAULTS[module].items()]
    measured = {claim.item for claim in claims if claim.kind == "measured"}
    assert measured.difference(*tripped) == set(), "add a fault that makes these rows fail"
    assert all(measured & items for items in tripped)


def test_a_link_with_no_error_gives_none_of_the_papers_errors(monkeypatch):
    faults.link_has_no_error_at_all(monkeypatch)
    claims = kaldy_link.reproduce().claims
    assert {claim.verdict for claim in claims if claim.unit == "dB"} == {"fails"}


def test_dotsons_average_lets_errors_of_opposite_sign_cancel():
    ecg = dotson.rhythm()
    run = dotson.Pcm(sample_rate=1000, bits=8, order=0, input_gain=1).run(ecg, "ideal")
    # The T wave is 155 counts and a wander. A converter that rounds reads 154.5 or 155.5.
    wander = 0.5 * np.sin(1.7 * (ecg.beats[1:-1] + 0.25))
    errors = 0.5 * np.sign(wander) - wander
    assert np.abs(errors).mean() > abs(errors.mean()) + 0.05
    assert dotson.average_epsilon(run, ecg)[4] == pytest.approx(abs(errors.mean()), abs=0.02)
    # One that truncates always reads it low: 155 counts become 152.
    run = dotson.Pcm(technique="t6", input_gain=1).run(ecg, "ideal")
    assert dotson.average_epsilon(run, ecg)[4] == pytest.approx(3, abs=0.1)


def test_the_command_exits_1_on_a_broken_system_and_names_the_rows(monkeypatch):
    faults.hold_capacitor_leaks(monkeypatch)
    done = run_cli("reproduce", "dotson")
    assert done.exit_code == 1
    assert "These rows fail: Equation 2: order 0 at the baseline" in done.output


def test_the_kinds_are_counted_apart_in_the_json_the_terminal_and_the_report(monkeypatch, tmp_path):
    right = Claim("right", 10, 10, "", "ideal", around(10, 1))
    claims = (
        right,
        replace(right, item="other", measured=20, reason="A slip.", explains=around(20, 1)),
        replace(right, item="sum", kind="arithmetic"),
        replace(right, item="tuned", kind="own", fitted="A constant."),
        replace(right, item="lost", kind="own", measured=float("nan")),
    )
    monkeypatch.setattr(dotson, "reproduce", lambda: Reproduction(claims))
    done = run_cli("reproduce", "dotson", "--out", tmp_path)
    assert done.exit_code == 1
    data = json.loads((tmp_path / "result.json").read_text())
    assert data["counts"] == {
        "measured": {"matches": 1, "fitted": 0, "differs": 1, "fails": 0},
        "arithmetic": {"matches": 1, "fitted": 0, "differs": 0, "fails": 0},
        "own": {"matches": 0, "fitted": 1, "differs": 0, "fails": 1},
    }
    assert [row["kind"] for row in data["rows"]] == [claim.kind for claim in claims]
    assert (data["rows"][1]["expected"], data["rows"][4]["measured"]) == ([19, 21], None)
    for text in (" ".join(done.output.split()), (tmp_path / "report.html").read_text()):
        assert "measured: 2. Reproduced: 1. Different, for a stated reason: 1." in text
        assert "These rows fail: lost." in text
