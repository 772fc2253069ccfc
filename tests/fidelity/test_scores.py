from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hansim import CircuitError, Signal
from hansim.fidelity.comparison import compare
from hansim.fidelity.score import measure
from hansim.signals.bandlimit import band_limited
from hansim.signals.stimulus import InputRange, prepare
from tests.support import Tones

T = np.arange(8400) / 2000
BEATS = [0.5, 1.3, 2.1, 2.9, 3.7]


def scores(wanted, got, nominal=None, tones=(), **described):
    """The metrics and warnings for two functions of time, in mV."""
    stimulus = prepare(Signal(wanted(T), 2000, **described), InputRange(300, 0.3), 0.2)
    decoded = band_limited(Signal(0.2 * got(T), 2000), 300).between(0.098, 4.102)
    return measure(compare(replace(stimulus, tones=tones), decoded), nominal and nominal.metrics)


def bump(t, centre, width):
    return np.exp(-0.5 * ((t - centre) / width) ** 2)


def ecg(t, beats=BEATS):
    return sum(bump(t, beat, 0.01) + 0.2 * bump(t, beat + 0.3, 0.04) for beat in beats)


@given(st.sampled_from([-0.86, 1, 40]), st.floats(-1, 1), st.floats(-1e-3, 1e-3))
def test_the_fit_finds_gain_offset_and_delay_and_leaves_only_the_error(gain, offset, delay):
    tones = Tones([7, 45, 110], peak=1.5)

    def output(t):
        return gain * (tones(t - delay) + 1e-4 * np.sin(2 * np.pi * 200 * t)) + offset

    metrics = scores(tones, output).metrics
    assert (metrics["gain"], metrics["offset_v"]) == pytest.approx((gain, 0.2 * offset), abs=1e-5)
    assert metrics["delay_s"] == pytest.approx(delay, abs=1e-9)
    assert metrics["error_db"] == pytest.approx(20 * np.log10(2e-5 / np.sqrt(2)), abs=0.01)
    assert metrics["peak_error_v"] == pytest.approx(2e-5, rel=0.06)
    assert metrics["prdn_percent"] == pytest.approx(100 * 1e-4 / (0.5 * np.sqrt(3)), rel=2e-3)
    assert metrics["snr_db"] == pytest.approx(20 * np.log10(0.5 * np.sqrt(3) / 1e-4), abs=0.02)
    assert "beats" not in metrics


def test_the_uncalibrated_error_is_what_a_gain_error_costs():
    tone = Tones([10], peak=1)
    board = scores(tone, lambda t: 1.01 * tone(t), nominal=scores(tone, tone)).metrics
    assert board["error_db"] < -150
    assert board["uncalibrated_error_db"] == pytest.approx(20 * np.log10(0.002 / 2**0.5), abs=0.01)


def test_an_unrelated_or_dead_output_never_scores_well():
    found = scores(Tones([10.1]), Tones([33.3]))
    assert found.metrics["snr_db"] < 0
    assert "barely follows" in found.warnings[0]
    with pytest.raises(CircuitError, match="does not follow"):
        scores(Tones([10]), np.zeros_like)


def test_a_perfect_ecg_has_no_clinical_error():
    metrics = scores(ecg, lambda t: 1 - 3 * ecg(t - 1e-4), unit="mV").metrics
    assert (metrics["beats"], metrics["beats_lost"], metrics["beats_gained"]) == (5, 0, 0)
    assert metrics["r_timing_error_s"] < 1e-6
    assert max(metrics["r_amplitude_error_uv"], metrics["st_error_uv"]) < 1e-3


def test_lost_and_false_beats_are_counted():
    metrics = scores(ecg, lambda t: ecg(t, [0.5, 1.3, 2.5, 2.9, 3.3, 3.7]), unit="mV").metrics
    assert (metrics["beats_lost"], metrics["beats_gained"]) == (1, 2)


@pytest.mark.parametrize("polarity", [1, -1])
def test_r_and_st_errors_are_in_microvolts_at_the_electrode(polarity):
    # Opposite errors on two beats leave the fit alone.
    def output(t):
        r_error = 0.03 * (bump(t, 1.3, 0.01) - bump(t, 2.1, 0.01))
        st_error = 0.05 * (bump(t, 3.0, 0.015) - bump(t, 3.8, 0.015))
        return polarity * (ecg(t) + r_error + st_error)

    metrics = scores(lambda t: polarity * ecg(t), output, unit="mV").metrics
    assert metrics["r_amplitude_error_uv"] == pytest.approx(30, rel=0.01)
    assert metrics["st_error_uv"] == pytest.approx(50, rel=0.01)


def test_r_timing_error_is_what_a_common_delay_does_not_explain():
    found = scores(ecg, lambda t: ecg(t, [0.5, 1.3004, 2.0996, 2.9, 3.7]))
    assert found.metrics["r_timing_error_s"] == pytest.approx(4e-4, abs=2e-6)
    assert "st_error_uv" not in found.metrics
    assert "unit='mV'" in found.warnings[0]


def test_annotations_are_the_truth_for_beats():
    found = scores(ecg, ecg, unit="mV", beats=np.array([0.5, 0.9, 1.3, 2.1, 2.9, 3.7]))
    assert (found.metrics["beats"], found.metrics["beats_lost"]) == (6, 0)
    assert not found.warnings


def test_distortion_of_a_cubic():
    tone = Tones([31], peak=1)
    metrics = scores(tone, lambda t: tone(t) + 0.004 * tone(t) ** 3, tones=(31,)).metrics
    expected = 20 * np.log10(0.001 / 1.003)
    assert (metrics["thd_db"], -metrics["sinad_db"]) == pytest.approx((expected,) * 2, abs=0.01)


def test_response_of_a_two_tap_filter():
    frequencies = (2, 50, 150, 280)
    tones = Tones(frequencies)
    found = scores(tones, lambda t: tones(t) + tones(t - 5e-4), tones=frequencies)
    expected = 20 * np.log10(np.cos(np.pi * np.array(frequencies) * 5e-4))
    gains = np.array(found.details["response"]["gain_db"])
    np.testing.assert_allclose(gains - gains[0], expected - expected[0], atol=1e-6)
    assert found.metrics["response_ripple_db"] == pytest.approx(np.ptp(expected), abs=1e-6)
    assert found.metrics["phase_error_deg"] < 0.01
