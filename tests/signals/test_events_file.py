import numpy as np
import pytest

from hansim.base.errors import InputError
from hansim.signals.events_file import read_events


def written(tmp_path, text):
    path = tmp_path / "events.csv"
    path.write_text(text)
    return path


def test_times_keep_every_bit_and_levels_need_not_alternate(tmp_path):
    rng = np.random.default_rng(0)
    times, levels = np.cumsum(rng.random(20000)) / 850, rng.integers(-3, 4, 20000)
    rows = "".join(f"{t!r},{n}\n" for t, n in zip(times.tolist(), levels, strict=True))
    events = read_events(written(tmp_path, "time_s,level\n" + rows))
    assert np.array_equal(events.times, times)
    assert np.array_equal(events.levels, levels)


@pytest.mark.parametrize(
    "text",
    ["0.5,1\n0.75,-1\n", "Level;Time (ms)\n1;500,0\n-1;750,0\n", ",time_s,level\n0,.5,1\n1,.75,-1"],
)
def test_other_layouts_give_the_same_events(tmp_path, text):
    events = read_events(written(tmp_path, text))
    assert (events.times.tolist(), events.levels.tolist()) == ([0.5, 0.75], [1, -1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("time_s,level\n", "no rows of numbers"),
        ("time_s,level\n0.1,1\n\n0.3,-1\n0.2,1\n", "line 5: the time goes back"),
        ("time_s,level\n0.1,1\n0.2,\n0.3,1\n", "line 3: the event's level is missing"),
        ("time_s\n0.1\n0.2\n", "not a table of events"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_events(written(tmp_path, text))
