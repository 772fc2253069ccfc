import dataclasses
import pickle

import pytest

from hansim import InputError, Tem


def test_defaults_are_the_papers():
    params = Tem().params
    published = {"Rint": 28e3, "Cint": 47e-9, "Rin": 11.5e3, "Rfb": 56.3e3, "Rclamp": 1e3}
    published |= {"Ra4": 100e3, "supply": 9, "b": 0.6, "delta": 0.17, "kappa": 1e-3, "U2.gbw": 5e6}
    assert {name: params[name] for name in published} == published


def test_a_pattern_sets_every_match_and_leaves_the_original_alone():
    nominal = Tem(Rint="27k")
    changed = nominal.with_params({"U*.slew": "7.5V/us", "u2.vos": -1e-3, "Ra?": "10k"})
    assert (changed.U1.slew, changed.U3.slew, changed.U2.vos) == (7.5e6, 7.5e6, -1e-3)
    assert (changed.Ra1, changed.Ra4, changed.Rint, changed.U1.vos) == (1e4, 1e4, 27e3, 3e-3)
    assert nominal == Tem(Rint=27000) != changed


def test_a_system_is_frozen_and_travels():
    system = Tem(decoder="SINC", noise="yes", **{"U3.gbw": "1MHz"})
    with pytest.raises(dataclasses.FrozenInstanceError):
        system.Rint = 1
    assert pickle.loads(pickle.dumps(system)) == system == eval(repr(system))
    assert dataclasses.replace(system, Cint="22n") == system.with_params({"Cint": 22e-9})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"Rnit": "27k"}, "Did you mean Rint"),
        ({"U2.gwb": 1e6}, r"Did you mean U2\.gbw"),
        ({"Q*": 1}, "no parameter 'Q\\*'"),
        ({"Rint": "-1k"}, "above 0"),
        ({"Rint": float("nan")}, "above 0"),
        ({"Rint": [1]}, "must be a number"),
        ({"Rint": "1M"}, "Rint: '1M' is ambiguous"),
        ({"U1.slew": 12}, "12V/us"),
        ({"U1.avol": 106}, "not dB"),
        ({"decoder": "splin"}, "Did you mean spline"),
        ({"noise": "maybe"}, "true or false"),
    ],
)
def test_a_bad_setting_names_its_cure(settings, message):
    with pytest.raises(InputError, match=message):
        Tem(**settings)
