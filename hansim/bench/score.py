"""Score an output that was recorded or simulated elsewhere against the record that went in."""

import math
import numbers
import os
from dataclasses import dataclass, replace

import numpy as np

from hansim.base.errors import InputError
from hansim.base.findings import Findings, Metric, measured, merged
from hansim.base.units import rms, volts_per
from hansim.base.wording import Spelling, option, spelled, spelling
from hansim.fidelity.align import Alignment, aligned_stimulus, best_alignment
from hansim.fidelity.comparison import Comparison, compare, freed, unscored
from hansim.fidelity.interference import amplitude_left
from hansim.fidelity.score import measure, scored_waveforms
from hansim.model.result import Result, result_of
from hansim.signals.bandlimit import band_limited
from hansim.signals.channels import as_signal, choice_warning, choose_channel
from hansim.signals.events import Events
from hansim.signals.signal import Signal, cut_from, too_short
from hansim.signals.stimulus import InputRange, Stimulus, prepare, require_workable
from hansim.signals.waveform import Waveform, centres_of, has_gaps
from hansim.spice.raw_record import open_record_or_raw

_WIDEST_UNASKED = 1000.0
_FEWEST_SAMPLES = 64
# Samples this near an end or a gap are not scored, since the curve through them is unsure.
_EDGE_SAMPLES = 4
_MAINS = (50.0, 60.0)
# A sine at a mains frequency is called hum if it is this share of the error's rms, in a span
# that is long enough to tell.
_HUM_SHARE, _HUM_SECONDS = 0.3, 0.5
# With more than this share of its power unexplained, an output is sought again in a QRS's band.
_WELL_FOUND, _QRS_BAND = 0.05, (3.0, 25.0)
_BARELY_FOUND = 0.75
_OUTPUT_NAMES = ("out", "output", "vout", "output_v")


def score(
    output: Signal | str | os.PathLike[str],
    reference: Signal | str | os.PathLike[str],
    *,
    probe: str | None = None,
    rate: float | None = None,
    start: float | None = None,
    duration: float | None = None,
    bandwidth: float | None = None,
) -> Result:
    """Compare any front end's output with its input, and return the scores as a `Result`.

    The output may have any rate, gain, sign, offset and delay, and missing samples.

    Args:
        output: A `Signal`, or any record or SPICE raw file that hansim reads.
        reference: The clean input, as a `Signal` or a file. Its unit must be known for errors to be
            given in µV.
        probe: The output file's channel or node. By default, one with a name such as "out" or
            "vout", or else the ECG channel.
        rate: The sample rate of an output file with no times, in Hz; none by default.
        start: The time to begin at, in seconds on the output's time axis. By default, its start.
        duration: How many seconds of the output to take. By default, all.
        bandwidth: Both signals are low-pass filtered to this frequency, in Hz. By default it equals
            the reference's sample rate, up to 1 kHz.

    Example:
        >>> ecg = hansim.example_ecg().window(0, 5)
        >>> board = hansim.Signal(1.65 - 0.3 * ecg.values, ecg.rate, start=0.25, unit="V")
        >>> result = hansim.score(board, ecg)
        >>> round(result.metrics["gain"]), result.to_dict()["verdict"]["grade"]
        (-300, 'survived')
    """
    with spelled(_OfTheOutput(spelling())):
        given = _read_output(output, probe, rate).window(start, duration)
    reference = reference if isinstance(reference, Signal) else _read(reference, None, None)
    bandwidth = _checked_band(bandwidth, reference)
    whole = prepare(reference, InputRange(bandwidth, 0.0), volts_per(reference.unit) or 1.0)
    with spelled(_OfTheOutput(spelling())):
        filled = _filled(given, bandwidth)
    waveform = _as_waveform(given, filled, bandwidth)
    alignment = _aligned(reference, filled, waveform, bandwidth)
    stimulus = aligned_stimulus(whole, alignment, waveform)
    comparison = _compared(stimulus, alignment.retimed(waveform), given)
    first, delay = float(comparison.times[0]), comparison.fit.delay
    covered = [] if alignment.periodic else unscored(whole, stimulus.stop - stimulus.start)
    clocks = measured(
        Metric("delay_s", alignment.on_own_clock(first + delay) - first, "Delay"),
        Metric("clock_error_ppm", 1e6 * (alignment.stretch - 1), "Output's clock runs fast by"),
        warnings=[*_doubts(alignment, reference), *covered],
    )
    opening = Findings(
        warnings=[*given.warnings, *whole.warnings],
        details={
            "input": stimulus.describe() | {"periodic": alignment.periodic},
            "output": {
                "source": given.source,
                "channel": given.name,
                "unit": given.unit,
                "rate_hz": given.rate,
            },
        },
    )
    return result_of(
        merged([opening, measure(comparison), clocks]),
        {},
        system="score",
        engine="recorded",
        seed=0,
        params={"bandwidth": bandwidth},
        events=Events(np.empty(0), np.empty(0)),
        **scored_waveforms(comparison),
    )


@dataclass(frozen=True)
class _OfTheOutput(Spelling):
    """The readers' messages name the options of the output, and not those of the reference."""

    usual: Spelling

    def option(self, name: str, value: str) -> str:
        own = {"channel": "probe"} | {k: f"capture {k}" for k in ("rate", "start", "duration")}
        return self.usual.option(own.get(name, name), value)


def _read_output(output: object, probe: str | None, rate: float | None) -> Signal:
    if not isinstance(output, Signal):
        return _read(output, probe, rate, _OUTPUT_NAMES)
    if probe or rate:
        raise InputError("The output is a Signal already, so it has no probe or rate to choose.")
    return output


