import pytest
from hypothesis import given
from hypothesis import strategies as st

from hansim import InputError
from hansim.base.units import format_quantity, parse_quantity, volts_per


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("28k", "Ω", 28e3),
        ("28K", "Ω", 28e3),
        ("28 kΩ", "Ω", 28e3),
        ("28\u00a0k\u2126", "Ω", 28e3),
        ("28kOhm", "Ω", 28e3),
        ("4k7", "Ω", 4700),
        ("4R7", "Ω", 4.7),
        ("2M2", "Ω", 2.2e6),
        ("1Meg", "Ω", 1e6),
        ("1MEG", "Ω", 1e6),
        ("1MΩ", "Ω", 1e6),
        ("47n", "F", 47e-9),
        ("47nF", "F", 47e-9),
        ("4n7", "F", 4.7e-9),
        ("4.7\u00b5F", "F", 4.7e-6),
        ("4.7\u03bc", "F", 4.7e-6),
        ("100f", "F", 100e-15),
        ("1F", "F", 1),
        ("1e6", "Hz", 1e6),
        ("1MHz", "Hz", 1e6),
        ("20mHz", "Hz", 0.02),
        ("1m", "s", 1e-3),
        ("14us", "s", 14e-6),
        ("\u22123mV", "V", -3e-3),
        ("12V/us", "V/s", 12e6),
        ("-6dB", "dB", -6),
    ],
)
def test_values_as_people_type_them(text, unit, value):
    assert parse_quantity(text, unit) == value


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        ("1M", "Ω", "ambiguous"),
        ("4,7k", "Ω", "comma"),
        ("47nF", "Ω", "not a value in Ω"),
        ("5mhz", "Hz", "not a value in Hz"),
        ("nan", "", "not a number"),
        ("1e999", "", "too large"),
        ("1k\n.control", "Ω", "not a value"),
    ],
)
def test_doubtful_values_are_refused(text, unit, cause):
    with pytest.raises(InputError, match=cause):
        parse_quantity(text, unit)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_plain_number_is_read_exactly(value):
    assert parse_quantity(repr(value)) == value


@given(st.floats(1e-15, 1e14), st.sampled_from(["Ω", "F", "Hz", "s", "V", "V/s"]))
def test_what_is_printed_can_be_typed_back(value, unit):
    assert parse_quantity(format_quantity(value, unit), unit) == pytest.approx(
        value, rel=1e-3, abs=0
    )


@given(st.text(max_size=12))
def test_any_text_gives_a_number_or_an_input_error(text):
    try:
        assert isinstance(parse_quantity(text, "Ω"), float)
    except InputError as error:
        assert text in str(error)


def test_units_of_voltage():
    units = ["mV", "uV", "\u00b5V", "Volts", "mmHg", None]
    assert [volts_per(unit) for unit in units] == [1e-3, 1e-6, 1e-6, 1, None, None]
