import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from hansim import InputError, Tem
from hansim.model.experiment import experiment_of
from hansim.study import draws
from hansim.study.specs import resolve_specs
from hansim.study.tolerance_file import Entry
from hansim.study.tolerances import resolve_tolerances

NOMINAL = {"gain": -0.9, "error_db": -110.0, "offset_v": 0.002, "st_error_uv": 1.0, "a_percent": 4}


def resolved(given, system=None):
    return resolve_tolerances(experiment_of(system or Tem(), None), "spice", given)[0]


def parts(given, runs, seed=0, sampler="random"):
    tolerances = resolved(given)
    return draws.part_values(tolerances, draws.draw_factors(tolerances, runs, seed, sampler))


@pytest.mark.parametrize(
    ("text", "low", "high"),
    [
        ("Rint=2%", 27440, 28560),
        ("rint = ± 2 %", 27440, 28560),
        ("Rint=+/-2%, Gaussian", 27440, 28560),
        ("Rint=1k", 27000, 29000),
        ("Rint=500 ohms", 27500, 28500),
        ("Rint=+-500", 27500, 28500),
        ("Rint=27k±1%", 26730, 27270),
        ("Cint=-20%..+80%", 37.6e-9, 84.6e-9),
        ("U2.vos=1mV", 2e-3, 4e-3),
        ("U2.vos=0±5mV", -5e-3, 5e-3),
        ("U2.vos=−5m..5m", -5e-3, 5e-3),
        ("U3.slew=7.5V/us..16V/µs", 7.5e6, 16e6),
        ("U1.gbw=20%", 4e6, 6e6),
        ("D1.isat=50%", 1.45e-9, 4.35e-9),
        ("supply=8.5..9.5", 8.5, 9.5),
        ("temperature=-10 to 50 °C", -10, 50),
    ],
)
def test_a_tolerance_is_read_as_people_write_it(text, low, high):
    (found,) = resolved(text).values()
    assert (found.low, found.high) == pytest.approx((low, high), rel=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Q*=2%", "no parameter 'Q"),
        ("Rnit=2%", "Did you mean Rint"),
        ("Rint=0.02", "share or an amount"),
        ("Rint=100%", "above 0"),
        ("Rint=-2%", "negative"),
        ("Rint=2% nromal", "Did you mean normal"),
        ("Rint=2,5%", "comma"),
        ("Rint=5nF", "not a value in Ω"),
        ("Rint=30k..20k", "backwards"),
        ("Rint=", "Write it like"),
        ("Rint", "NAME=SPREAD"),
        ("Rint=0%", "No part"),
        ("decoder=2%", "sweep"),
        ("input_gain=2%", "Set one first"),
        ("hum=2%", "percentage of zero"),
        ("Rint=2% matched 1%", "two parts"),
        ("Ra*=1% matched 2%", "more closely"),
        ("absent.toml", "Cannot read absent.toml"),
    ],
)
def test_a_bad_tolerance_is_refused_with_its_cure(text, message):
    with pytest.raises(InputError, match=message):
        resolved(text)


