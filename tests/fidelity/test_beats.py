from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, lfilter

import hansim
from hansim import Signal, Tem
from hansim.fidelity.beats import beats_of
from hansim.fidelity.comparison import compare
from hansim.fidelity.score import measure
from hansim.fidelity.verdict import grade_of, verdict_on
from hansim.report.summary import verdict
from hansim.signals.bandlimit import band_limited
from hansim.signals.stimulus import InputRange, prepare
from hansim.signals.waveform import centres_of
from tests.fidelity.heart import BEATS, RATE, TIMES, bump, heart, record

NOISE = np.random.default_rng(0).normal(size=len(TIMES))


def scored(signal, values=None, gap=None):
    stimulus = prepare(signal, InputRange(150, 0), 1e-3)
    output = stimulus.clean
    if values is not None:
        output = band_limited(Signal(1e-3 * values, signal.rate), 150)
    if gap:
        lost = abs(centres_of(output) - gap[0]) < gap[1] / 2
        output = replace(output, coefficients=np.where(lost, np.nan, output.coefficients))
    return measure(compare(stimulus, output))


def counts(found):
    return tuple(found.metrics[name] for name in ("beats", "beats_lost", "beats_gained"))


@pytest.mark.parametrize("length", [0.06, 0.12, 0.3, 0.6])
def test_a_qrs_in_a_gap_is_lost_every_time(length):
    ecg = hansim.example_ecg().window(0, 6)
    beats = [0.35, 0.95, 1.53, 2.08, 2.62, 3.14, 3.66, 4.17, 4.69, 5.22, 5.73]
    for beat in beats[1:-1]:
        found = scored(ecg, gap=(beat, length))
        assert counts(found) == (11, 1, 0)
        assert found.details["verdict"]["grade"] == "ruined"


def test_a_gap_between_beats_loses_none_and_is_said():
    found = scored(record(), gap=(1.75, 0.1))
    assert counts(found) == (7, 0, 0)
    assert found.details["verdict"]["grade"] == "distorted"
    assert "s missing" in found.details["verdict"]["text"]


@pytest.mark.parametrize("filler", [0, 0.02 * NOISE, 0.2 * heart(TIMES), -heart(TIMES)])
def test_a_beat_that_is_smoothed_over_is_lost(filler):
    values = np.where(abs(TIMES - BEATS[2]) < 0.1, filler, heart(TIMES))
    assert counts(scored(record(), values))[:2] == (7, 1)


def test_a_beat_that_has_moved_is_kept_with_all_its_timing_error():
    found = scored(record(), heart(TIMES, BEATS + 0.09 * (np.arange(7) == 3)))
    assert counts(found) == (7, 0, 0)
    assert found.metrics["r_timing_error_s"] == pytest.approx(0.09, abs=1e-4)


@pytest.mark.parametrize("annotated", [True, False])
def test_beats_that_the_detector_passes_over_are_held_like_any_other(annotated):
    def wide(at):
        return 1.5 * bump(TIMES, at, 0.035)

    values = heart(TIMES, BEATS[[0, 1, 3, 4, 6]]) + wide(BEATS[2]) + wide(BEATS[5])
    signal = record(values, beats=BEATS if annotated else None)
    assert counts(scored(signal, values + 0.02 * NOISE)) == (7, 0, 0)
    assert counts(scored(signal, values - wide(BEATS[2]))) == (7, 1, 0)


def test_a_good_output_of_record_208_loses_no_beat(shared):
    ecg = hansim.load(shared / "data/ecg/208.hea").window(0, 30)
    noisy = ecg.values + np.random.default_rng(0).normal(0, 0.02, len(ecg.values))
    assert counts(scored(ecg)) == counts(scored(ecg, noisy)) == (51, 0, 0)
    assert counts(scored(replace(ecg, beats=None), noisy)) == (51, 0, 0)


def band(low, high):
    return lfilter(*butter(2, (low, high), "band", fs=RATE), NOISE)


