import numpy as np
import pytest

from hansim.base.findings import measured
from hansim.fidelity.bits import bit_rates, coded_bits
from hansim.model.builtin import Tradeoff


@pytest.mark.parametrize("sigma", [3, 1000])
@pytest.mark.parametrize("count", [1000, 30_000])
def test_noise_costs_just_over_its_entropy(sigma, count):
    noise = np.round(sigma * np.random.default_rng(1).standard_normal(count))
    entropy = np.log2(sigma * np.sqrt(2 * np.pi * np.e))
    assert entropy - 0.05 < coded_bits(noise + 5000) / count < entropy + 0.3


def test_a_predictable_stream_costs_only_what_is_new_in_it():
    steps = np.round(3 * np.random.default_rng(2).standard_normal(10_000))
    assert coded_bits(np.cumsum(np.cumsum(steps))) == pytest.approx(coded_bits(steps), rel=0.02)
    assert coded_bits(np.full(10_000, 7)) < 100
    assert coded_bits([]) == 0


def test_coding_never_costs_more_than_the_raw_rate():
    rates = bit_rates(80, [np.random.default_rng(3).integers(256, size=10)], 1.0)
    assert measured(*rates).metrics == {"bit_rate": 80, "coded_bit_rate": 80}


def test_a_tradeoff_tries_every_combination():
    assert Tradeoff({"a": (1, 2), "b": (3,)}).points() == [{"a": 1, "b": 3}, {"a": 2, "b": 3}]
    assert Tradeoff().points() == [{}]
