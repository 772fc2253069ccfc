"""Scores behind filters, against closed forms and a search of their own."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import hansim
from hansim import Chain, LcAdc, Pcm, Signal, Tem
from hansim.fidelity import comparison
from hansim.fidelity.comparison import compare, compare_anywhere, freed
from hansim.fidelity.interference import amplitude_left
from hansim.fidelity.score import measure
from hansim.signals.bandlimit import band_limited
from hansim.signals.stimulus import InputRange, prepare, with_electrodes
from tests.fidelity.heart import BEATS, PERIOD, RATE, TIMES, filtered, heart, record
from tests.support import Tones, as_board

STIMULUS = prepare(record(), InputRange(200, 0), 1e-3)


def lowpass(corner):
    return lambda s: 1 / (1 + s / (2 * np.pi * corner))


def highpass(corner):
    return lambda s: s / (s + 2 * np.pi * corner)


def butterworth(corner):
    w = 2 * np.pi * corner
    return lambda s: w**2 / (s**2 + 2**0.5 * w * s + w**2)


def notch(s, w=2 * np.pi * 50):
    return (s**2 + w**2) / (s**2 + s * w / 2 + w**2)


def volts(millivolts):
    """Three periods of a loop, so that any delay finds an output."""
    return band_limited(Signal(1e-3 * np.tile(millivolts, 3), RATE, -PERIOD), 400)


def best_fit(response):
    """By Parseval's theorem: the gain, the delay and the error's rms in mV."""
    power = np.abs(np.fft.rfft(heart(TIMES))[1:] / len(TIMES)) ** 2 * 2
    s = 2j * np.pi * np.arange(1, len(power) + 1) / PERIOD

    def gain(delay):
        return power @ (response(s) * np.exp(s * delay)).real / power.sum()

    near = max(np.arange(-0.02, 0.1, 1e-3), key=lambda delay: abs(gain(delay)))
    delay = minimize_scalar(lambda d: -abs(gain(d)), (near - 1e-3, near, near + 1e-3)).x
    return gain(delay), delay, np.sqrt(power @ abs(response(s) / gain(delay)) ** 2 - power.sum())


FILTERS = {
    "first-order low-pass": lowpass(25),
    "slow low-pass": lowpass(3),
    "first-order high-pass": highpass(2),
    "second-order low-pass": butterworth(40),
    "slow second-order": butterworth(8),
    "inverting": lambda s: -300 * butterworth(20)(s),
    "notch": notch,
}


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize("how", [compare_anywhere, lambda *both: freed(compare(*both))])
def test_a_filter_scores_as_its_closed_form(name, how):
    gain, delay, error = best_fit(FILTERS[name])
    output = filtered(FILTERS[name])
    found = measure(how(STIMULUS, volts(output)))
    metrics = found.metrics
    assert metrics["delay_s"] == pytest.approx(delay, abs=3e-5)
    assert metrics["gain"] == pytest.approx(gain, rel=3e-3)
    assert metrics["error_uv"] == pytest.approx(1e3 * error, rel=0.01)
    assert metrics["prdn_percent"] == pytest.approx(100 * error / heart(TIMES).std(), rel=0.01)
    left = np.interp(TIMES + delay, TIMES, output) / gain - heart(TIMES)
    levels = [
        np.interp(peak + 0.1, TIMES, left) - left[abs(TIMES - peak + 0.07) < 0.0105].mean()
        for peak in BEATS
    ]
    assert metrics["st_error_uv"] == pytest.approx(1e3 * np.abs(levels).max(), rel=0.03, abs=0.5)
    assert not any("delay" in warning for warning in found.warnings if "barely" not in warning)


@pytest.mark.parametrize("delay", [-0.4, 0.003, 0.72, 2.6])
def test_the_delay_is_found_wherever_it_lies(delay):
    output = band_limited(Signal(heart(TIMES), RATE, delay), 400)
    for found in (freed(compare(STIMULUS, output), known=True), compare_anywhere(STIMULUS, output)):
        assert found.fit.delay == pytest.approx(delay, abs=1e-8)
        assert found.share < 1e-5


def test_a_delay_that_cannot_be_told_is_said_to_be_ambiguous():
    tone = Tones([31])
    stimulus = prepare(tone.sampled(RATE, 1), InputRange(200, 0), 1.0)
    for delay in (0.006, 0.0155):  # the second is found within 2 ms, with the other sign
        output = band_limited(Signal(tone(TIMES - 1 - delay), RATE, -1), 400)
        found = freed(compare(stimulus, output))
        assert "several delays fit alike" in found.warnings[0]
        assert (found.fit.delay - delay) * 62 == pytest.approx(-(delay > 0.01), abs=1e-4)


def test_a_board_starts_from_its_designs_delay(monkeypatch):
    output = volts(filtered(butterworth(20)))
    nominal = compare_anywhere(STIMULUS, output)
    monkeypatch.setattr(comparison, "likely_delays", None)
    same = compare_anywhere(STIMULUS, output, nominal.fit.delay)
    assert same.error_db == pytest.approx(nominal.error_db, abs=1e-6)
    slower = volts(filtered(butterworth(12)))
    for board in (
        compare_anywhere(STIMULUS, slower, nominal.fit.delay),
        freed(compare(STIMULUS, slower), nominal.fit.delay),
    ):
        assert board.fit.delay == pytest.approx(best_fit(butterworth(12))[1], abs=3e-5)


@pytest.mark.parametrize("response", [notch, butterworth(40), highpass(0.5)])
def test_hum_and_wander_count_as_far_as_they_are_left(response):
    stimulus = with_electrodes(STIMULUS, 0, [("hum", 50, 0.02), ("wander", 0.5, 0.002)])
    added = 20 * np.sin(2 * np.pi * 50 * TIMES) + 2 * np.sin(np.pi * TIMES)
    found = compare_anywhere(stimulus, volts(filtered(response, heart(TIMES) + added)))
    gain, delay, error = best_fit(response)
    hum, wander = (
        abs(peak * response(2j * np.pi * f) / gain) for f, peak in ((50, 2e4), (0.5, 2e3))
    )
    metrics = measure(found).metrics
    assert metrics["hum_left_uv"] == pytest.approx(hum, rel=0.01, abs=0.5)
    assert metrics["wander_left_uv"] == pytest.approx(wander, rel=0.01)
    left_uv = 1e6 * amplitude_left(found, 0.5) / stimulus.electrode_gain
    assert left_uv == pytest.approx(wander, rel=0.02)
    expected = np.sqrt((1e3 * error) ** 2 + hum**2 / 2 + wander**2 / 2)
    assert metrics["error_uv"] == pytest.approx(expected, rel=0.01)
    assert metrics["delay_s"] == pytest.approx(delay, abs=5e-5)
    assert metrics["beats_lost"] == 0 or hum > 1e3


class Coupling(hansim.Block):
    """It passes a share of its input's level, adds a level of its own, and takes power."""

    kept: float = hansim.quantity(0.01, "", "the share")

    def apply(self, x, context):
        level = x(np.arange(0, PERIOD, 1 / RATE)).mean()
        return hansim.Output(
            x.scaled(5, 1.65 - 5 * level * (1 - self.kept)), {"supply_power_w": 2e-3}
        )


