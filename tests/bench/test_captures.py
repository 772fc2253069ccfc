"""Captures of a modulator whose input is known in closed form, from file to score."""

import numpy as np
import pytest

import hansim
from hansim.base.errors import InputError
from hansim.blocks.encoders.ideal import trigger_times
from hansim.signals.bandlimit import band_limited
from hansim.signals.generator import generator_loop
from hansim.signals.waveform import from_centred_coefficients
from tests import scope

RATE = 500_000
TONES = ((7.3, 0.12, 0.4), (31.7, 0.1, 2.0), (83.1, 0.08, 1.1))


def tones(times):
    return sum(peak * np.sin(2 * np.pi * f * times + phase) for f, peak, phase in TONES)


def triggers(function, start, stop):
    """The ideal modulator's edges. At this step a staircase of cubics follows any input closely."""
    step = 1e-5
    times = np.arange(start - 1e-3, stop + 1e-3, step)
    u = from_centred_coefficients(function(times), 3, times[0], step)
    return trigger_times(u, start, stop, 0.6, 0.17e-3).times


def captured(folder, edges, span, shape="ringing", noise=0.02, **channels):
    times = np.arange(*span, 1 / RATE)
    z = scope.digitised(0.6 * scope.two_levels(edges, 1, times, shape), noise)
    others = {name: function(times) for name, function in channels.items()}
    np.savez(folder / "capture.npz", time=times, **others, CH2=z)
    return folder / "capture.npz"


@pytest.fixture(scope="module")
def reference():
    return hansim.Signal(tones(np.arange(6000) / 2000), 2000, unit="V")


@pytest.fixture(scope="module")
def ecg():
    return hansim.example_ecg().window(0, 2.5)


@pytest.mark.parametrize("shape", scope.SHAPES)
def test_a_noisy_8_bit_capture_of_an_ecg_beats_70_db(tmp_path, ecg, shape):
    u = band_limited(ecg, 300, 0.1).scaled(0.6 / np.ptp(ecg.values), -0.2)
    path = captured(tmp_path, triggers(u, 0.2, 1.5) - 0.9, (-0.69, 0.59), shape)
    result = hansim.decode_file(path, ecg)
    assert result.metrics["error_db"] < -78
    assert result.metrics["delay_s"] == pytest.approx(-0.9, abs=1e-5)
    assert result.metrics["clock_error_ppm"] == 0
    assert result.warnings == ()


def test_another_clock_is_measured_and_undone(tmp_path, reference):
    edges = 40 + triggers(tones, 1.0, 2.0) * (1 + 150e-6)
    path = captured(tmp_path, edges, (41.01, 41.99), CH1=tones)
    result = hansim.decode_file(path, reference, hansim.Tem(input_gain=1))
    assert result.metrics["clock_error_ppm"] == pytest.approx(150, abs=0.5)
    assert result.metrics["error_db"] < -78
    assert abs(result.output(result.times) - tones(result.times)).max() < 1e-3
    assert "using channel CH2 as z(t)" in result.warnings[0]


@pytest.mark.parametrize("against_export", [True, False])
def test_a_generator_s_loop_is_followed_across_its_seam(tmp_path, ecg, against_export):
    played = ecg.window(0.1, 0.8)
    loop = generator_loop(played, 300, 0.3)
    grid = np.arange(len(loop.volts)) / loop.rate

    def generator(times):
        return np.interp(times, grid, loop.volts, period=loop.period)

    path = captured(tmp_path, triggers(generator, 0.5, 2.2) - 0.5, (0.01, 1.69))
    result = hansim.decode_file(
        path, hansim.Signal(loop.volts, loop.rate) if against_export else played
    )
    assert result.to_dict()["input"]["periodic"]
    assert np.ptp(result.times) > 1.55
    assert result.metrics["error_db"] < -78
    assert abs(result.metrics["gain"]) == pytest.approx(1, abs=1e-3 if against_export else 0.02)


def test_a_capture_that_outlasts_a_reference_played_once(tmp_path, reference):
    path = captured(tmp_path, triggers(tones, 0.0, 1.5), (0.01, 1.49))
    result = hansim.decode_file(path, reference.window(0.4, 0.5))
    assert not result.to_dict()["input"]["periodic"]
    assert result.metrics["error_db"] < -78
    assert 0.4 <= result.events.times[0] < result.events.times[-1] <= 0.9


