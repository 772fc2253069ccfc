"""Distortion from one tone, and the frequency response from many."""

import numpy as np

from hansim.base.chart import Chart, Panel, Series
from hansim.base.compiled import Array
from hansim.base.findings import Findings, Metric, measured
from hansim.base.units import decibels, rms
from hansim.signals.stimulus import Stimulus
from hansim.signals.waveform import Waveform

_HIGHEST_HARMONIC = 10
_MOST_POINTS = 100_000


def measure_tones(stimulus: Stimulus, output: Waveform, times: Array) -> Findings:
    times = times[:_MOST_POINTS]
    measure = _distortion if len(stimulus.tones) == 1 else _response
    return measure(stimulus, output(times), times)


def _distortion(stimulus: Stimulus, values: Array, times: Array) -> Findings:
    harmonics = np.array([k * stimulus.tones[0] for k in range(1, _HIGHEST_HARMONIC + 1)])
    harmonics = harmonics[harmonics <= stimulus.bandwidth]
    (fundamental,), rest = _phasors(values, times, harmonics[:1])
    sinad = decibels(abs(fundamental) / np.sqrt(2)) - decibels(rms(rest))
    total = Metric("sinad_db", sinad, "Signal to noise and distortion")
    if len(harmonics) == 1:
        warning = "No harmonic of this tone lies in the band, so there is no THD."
        return measured(total, warnings=[warning])
    peaks = np.abs(_phasors(values, times, harmonics)[0])
    thd = decibels(float(np.linalg.norm(peaks[1:]) / peaks[0]))
    return measured(total, Metric("thd_db", thd, "Total harmonic distortion"))


def _response(stimulus: Stimulus, values: Array, times: Array) -> Findings:
    tones = np.array(stimulus.tones)
    response = _phasors(values, times, tones)[0] / _phasors(stimulus.clean(times), times, tones)[0]
    gain, phase = 20 * np.log10(np.abs(response)), np.degrees(np.angle(response))
    table = {"frequency_hz": tones.tolist(), "gain_db": gain.tolist(), "phase_deg": phase.tolist()}
    panels = (
        Panel("Gain (dB)", (Series("", tones, gain, "marked"),)),
        Panel("Phase (degrees)", (Series("", tones, phase, "marked"),)),
    )
    caption = "The whole chain, from input to decoded output, less its fitted gain and delay."
    return measured(
        Metric("response_ripple_db", np.ptp(gain), "Gain ripple over the band"),
        Metric("phase_error_deg", np.abs(phase).max(), "Phase error, delay removed"),
        details={"response": table},
        charts=[Chart("response", "Frequency response", "Frequency (Hz)", panels, caption, True)],
    )


def _phasors(values: Array, times: Array, frequencies: Array) -> tuple[np.ndarray, Array]:
    """Each tone's complex peak by least squares, and what the tones and a constant leave."""
    angles = 2 * np.pi * np.outer(times - times[0], frequencies)
    basis = np.column_stack([np.cos(angles), -np.sin(angles), np.ones(len(times))])
    weights = np.linalg.lstsq(basis, values)[0]
    real, imaginary = np.split(weights[:-1], 2)
    return real + 1j * imaginary, values - basis @ weights