def test_the_offset_that_is_left_is_told_from_the_circuits_own():
    metrics = Chain(amp=Coupling(), electrode_offset=-0.3).run(record(), "fast").metrics
    assert metrics["offset_left_uv"] == pytest.approx(3000, rel=1e-6)
    assert metrics["electrode_error_db"] == pytest.approx(20 * np.log10(3e-3), abs=1e-4)
    assert metrics["error_uv"] < 1e-3
    assert metrics["energy_per_beat_j"] == pytest.approx(2e-3 * np.diff(BEATS).mean(), rel=2e-3)
    blocked = LcAdc(bits=7, electrode_offset=0.3).run(record().window(0, 1), "fast").metrics
    assert blocked["offset_left_uv"] < 0.1
    assert blocked["electrode_error_db"] == pytest.approx(blocked["error_db"], abs=0.01)


def test_hum_counts_against_a_converter_that_passes_it():
    result = Pcm(bits=16, sample_rate=2000, hum="100u").run(record().window(0, 2), "ideal")
    assert result.metrics["hum_left_uv"] == pytest.approx(100, rel=0.01)
    assert result.metrics["error_uv"] == pytest.approx(100 / 2**0.5, rel=0.01)
    assert result.to_dict()["verdict"]["grade"] != "survived"
    short = Tem(wander="200u").run(record().window(0, 1), "ideal")
    assert "wander_left_uv" not in short.metrics and "half a cycle" in short.warnings[0]


def test_lcadcs_scores_in_microvolts_count_its_front_end():
    adc = LcAdc(Rhp="33k", bits=9)
    corners = 1 / (2 * np.pi * adc.Rhp * adc.Chp), 1 / (2 * np.pi * adc.Rlp * adc.Clp)

    def response(s):
        return highpass(corners[0])(s) * lowpass(corners[1])(s)

    expected = measure(compare_anywhere(STIMULUS, volts(filtered(response)))).metrics
    result = adc.run(record(), "fast")
    assert result.metrics["error_uv"] == pytest.approx(1e3 * best_fit(response)[2], rel=0.02)
    # At the first beat, the high-pass still remembers how it was started.
    assert result.metrics["st_error_uv"] == pytest.approx(expected["st_error_uv"], rel=0.06)
    assert result.metrics["prdn_percent"] < 1 and result.to_dict()["verdict"]["grade"] == "ruined"
    board = as_board(adc, record(), "fast", result).metrics
    assert board["st_error_uv"] == result.metrics["st_error_uv"]


def test_a_filter_in_a_users_encoder_is_scored_at_its_delay(tmp_path):
    (path := tmp_path / "slow.cir").write_text(
        "A 25 Hz low-pass before a modulator\nVin in 0 0\nRa in f 6366.2\nCa f 0 1u\n"
        "Gi 0 y f z 1u\nCi y 0 1n\nBq q 0 V=tanh(100*v(y)+30*v(z))\nRq q z 1k\nCq z 0 2n\n"
        ".ic v(z)=1 v(y)=0\n.end\n"
    )
    tones = Tones([8, 20])
    tem = Tem(netlist=path, source="Vin", probe="z", bandwidth=150, accuracy="draft")
    result = tem.run(tones.sampled(RATE, 0.5))
    times, responses = result.times, lowpass(25)(1j * tones.omegas)

    def unexplained(delay):
        got = (responses * np.exp(1j * tones._angles(times + delay))).imag.sum(axis=1)
        return 1 / np.corrcoef(got, tones(times))[0, 1] ** 2 - 1

    best = minimize_scalar(unexplained, bounds=(0, 0.01), options={"xatol": 1e-7})
    assert result.metrics["delay_s"] == pytest.approx(best.x, abs=3e-5)
    assert result.metrics["prdn_percent"] == pytest.approx(100 * best.fun**0.5, rel=0.02)
    np.savetxt(
        events := tmp_path / "events.csv",
        np.column_stack([result.events.times, result.events.levels]),
        delimiter=",",
        header="time_s,level",
        comments="",
    )
    decoded = hansim.decode_file(events, tones.sampled(RATE, 0.5), Tem(bandwidth=150)).metrics
    assert decoded["delay_s"] == pytest.approx(best.x, abs=3e-5)