@pytest.mark.parametrize(("width", "upright"), [(40e-6, 1), (8e-6, -1)])
def test_each_pulse_s_centre_is_a_trigger(tmp_path, reference, width, upright):
    centres, times = triggers(tones, 0.0, 0.5), np.arange(0.01, 0.49, 1 / RATE)
    d = scope.digitised(1.85 + upright * 1.5 * scope.pulses(centres, times, width), 0.01)
    np.save(tmp_path / "d.npy", d)
    alone = hansim.decode_file(tmp_path / "d.npy", rate=RATE)
    found = alone.events.times + times[0]
    assert abs(found - centres[np.searchsorted(centres, found - 1e-4)]).max() < 0.02 * width
    assert "taken as d(t)" in alone.warnings[0]
    assert "upside down" in alone.warnings[1]
    assert hansim.decode_file(tmp_path / "d.npy", reference, rate=RATE).metrics["error_db"] < -70


@pytest.mark.parametrize("delay", [0.3, 500.0])
def test_events_on_another_clock_are_aligned_and_that_is_said(tmp_path, reference, delay):
    edges = triggers(tones, 1.0, 1.5) + delay
    table = np.column_stack([edges, (-1) ** np.arange(len(edges))])
    np.savetxt(tmp_path / "events.csv", table, delimiter=",", header="time_s,level", comments="")
    result = hansim.decode_file(tmp_path / "events.csv", reference)
    assert result.metrics["error_db"] < -130
    assert f"found {delay:g} s later" in result.warnings[0]


def test_samples_off_the_screen_are_taken_at_its_edge(tmp_path, reference):
    times = np.arange(0.01, 0.3, 1 / RATE)
    z = scope.digitised(0.6 * scope.two_levels(triggers(tones, 0, 0.31), 1, times, "ringing"), 0.01)
    np.save(tmp_path / "z.npy", np.where(z > 1, 9.9e37, np.where(z < -1, -np.inf, z)))
    result = hansim.decode_file(tmp_path / "z.npy", reference, rate=RATE)
    assert result.metrics["error_db"] < -78
    assert "off the scope's screen" in result.warnings[0]


def test_edges_too_fast_for_the_scope_are_reported(tmp_path, reference):
    times = np.arange(0.01, 0.3, 1 / RATE)
    z = scope.two_levels(triggers(tones, 0, 0.31), 1, times, "ramp", 1e-7)
    np.save(tmp_path / "z.npy", scope.digitised(0.6 * z, 0.01))
    result = hansim.decode_file(tmp_path / "z.npy", reference, rate=RATE)
    assert "between two samples" in result.warnings[0]
    # Each edge misplaces an area of 2b times an error that is uniform over one sample.
    floor = (2 * 0.6) ** 2 / (12 * RATE**2) * 1700 * 2 * 375
    assert result.metrics["error_db"] == pytest.approx(10 * np.log10(floor), abs=2)


def test_a_wrong_reference_or_level_is_not_passed_over(tmp_path, reference, ecg):
    path = captured(tmp_path, triggers(tones, 0.0, 1.0), (0.01, 0.99))
    with pytest.raises(InputError, match="is not found in the decoded signal"):
        hansim.decode_file(path, ecg)
    halved = hansim.decode_file(path, reference, hansim.Tem(input_gain=0.5))
    assert "6 dB too low" in halved.warnings[0]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.zeros(50000), "0 edges"),
        (np.sin(np.arange(50000) / 90), "does not dwell"),
        (np.random.default_rng(0).normal(size=50000), "neither z|too few"),
        (
            np.where(np.arange(50000) == 999, np.nan, np.arange(50000) // 300 % 2),
            "1 missing sample",
        ),
    ],
)
def test_what_is_no_modulator_s_output_is_refused(tmp_path, values, message):
    np.save(tmp_path / "z.npy", values)
    with pytest.raises(InputError, match=message):
        hansim.decode_file(tmp_path / "z.npy", rate=RATE)
