import contextlib
import itertools
import json

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import hansim
from hansim.blocks.decoders.repair import repair
from hansim.cli import hansim as command
from hansim.signals.events import Events, alternating


def encoded(signal, **settings):
    return hansim.Tem(**settings).run(signal, "ideal")


@pytest.fixture(scope="module")
def clean():
    return encoded(hansim.example_ecg().window(0, 2.5))


def repaired(times, first_level=1):
    return repair(alternating(np.sort(times), first_level))


def decoded(times, clean, match):
    with pytest.warns(UserWarning, match=match):
        return hansim.decode(times, int(clean.events.levels[0]))


def error_db(output, clean):
    error = output(clean.times) - clean.input(clean.times)
    return 10 * np.log10(np.nanmean(error**2))


def hard_signals():
    rng, t = np.random.default_rng(1), np.arange(2000) / 2000
    spikes = np.zeros(2000)
    spikes[100::170] = 1
    for values in (rng.normal(size=2000), spikes, np.sign(np.sin(40 * t)), np.sin(1600 * t)):
        yield hansim.Signal(values, 2000)


@pytest.mark.parametrize("signal", list(hard_signals()))
@pytest.mark.parametrize("kappa", [0.5e-3, 1e-3, 1.5e-3])
def test_clean_times_of_a_signal_that_fills_the_band_pass_untouched(signal, kappa):
    events = encoded(signal, kappa=kappa).events
    assert repair(events).events is events


def test_clean_times_pass_untouched_through_a_coarse_clock(clean):
    events = Events(np.round(clean.events.times * 2e4) / 2e4, clean.events.levels)
    assert repair(events).events is events


@given(st.integers(3, 3900), st.integers(1, 3), st.sampled_from([1e-3, 1.0, 50.0]))
def test_lost_times_come_back_whatever_the_constants(clean, place, count, scale):
    times = scale * clean.events.times
    result = repaired(np.delete(times, range(place, place + count)))
    assert (len(result.lost), len(result.false), result.gaps) == (count, 0, ())
    assert np.abs(result.events.times - times).max() < scale * 2e-6


@given(st.lists(st.floats(0.01, 2.4), min_size=1, max_size=8, unique=True))
def test_false_times_are_taken_out_exactly(clean, false):
    times = clean.events.times
    false = np.array(false[:1] + [f for f in false[1:] if abs(f - false[0]) > 1e-9])
    assert np.array_equal(repaired(np.union1d(times, false)).events.times, times)


@given(st.integers(20, 3900), st.integers(2, 12), st.floats(0.1, 0.9), st.booleans())
def test_faults_close_together_are_mended(clean, place, apart, share, second_is_lost):
    times = clean.events.times
    other = place + apart
    faulty = np.delete(times, [place, other] if second_is_lost else [place])
    if not second_is_lost:
        faulty = np.append(faulty, times[other] + share * (times[other + 1] - times[other]))
    assert np.abs(repaired(faulty).events.times - times).max() < 2e-6


@pytest.mark.parametrize("shift", [-0.4, -0.15, 0.15, 0.4])
def test_a_false_time_beside_a_lost_one_is_mended(clean, shift):
    times = clean.events.times.copy()
    times[1000] += shift * 5e-4
    assert np.abs(repaired(times).events.times - clean.events.times).max() < 2e-6


def test_decode_mends_one_pulse_in_500_and_names_each(clean):
    times = clean.events.times
    faulty = np.sort(np.append(np.delete(times, np.s_[250::1000]), times[750::1000] + 2e-4))
    with pytest.warns(UserWarning) as caught:
        output = hansim.decode(faulty, int(clean.events.levels[0]))
    assert error_db(output, clean) < -110
    said = " ".join(str(warning.message) for warning in caught)
    assert all(f"{time + 2e-4:.6f}" in said for time in times[750::1000])
    assert f"Put back {len(times[250::1000])} lost" in said


@pytest.mark.parametrize("lost", [6, 7, 100, 101])
def test_a_dropout_is_a_gap_and_the_polarity_after_it_is_right(clean, lost):
    times = clean.events.times
    output = decoded(np.delete(times, range(2000, 2000 + lost)), clean, "follows from the signal")
    assert np.isnan(output(times[1995 : 2005 + lost])).all()
    assert np.isfinite(output([times[1999] - 0.06, times[2000 + lost] + 0.06])).all()
    assert error_db(output, clean) < -110


def test_the_polarity_is_called_unknown_where_the_signal_cannot_tell():
    tone = encoded(hansim.Signal(np.sin(np.arange(900) / 4), 360))
    decoded(np.delete(tone.events.times, range(2000, 2200)), tone, "polarity after it is unknown")


