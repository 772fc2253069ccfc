import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hansim import InputError, Signal, example_ecg
from hansim.signals.bandlimit import band_limited
from hansim.signals.lowpass import lowpassed_samples
from tests.support import Tones, rms_db


@given(st.lists(st.floats(0.5, 290), min_size=1, max_size=5), st.sampled_from([1000, 2000, 44100]))
def test_tones_that_do_not_fit_the_record_come_out_clean_to_its_very_ends(frequencies, rate):
    tones = Tones(frequencies)
    t = np.linspace(5, 6, 3001)
    assert rms_db(band_limited(tones.sampled(rate, 1, start=5), 300)(t) - tones(t)) < -140


def test_a_ramp_does_not_wrap_around():
    ramp = Signal(np.arange(900) / 360, 360)
    t = np.linspace(0, 2.49, 5000)
    assert np.abs(band_limited(ramp, 300)(t) - t).max() < 1e-6


def test_what_lies_above_the_band_is_removed():
    t = np.linspace(0, 1, 3001)
    kept = band_limited(Tones([40, 301, 700], peak=0.9).sampled(2000, 1), 300)
    assert rms_db(kept(t) - Tones([40])(t)) < -150


def test_a_slower_record_is_interpolated_through_its_samples_whatever_the_window():
    record = example_ecg().window(0, 30)
    window = record.window(10, 2.5)
    smooth = band_limited(window, 300)
    np.testing.assert_allclose(smooth(window.times), window.values, atol=1e-9)
    t = np.linspace(10, 12.5, 5000)
    np.testing.assert_allclose(smooth(t), band_limited(record, 300)(t), atol=1e-9)


def test_the_decoders_filter_is_flat_over_the_band_and_closed_above_it():
    filtered = lowpassed_samples(Tones([299, 460], 0.6)(np.arange(2400) / 2400), 0, 2400, 300)
    t = np.linspace(filtered.start, filtered.stop, 3001)
    assert rms_db(filtered(t) - Tones([299])(t)) < -175


def test_a_window_is_on_the_records_clock():
    record = Signal(np.arange(100.0), 10, start=50)
    assert list(record.window(52, 0.3).values) == [20, 21, 22]
    assert record.window(52).window(duration=1).times[[0, -1]] == pytest.approx([52, 52.9])
    for start, duration, message in [
        (0, 1, "from 50 s to 60 s"),
        (59, 5, "short"),
        (50, 0, "above 0"),
    ]:
        with pytest.raises(InputError, match=message):
            record.window(start, duration)


@pytest.mark.parametrize(
    ("values", "rate", "message"),
    [([], 1, "empty"), ([[1, 2], [3, 4]], 1, "1-D"), (["a"], 1, "numbers"), ([1], 0, "rate")],
)
def test_a_malformed_signal_is_refused(values, rate, message):
    with pytest.raises(InputError, match=message):
        Signal(values, rate)
