import pytest

from hansim.papers.claims import Claim, around


@pytest.mark.parametrize(
    ("measured", "extra", "verdict"),
    [
        (101, {}, "matches"),
        (101, {"fitted": "a floor"}, "fitted"),
        (110, {"fitted": "a floor"}, "fails"),
        (110, {"reason": "an erratum", "explains": (105, 115)}, "differs"),
        (120, {"reason": "an erratum", "explains": (105, 115)}, "fails"),
        (100, {"reason": "an erratum", "explains": (105, 115)}, "fails"),
        (float("nan"), {}, "fails"),
    ],
)
def test_a_reason_excuses_only_what_it_explains(measured, extra, verdict):
    assert Claim("item", 100, measured, "", "ideal", around(100, 2), **extra).verdict == verdict
