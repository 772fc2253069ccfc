import numpy as np
import pytest

from hansim import Signal
from hansim.signals.onepole import one_pole
from hansim.signals.stimulus import InputRange, prepare, with_electrodes
from hansim.signals.waveform import through_samples

TIMES = np.linspace(0.2, 0.8, 1001)


def tone(frequency):
    samples = np.sin(2 * np.pi * frequency * np.arange(1000) / 1000)
    return prepare(Signal(samples, 1000, unit="V"), InputRange(200, 1), 1.0)


@pytest.mark.parametrize("tau", [1e-9, 1e-5, 8e-4, 0.01])
@pytest.mark.parametrize("frequency", [7, 190])
def test_a_tone_comes_out_as_the_transfer_function_says(frequency, tau):
    omega = 2 * np.pi * frequency
    expected = np.imag(np.exp(1j * omega * TIMES) / (1 + 1j * omega * tau))
    assert one_pole(tone(frequency).waveform, tau)(TIMES) == pytest.approx(expected, abs=1e-6)


def test_a_first_voltage_dies_away_with_the_time_constant():
    u = tone(7).waveform
    left = one_pole(u, 0.5, 1.0)(TIMES) - one_pole(u, 0.5, 0.0)(TIMES)
    assert left / left[0] == pytest.approx(np.exp(-(TIMES - TIMES[0]) / 0.5))


def test_amplifying_a_stimulus_scales_what_the_electrodes_add_too():
    larger = with_electrodes(tone(7), 0.1, []).amplified(3)
    assert larger.waveform(TIMES) - larger.clean(TIMES) == pytest.approx(0.3)
    assert larger.gain == 3


def test_a_spline_through_samples_follows_what_was_sampled():
    spline = through_samples(np.sin(np.arange(1000) / 50), 0.0, 1e-3)
    assert spline(TIMES) == pytest.approx(np.sin(20 * TIMES), abs=1e-8)