def pulses(rise, fall):
    after = np.maximum(TIMES[:, None] - BEATS, 0)
    return ((1 - np.exp(-((after / rise) ** 2))) * np.exp(-after / fall)).sum(axis=1)


OTHERS = {
    "brain": band(1, 30) + band(8, 12),
    "blinks": band(1, 30) + 5 * (bump(TIMES, 1, 0.06) + bump(TIMES, 4, 0.06)),
    "muscle": band(20, 400) * (0.03 + sum(bump(TIMES, beat, 0.05) for beat in BEATS[::2])),
    "pulse": pulses(0.06, 0.3) + 0.002 * NOISE,
    "square": np.sign(np.sin(2 * np.pi * 1.1 * TIMES)),
}


@pytest.mark.parametrize("kind", OTHERS)
def test_what_is_no_ecg_gets_a_sentence_and_no_clinical_scores(kind):
    found = scored(record(OTHERS[kind]))
    assert not {"beats", "st_error_uv"} & set(found.metrics) and "error_uv" in found.metrics
    assert "no QRS complexes" in found.warnings[0]
    assert found.warnings[0] in found.details["verdict"]["text"]
    assert not found.details["verdict"]["ecg"]


@pytest.mark.parametrize("name", ["EEG Fpz-Cz", "emg_2", "PLETH", "PPG"])
def test_a_channel_that_is_named_as_another_signal_is_none_even_with_annotations(name):
    assert f"channel {name} is not an ECG" in beats_of(record(name=name, beats=BEATS)).doubt


@pytest.mark.parametrize("name", ["", "chart", "Lead II", "ECG (EMG amplifier)"])
def test_an_ecg_is_known_by_its_shape(name):
    assert beats_of(record(name=name)).times == pytest.approx(BEATS, abs=0.01)


@pytest.mark.parametrize("file", ["eeg.txt", "emg.txt"])
def test_real_records_of_other_kinds_are_known_without_their_names(shared, file):
    assert beats_of(replace(hansim.load(shared / "data/other" / file), name="")).doubt


def test_a_span_between_beats_says_why_it_has_no_clinical_scores():
    found = scored(record().window(0.6, 0.55))
    assert found.metrics["beats"] == 0
    assert "no whole beat" in found.details["verdict"]["text"]


@pytest.mark.parametrize(
    ("prdn", "metrics", "grade"),
    [
        (8.9, {"st_error_uv": 25, "error_uv": 25}, "survived"),
        (1, {"r_amplitude_error_percent": 8, "r_amplitude_error_uv": 24}, "survived"),
        (1, {"r_amplitude_error_percent": 4, "r_amplitude_error_uv": 90}, "survived"),
        (1, {"r_amplitude_error_percent": 6, "r_amplitude_error_uv": 60}, "distorted"),
        (1, {"st_error_uv": 55}, "distorted"),
        (1, {"st_error_uv": 101}, "ruined"),
        (1, {"beats_gained": 1}, "ruined"),
        (46, {}, "ruined"),
    ],
)
def test_the_limits_are_those_of_the_manual(prdn, metrics, grade):
    assert grade_of(prdn, metrics) == grade


@pytest.mark.parametrize(
    ("prdn", "shown"), [(0, "0.00"), (0.00004, "4e-05"), (0.0021, "0.002"), (0.25, "0.25")]
)
def test_a_small_error_is_not_called_zero(prdn, shown):
    assert verdict_on(prdn, {}, "", None, 0)["text"].endswith(f"PRDN {shown}%.")


def test_only_an_ecg_that_survived_is_green():
    ecg = record().window(0, 2)
    text, tone = verdict(Tem().run(ecg, "ideal"))
    assert tone == "good" and text.startswith("The ECG survived: none of 2 beats lost, ST level")
    spoilt = Tem(hum="100u").run(ecg, "ideal")
    text, tone = verdict(spoilt)
    assert (tone, spoilt.warnings) == ("bad", ())
    assert "did not survive" in text and "error 70.7 µV rms" in text