def _read(
    path: object, channel: str | None, rate: float | None, likely: tuple[str, ...] = ()
) -> Signal:
    """With no `channel`, one with a `likely` name is taken before the ECG."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"A score takes Signals or files, not {type(path).__name__}. Make one with "
            "hansim.Signal(values, rate)."
        )
    record = open_record_or_raw(path, rate=rate)
    chosen, said = choose_channel(record, channel)
    names = {c.name.lower().removeprefix("v(").strip("/)"): c for c in record.channels}
    if said and (named := next((names[name] for name in likely if name in names), None)):
        chosen, said = named, [choice_warning(record, named, "")]
    return as_signal(record, chosen, said)


def _checked_band(bandwidth: float | None, reference: Signal) -> float:
    if bandwidth is None:
        return min(reference.rate, _WIDEST_UNASKED)
    if not (isinstance(bandwidth, numbers.Real) and 0 < bandwidth < math.inf):
        raise InputError(f"{option('bandwidth')} must be a number above 0 Hz, not {bandwidth!r}.")
    return float(bandwidth)


def _filled(output: Signal, bandwidth: float) -> Signal:
    """With a straight line across each gap."""
    known = np.isfinite(output.values)
    if known.sum() < _FEWEST_SAMPLES:
        raise too_short(output, f"A score needs {_FEWEST_SAMPLES} samples that are not missing.")
    filled = output
    if not known.all():
        places = np.arange(len(known))
        values = np.interp(places, places[known], output.values[known])
        filled = cut_from(None, replace(output, values=values))
    require_workable(filled, bandwidth, None)
    return filled


def _as_waveform(output: Signal, filled: Signal, bandwidth: float) -> Waveform:
    """In volts where its unit is known, and NaN around each missing sample."""
    edge = _EDGE_SAMPLES / min(output.rate, 2 * bandwidth)
    known = output.times[np.isfinite(output.values)]
    waveform = band_limited(filled, bandwidth).scaled(volts_per(output.unit) or 1.0)
    centres, coefficients = centres_of(waveform), waveform.coefficients.copy()
    for place in np.flatnonzero(np.diff(known) > 1.5 / output.rate):
        first, end = np.searchsorted(centres, (known[place] - edge, known[place + 1] + edge))
        coefficients[first:end] = np.nan
    return replace(waveform, coefficients=coefficients).between(known[0] + edge, known[-1] - edge)


def _aligned(reference: Signal, filled: Signal, waveform: Waveform, bandwidth: float) -> Alignment:
    """Hum, wander, a high-pass or a long gap may hide the reference, so it is sought past each."""
    unbroken, spans = band_limited(filled, bandwidth), [(waveform.start, waveform.stop)]
    if has_gaps(waveform):
        spans.append(_longest_stretch(waveform))
    found, band = Alignment(unbroken), 2 * _QRS_BAND[1]
    for span in spans:
        if found.misfit > _WELL_FOUND:
            again = best_alignment(reference, unbroken.between(*span), bandwidth)
            found = min(found, again, key=lambda alignment: alignment.misfit)
        if found.misfit > _WELL_FOUND and min(reference.rate, filled.rate) > band:
            narrow = band_limited(_in_qrs_band(filled), band).between(*span)
            again = best_alignment(_in_qrs_band(reference), narrow, band)
            found = again.over(reference, bandwidth) if again.misfit < found.misfit else found
    if not found.misfit < _BARELY_FOUND:
        raise InputError(
            f"{reference.source} is not found in {filled.source}: at no delay does it explain even "
            f"a quarter of it. {_what_to_check()}"
        )
    return found


def _doubts(alignment: Alignment, reference: Signal) -> list[str]:
    if alignment.is_found:
        return alignment.warnings
    return [
        f"At its best delay, {reference.source} explains only {1 - alignment.misfit:.0%} of the "
        f"output. Either that is ruined, or this is not what went in. {_what_to_check()}"
    ]


def _what_to_check() -> str:
    return (
        f"Check both sample rates, {option('probe')}, and the {option('channel')} and "
        f"{option('start')} of {option('reference')}."
    )


def _longest_stretch(waveform: Waveform) -> tuple[float, float]:
    gaps = centres_of(waveform)[np.isnan(waveform.coefficients)]
    ends = np.clip([waveform.start, *gaps, waveform.stop], waveform.start, waveform.stop)
    place = int(np.diff(ends).argmax())
    return float(ends[place]), float(ends[place + 1])


def _in_qrs_band(signal: Signal) -> Signal:
    from scipy.signal import butter, sosfiltfilt  # slow to import

    sections = butter(4, _QRS_BAND, "band", fs=signal.rate, output="sos")
    values = signal.values - signal.values.mean()
    values = sosfiltfilt(sections, values, padlen=min(len(values) - 1, round(signal.rate)))
    return cut_from(None, replace(signal, values=values))


def _compared(stimulus: Stimulus, output: Waveform, given: Signal) -> Comparison:
    """Any hum in the output is set apart, as it is where hansim adds it."""
    found = freed(compare(stimulus, output), 0.0)
    mains = [f for f in _MAINS if f < min(stimulus.bandwidth, given.rate / 2)]
    if not mains or stimulus.electrode_gain is None or np.ptp(found.times) < _HUM_SECONDS:
        return found
    peak, frequency = max((amplitude_left(found, f), f) for f in mains)
    if peak / math.sqrt(2) < _HUM_SHARE * rms(found.error):
        return found
    return freed(compare(replace(stimulus, added=(("hum", frequency),)), output), 0.0)
