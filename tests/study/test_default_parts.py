import math

import pytest

from hansim import Tem
from hansim.blocks.encoders.circuit import LADDER
from hansim.blocks.encoders.spice import build_circuit
from hansim.model.defaults import usual_tolerances
from hansim.spice.solve import Solver


def test_the_encoder_draws_its_passives_and_the_datasheets_spreads():
    spreads = usual_tolerances(Tem(), "spice")
    passives = ["Rint", "Cint", "Rin", "Rfb", "Rclamp", "Ra1", "Ra2", "Ra3", "Ra4"]
    assert [name for name, spread in spreads.items() if spread == "2%"] == passives
    assert spreads["U2.vos"] == "0±0.005"


def test_a_diodes_current_moves_the_clamp_as_shockleys_equation_says():
    typical, leaky = (
        build_circuit(Tem(**s)).idle(Solver(LADDER[0])) for s in ({}, {"D*.isat": "5.8n"})
    )
    thermal_voltage = 8.617333e-5 * 300.15
    expected = 1.85 * thermal_voltage * math.log(2)
    assert typical.level - leaky.level == pytest.approx(expected, rel=0.02)


def test_a_diodes_emission_coefficient_and_resistance_move_the_clamp():
    settings = ({"D*.rs": 0}, {"D*.rs": 0, "D*.n": 1.85 * 1.02}, {"D*.rs": 2})
    bare, steeper, resistive = (
        build_circuit(Tem(**s)).idle(Solver(LADDER[0])).level for s in settings
    )
    assert steeper / bare == pytest.approx(1.02, abs=1e-3)
    amps = (9 - 1.85 - bare) / 1100
    assert resistive - bare == pytest.approx(2 * amps, rel=0.05)
