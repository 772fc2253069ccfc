"""Real files, read as the notes that come with them say."""

import json

import numpy as np
import pytest

from hansim.base.errors import InputError
from hansim.signals.read import load, open_record


def test_every_real_file_reads_as_expected(shared):
    expected = json.loads((shared / "data/expected.json").read_text())
    assert len(expected) >= 19
    for name, truth in expected.items():
        channels = open_record(shared / "data" / name).channels
        first = channels[0]
        values = first.clock.with_gaps(first.read())
        assert [c.name for c in channels] == (truth["channels"] or ["waveform"]), name
        assert (len(values), first.unit) == (truth["n_samples"], truth["unit"]), name
        rate = truth["sample_rate_hz"]
        assert first.clock.rate == (rate and pytest.approx(rate, rel=1e-9)), name
        assert first.clock.start == pytest.approx(truth["first_time_s"], rel=1e-9, abs=0), name
        assert np.isnan(values).sum() == truth["n_missing"], name
        span = (np.nanmin(values), np.nanmax(values))
        assert span == pytest.approx((truth["min"], truth["max"]), rel=1e-9), name


@pytest.mark.parametrize(
    ("name", "channel"),
    [
        ("ecg/100", "MLII"),
        ("ecg/v102s.dat", "II"),
        ("ecg/s0010_re.hea", "ii"),
        ("edf/test_generator_2.edf", "ECG"),
        ("scope/tek_dpo2024b.csv", "Sample CH1"),
    ],
)
def test_the_default_channel_is_the_ecg_and_is_named(shared, name, channel):
    signal = load(shared / "data" / name)
    assert signal.name == channel
    assert f"using channel {channel}" in signal.warnings[0]


def test_annotations_give_the_beats(shared):
    beats = load(shared / "data/ecg/100.hea", "V5").beats
    assert len(beats) == 2273
    assert beats[0] == 77 / 360


def test_a_file_without_a_rate_names_the_option(shared):
    path = shared / "data/ecg_csv/sample_number_layout.csv"
    with pytest.raises(InputError, match="`rate`"):
        load(path)
    assert load(path, rate=360).duration == 1000 / 360