def test_a_name_outranks_a_pattern_and_default_keeps_the_systems_own():
    found = resolved(["Rint=1%", "Rin=0%", "R*=5%"])
    assert (found["Rint"].high, found["Rclamp"].high) == (28280, 1050)
    assert not {"Rin", "Cint", "U1.rout"} & set(found)
    mixed = resolved(["R*=1%", "default"])
    assert (mixed["Rint"].high, mixed["U3.slew"].low, mixed["U1.avol"].low) == (28280, 7.5e6, 50e3)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_gives_what_the_command_line_does(tmp_path, encoding):
    text = '[tolerances]\r\n"R*" = "2%" # film\r\nU1.vos = "0±5mV"\r\nspecs = ["snr_db>=60"]\r\n'
    (path := tmp_path / "parts.toml").write_bytes(text.encode(encoding))
    found, specs = resolve_tolerances(experiment_of(Tem(), None), "spice", path)
    assert found == resolved({"R*": "2%", "U1.vos": "0+-5mV"})
    assert [spec.text for spec in specs] == ["snr_db>=60"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('# Rxx\nRint = "1%"\nRxx = "2%"', "parts.toml, line 3: .*no parameter 'Rxx'"),
        ('Rin = "1%"\nR* = 2%', "not valid TOML.*line 2"),
        ("Rint = 0.02", "line 1: .*share or an amount"),
        ('format = 2\nRint = "1%"', "format 2"),
        ("specs = 3", "as a list"),
        ("", "holds no tolerances"),
    ],
)
def test_a_bad_file_is_refused_by_line(tmp_path, text, message):
    (path := tmp_path / "parts.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        resolved(str(path))


_PIECES = [*"0123456789.%±+-e kmM<>=,", "..", "normal", " matched ", "nominal", "1e999", "nan"]


@given(st.lists(st.sampled_from(_PIECES), max_size=7).map("".join))
def test_any_text_gives_ordered_limits_or_a_clear_error(text):
    with contextlib.suppress(InputError):
        assert all(0 < t.low < t.high < np.inf for t in resolved({"Ra*": text}).values())
    with contextlib.suppress(InputError):
        (spec,) = resolve_specs([Entry("", f"gain={text}")], NOMINAL)
        assert spec.low <= spec.high


@pytest.mark.parametrize(
    ("text", "low", "high"),
    [
        ("error_db<=-60", -np.inf, -60),
        ("error_db ≤ −60 dB", -np.inf, -60),
        ("error_db<=nominal+6", -np.inf, -104),
        ("gain=nominal+-10%", -0.99, -0.81),
        ("gain>=nominal-10%", -0.99, np.inf),
        ("offset_v=0±15mV", -0.015, 0.015),
        ("-1m<=offset_v<=3m", -1e-3, 3e-3),
        ("offset_v=-1m..3m", -1e-3, 3e-3),
        ("st_error_uv<=25uV", -np.inf, 25),
        ("st_error_uv<=25", -np.inf, 25),
        ("a_percent=nominal±1%", 3, 5),
        ("a_percent==0", 0, 0),
    ],
)
def test_a_spec_is_read_as_people_write_it(text, low, high):
    (spec,) = resolve_specs([Entry("", text)], NOMINAL)
    assert (spec.low, spec.high) == pytest.approx((low, high))


def test_a_strict_spec_leaves_out_its_limit_and_none_is_met_by_a_gap():
    strict, loose = resolve_specs([Entry("", "gain<1"), Entry("", "gain<=1")], NOMINAL)
    values = np.array([0.5, 1.0, np.nan])
    assert strict.met(values).tolist() == [True, False, False]
    assert loose.met(values).tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("text", "message"),
    [("eror_db<1", "Did you mean error_db"), ("gain", "in quotes"), ("gain=±3%", "around what")],
)
def test_a_bad_spec_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        resolve_specs([Entry("", text)], NOMINAL)


@pytest.mark.parametrize("sampler", draws.SAMPLERS)
def test_draws_follow_their_distributions_and_depend_on_seed_and_number_alone(sampler):
    given = {"Rint": "2%", "Rclamp": "3% normal"}
    many, few = parts(given, 4000, 5, sampler), parts(given, 7, 5, sampler)
    assert stats.kstest(many["Rint"], stats.uniform(27440, 1120).cdf).pvalue > 0.01
    assert stats.kstest(many["Rclamp"], stats.truncnorm(-3, 3, 1000, 10).cdf).pvalue > 0.01
    assert abs(np.corrcoef(many["Rint"], many["Rclamp"])[0, 1]) < 0.05
    assert all((many[name][:7] == few[name]).all() for name in given)
    assert not (parts(given, 7, 6, sampler)["Rint"] == few["Rint"]).any()
    assert draws.VARIANCES["normal"] == pytest.approx(stats.truncnorm(-3, 3, 0, 1 / 3).var())


def test_one_more_tolerance_changes_no_other_part():
    assert (parts("Rfb=2%", 9)["Rfb"] == parts(["R*=2%", "Cint=5%"], 9)["Rfb"]).all()


@pytest.mark.parametrize(("sampler", "runs"), [("sobol", 128), ("lhs", 100)])
def test_even_samplers_put_one_draw_in_each_stratum(sampler, runs):
    values = parts("R*=2%", runs, sampler=sampler)["Rclamp"]
    assert (np.histogram(values, runs, (980, 1020))[0] == 1).all()


def test_matched_parts_move_together_and_stay_within_their_tolerance():
    drawn = parts("Rin,Rfb=2% matched 0.1%", 5000)
    first, second = drawn["Rin"] / 11.5e3 - 1, drawn["Rfb"] / 56.3e3 - 1
    assert 0.0195 < np.abs(first).max() <= 0.02
    assert 0.0019 < np.abs(first - second).max() <= 0.002
