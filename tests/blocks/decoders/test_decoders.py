"""The ideal encoder and the decoders, against trigger times found from closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hansim import CircuitError, InputError, StreamDecoder, Tem, decode, example_ecg
from tests.support import Tones, rms_db

TARGETS = {"spline": -150, "vandermonde": -120, "sinc": -100}
TONES = Tones([3.3, 61, 170, 233, 290])
TIMES = TONES.trigger_times(0.6)


def error_db(decoded, tones):
    t = np.linspace(decoded.start, decoded.stop, 2000)
    return rms_db(decoded(t) - tones(t))


def test_the_ideal_engine_solves_equation_1_to_rounding():
    result = Tem(input_gain=1, b=0.7, delta=0.1, kappa="1.5m").run(TONES.sampled(2000, 1), "ideal")
    times, levels = result.events.times, result.events.levels
    integrals = np.diff(TONES.integral(times))
    np.testing.assert_allclose(integrals, levels[:-1] * (0.7 * np.diff(times) - 3e-4), atol=2e-14)
    assert result.metrics["idle_frequency_hz"] == pytest.approx(0.7 / 6e-4)
    assert (result.engine, result.solver) == ("ideal", None)


@pytest.mark.parametrize("decoder", TARGETS)
@settings(max_examples=8)
@given(st.lists(st.floats(1, 290), min_size=1, max_size=4), st.floats(0.12e-3, 0.17e-3))
def test_tones_up_to_290_hz_come_back(decoder, frequencies, kappa_delta):
    tones = Tones(frequencies)
    times = tones.trigger_times(0.25, kappa_delta=kappa_delta)
    told = {"idle_frequency": 0.6 / (4 * kappa_delta)} if decoder == "sinc" else {}
    assert error_db(decode(times, 1, decoder=decoder, **told), tones) < TARGETS[decoder]


@pytest.mark.parametrize("decoder", TARGETS)
def test_the_hardest_tone_and_the_ecg(decoder):
    edge = Tem(decoder=decoder).run(Tones([290]).sampled(2000, 0.5), "ideal")
    ecg = Tem(decoder=decoder).run(example_ecg().window(0, 2.5), "ideal")
    assert edge.metrics["error_db"] < TARGETS[decoder]
    assert ecg.metrics["error_db"] < -148
    assert ecg.metrics["gain"] == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize("decoder", TARGETS)
@pytest.mark.parametrize("kappa_delta", [0.1e-3, 0.05e-3, 0.02e-3])
def test_a_much_faster_modulator_decodes_as_well(decoder, kappa_delta):
    times = TONES.trigger_times(0.15, kappa_delta=kappa_delta)
    decoded = decode(times, 1, decoder=decoder, idle_frequency=0.6 / (4 * kappa_delta))
    assert error_db(decoded, TONES) < -150


def test_only_the_sinc_decoder_suffers_from_a_wrong_kappa_delta():
    errors = {d: error_db(decode(TIMES, 1, decoder=d, idle_frequency=900), TONES) for d in TARGETS}
    assert errors["sinc"] > -90
    assert max(errors["spline"], errors["vandermonde"]) < -150


@pytest.mark.parametrize("decoder", TARGETS)
def test_jitter_costs_what_theory_says(decoder):
    jitter = np.random.default_rng(0).normal(0, 1e-8, len(TIMES))
    decoded = decode(TIMES + jitter, 1, decoder=decoder, idle_frequency=0.6 / 0.68e-3)
    # Each edge adds an impulse of area 2b·jitter, and the filter passes about 360 Hz of that.
    expected = 20 * np.log10(1.2e-8 * np.sqrt(len(TIMES) / 0.6 * 2 * 360))
    assert error_db(decoded, TONES) == pytest.approx(expected, abs=3)


def test_sign_scale_and_clock():
    t = np.linspace(0.1, 0.5, 99)
    np.testing.assert_allclose(decode(TIMES[1:], -1)(t), TONES(t), atol=1e-7)
    np.testing.assert_allclose(decode(TIMES, 1, b=1.2, invert=True)(t), -2 * TONES(t), atol=1e-7)
    np.testing.assert_allclose(decode(TIMES + 1800, 1)(t + 1800), TONES(t), atol=1e-7)


def test_a_long_record_shows_no_seams_between_blocks():
    tones = Tones([0.3, 47, 211])
    result = Tem(input_gain=1).run(tones.sampled(1000, 30), "ideal")
    assert np.abs(result.output(result.times) - tones(result.times)).max() < 1e-8


def test_the_spline_still_decodes_close_to_the_nyquist_limit():
    tones = Tones([5, 40], peak=0.45)
    times = tones.trigger_times(0.5, kappa_delta=0.12e-3)
    assert 1.4e-3 < np.diff(times).max() < 1 / 600
    assert error_db(decode(times, 1), tones) < -150


@settings(max_examples=8)
@given(st.lists(st.integers(0, len(TIMES)), max_size=60))
def test_the_stream_keeps_its_latency_however_the_times_arrive(cuts):
    stream = StreamDecoder(first_level=1)
    times, values = np.empty(0), np.empty(0)
    for chunk in np.split(TIMES, sorted(cuts)):
        new_times, new_values = stream.push(chunk)
        times, values = np.append(times, new_times), np.append(values, new_values)
        if len(chunk) and chunk[-1] > 0.12:
            assert times[-1] >= chunk[-1] - stream.latency
    np.testing.assert_allclose(np.diff(times), 1 / 2400)
    assert rms_db(values - TONES(times)) < -150
    assert stream.latency < 0.07


def test_the_stream_takes_one_time_at_a_time_and_survives_a_bad_one():
    stream = StreamDecoder(first_level=1)
    outputs = [stream.push(time) for time in TIMES[:200]]
    with pytest.raises(InputError, match="must rise"):
        stream.push(TIMES[100])
    outputs.append(stream.push(TIMES[200:]))
    times, values = map(np.concatenate, zip(*outputs, strict=True))
    assert rms_db(values - TONES(times)) < -150


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (([], 1), InputError, "too short"),
        ((TIMES[:50], 1), InputError, "too short"),
        ((TIMES[::-1], 1), InputError, "must rise"),
        (([0, np.nan], 1), InputError, "finite"),
        ((TIMES, 0), InputError, "first_level"),
        ((TIMES, 1, -5), InputError, "bandwidth must be above 0"),
        ((TIMES, 1, 700), CircuitError, "Nyquist-type condition"),
    ],
)
def test_times_that_cannot_be_decoded_are_refused(arguments, error, message):
    with pytest.raises(error, match=message):
        decode(*arguments)


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"input_gain": 3}, "overloads"),
        ({"bandwidth": 600}, "Nyquist-type condition"),
        ({"kappa": 10}, "Nyquist-type condition"),
        ({"kappa": "1p"}, "limit of 20,000,000"),
    ],
)
def test_an_ideal_encoder_that_cannot_work_is_refused(changed, message):
    with pytest.raises(InputError, match=message):
        Tem(**changed).run(Tones([20]).sampled(2000, 0.5), "ideal")