def test_a_polarity_called_known_is_right_all_over_the_record():
    rng, ecg, known = np.random.default_rng(0), hansim.example_ecg(), 0
    for start in range(0, 290, 20):
        events = encoded(ecg.window(start, 4)).events
        for _ in range(8):
            place, lost = rng.integers(500, 5000), round(10 ** rng.uniform(0.8, 3))
            result = repaired(np.delete(events.times, range(place, place + lost)), events.levels[0])
            if all(gap.polarity_known for gap in result.gaps):
                known += 1
                assert result.events.levels[-1] == events.levels[-1]
    assert known > 40


@pytest.mark.parametrize("clock", [5e3, 8e3, 1e6])
def test_light_damage_is_mended_and_any_damage_gives_rising_times_or_a_message(clean, clock):
    times, mended = clean.events.times[:60], []
    for seed, faults in itertools.product(range(4), (0, 1, 2, 4, 6)):
        rng = np.random.default_rng(seed)
        kept = np.delete(times, rng.integers(5, 55, faults))
        damaged = np.append(kept, rng.uniform(times[5], times[55], faults))
        try:
            found = repaired(np.unique(np.floor(damaged * clock)) / clock).events.times
        except hansim.CircuitError:
            assert faults > 0, "sound times were refused"
            continue
        assert np.diff(found).min() > 0
        if faults in (1, 2):
            mended.append(len(found) == len(times) and np.abs(found - times).max() < 4e-6)
    # Of the eight lightly damaged records. With three or four ticks to an interval, their times
    # cannot be restored, but most must still be accepted.
    assert sum(mended) == 8 if clock == 1e6 else len(mended) >= 5


@pytest.mark.parametrize(("clock", "jitter"), [(6e3, 0), (8e3, 0), (1e9, 4e-5)])
def test_a_pulse_lost_among_rough_times_is_put_back_or_warned_of(clean, clock, jitter):
    times, wrong = clean.events.times[:1000], 0
    rough = times + jitter * np.random.default_rng(0).normal(size=len(times))
    rough = np.floor(rough * clock) / clock
    for place in range(100, 900, 100):
        with contextlib.suppress(hansim.CircuitError):
            result = repaired(np.delete(rough[place - 100 : place + 100], 100))
            if len(result.events) != 200 and not result.gaps:
                wrong += 1
                assert "would invert the output" in " ".join(result.notes())
    assert wrong


def test_sound_times_raise_no_doubt(clean):
    counted = np.round(clean.events.times * 2e4) / 2e4
    steady = np.cumsum(np.resize([4e-4, 8e-4], 200))
    assert repaired(counted).notes() == repaired(steady).notes() == []
    assert repaired(np.delete(steady, 100)).notes() == ["Put back 1 lost pulse, at 0.060400 s."]


def test_random_times_are_refused(clean):
    times = np.cumsum(np.random.default_rng(0).exponential(2e-4, 3000))
    with pytest.raises(hansim.CircuitError, match="drowns"):
        hansim.decode(times, 1)
    # It is their randomness that is refused: an encoder's own times at that mean rate decode.
    sound = clean.events.times[:3000] * times[-1] / clean.events.times[2999]
    assert np.isfinite(hansim.decode(sound, 1)(times[1500]))


def run_decode(tmp_path, times, levels, *more):
    rows = np.column_stack([times, levels])
    np.savetxt(tmp_path / "events.csv", rows, delimiter=",", header="time_s,level", comments="")
    return CliRunner().invoke(command, ["decode", str(tmp_path / "events.csv"), "--json", *more])


def test_the_command_reports_repairs_and_scores_around_a_gap(clean, tmp_path):
    gone = [700, *range(2000, 2041)]
    times, levels = np.delete(clean.events.times, gone), np.delete(clean.events.levels, gone)
    reference = np.column_stack([np.arange(900) / 360, hansim.example_ecg().values[:900]])
    np.savetxt(tmp_path / "ecg.csv", reference, delimiter=",", header="time_s,mv", comments="")
    more = ["--reference", str(tmp_path / "ecg.csv"), "--out", str(tmp_path / "out")]
    result = json.loads(run_decode(tmp_path, times, levels, *more).stdout)
    lost, gap = result["repairs"]
    assert lost == {"kind": "lost", "time_s": pytest.approx(clean.events.times[700], abs=1e-6)}
    assert (gap["kind"], gap["polarity"]) == ("gap", "known")
    assert result["metrics"]["error_db"] < -70
    assert result["metrics"]["nyquist_margin_percent"] > 0
    rows = np.loadtxt(tmp_path / "out" / "signal.csv", delimiter=",", skiprows=1)
    assert np.isfinite(rows).all()
    assert not ((rows[:, 0] > gap["time_s"]) & (rows[:, 0] < gap["stop_s"])).any()
    signal = hansim.load_result(tmp_path / "out").to_signal()
    assert signal.rate == 360
    assert np.isnan(signal.values).any()


def test_a_level_that_repeats_for_no_reason_is_still_refused(clean, tmp_path):
    levels = clean.events.levels.copy()
    levels[900:] *= -1
    result = run_decode(tmp_path, clean.events.times, levels)
    assert result.exit_code == 2
    assert "event 901" in result.stderr
