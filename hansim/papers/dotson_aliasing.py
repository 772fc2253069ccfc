"""The note's Fig. 1, after Downing: the rms error that aliasing leaves behind an ideal low-pass.

The note gives the curves no numbers and no formula, so the spectrum's shape is assumed, and the
converter is held against our own sum.
"""

import numpy as np
from scipy.signal import resample

from hansim.base.chart import Chart, Panel, Series
from hansim.base.compiled import Array
from hansim.base.units import rms
from hansim.blocks.adcs.pcm.settings import lsb
from hansim.model.run import run_system
from hansim.papers.claims import Claim, Reproduction, at_most
from hansim.signals.signal import Signal
from hansim.systems.pcm import Pcm

_CUT_OFF, _BAND, _RATE = 10, 1000, 4000
# The signal repeats after this many seconds, so an FFT is an ideal low-pass for it.
_PERIOD = 4
_FREQUENCIES = np.arange(1, _BAND * _PERIOD) / _PERIOD
# The spectrum's fall as a multiple of 6 dB an octave, and the sample rate over the cut-off.
_SLOPES = (1, 2, 3, 4)
_RATIOS = (4, 8, 16, 32)


def aliasing() -> Reproduction:
    simulated = np.array([_simulated(m) for m in _SLOPES])
    predicted = np.array([[_predicted(m, ratio) for ratio in _RATIOS] for m in _SLOPES])
    gap = 100 * float(np.abs(simulated / predicted - 1).max())
    item = "Fig. 1: largest gap between the aliasing error and our formula for it"
    claim = Claim(item, 0, gap, "%", "ideal", at_most(10), kind="own")
    dense = np.geomspace(2, 32, 30)
    series = [
        Series(f"m = {m}", dense, np.array([_predicted(m, r) for r in dense])) for m in _SLOPES
    ]
    ratios = np.tile(np.array(_RATIOS, float), len(_SLOPES))
    series.append(Series("simulated", ratios, simulated.ravel(), "dots"))
    chart = Chart(
        "pcm-aliasing",
        "Fig. 1: the rms error from aliasing",
        "Sample rate over the spectrum's cut-off frequency",
        (Panel("Error (% of the signal)", tuple(series), log_y=True),),
        "The signal's spectrum falls by 6·m dB an octave, and the DAC is an ideal low-pass at half "
        "the sample rate. The note's text has no numbers for this figure, and does not give the "
        "spectrum's shape. Ours is Butterworth, and ends at 100 times its cut-off.",
        log_x=True,
    )
    return Reproduction((claim,), (chart,))


def _powers(m: int) -> Array:
    return 1 / (1 + (_FREQUENCIES / _CUT_OFF) ** (2 * m))


def _predicted(m: int, ratio: float) -> float:
    """In percent. What lies above half the sample rate is lost, and comes back as an alias."""
    powers = _powers(m)
    return 100 * float(
        np.sqrt(2 * powers[ratio * _CUT_OFF / 2 < _FREQUENCIES].sum() / powers.sum())
    )


def _simulated(m: int) -> list[float]:
    """The error at each of the ratios, in percent. A slower clock keeps some of the samples."""
    phases = np.exp(2j * np.pi * np.random.default_rng(m).random(len(_FREQUENCIES)))
    cycle = np.fft.irfft(np.append(0, np.sqrt(_powers(m)) * phases), _RATE * _PERIOD)
    cycle /= np.abs(cycle).max()
    # One period is taken from the middle, away from the ends of the record.
    signal = Signal(np.pad(cycle, _RATE // 4, "wrap"), _RATE, -0.25)
    fastest = max(_RATIOS)
    pcm = Pcm(sample_rate=fastest * _CUT_OFF, bits=24, input_gain=1, bandwidth=_BAND)
    codes = run_system(pcm, signal, "ideal", brief=True).events
    half = 0.5 / pcm.sample_rate
    volts = lsb(pcm) * (codes.between(-half, _PERIOD - half).levels + 0.5) - pcm.full_scale
    kept = (volts[:: fastest // ratio] for ratio in _RATIOS)
    return [100 * rms(resample(some, len(cycle)) - cycle) / rms(cycle) for some in kept]
