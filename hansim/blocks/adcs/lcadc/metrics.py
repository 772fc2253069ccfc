"""What the converter's own scores leave out: a loop that falls behind, and the front end."""

import numpy as np

from hansim.base.units import format_quantity
from hansim.blocks.adcs.lcadc import charts
from hansim.blocks.adcs.lcadc.front_end import FrontEnd
from hansim.blocks.adcs.lcadc.loop import Crossings, Loop
from hansim.fidelity.fit import rms
from hansim.fidelity.score import MAX_DELAY, Comparison, compare
from hansim.model.job import Job
from hansim.signals.stimulus import Stimulus


def measure_lag(job: Job, crossings: Crossings, x: Stimulus, loop: Loop) -> None:
    """Slope overload: the input has left the new window before the comparators look at it."""
    codes = (x.waveform(crossings.times) + loop.full_scale) / loop.lsb
    if loop.errors is not None:
        codes = np.interp(codes, np.arange(len(loop.errors)) + loop.errors, range(len(loop.errors)))
    half = crossings.widths[1:] / 2
    beyond = np.abs(codes - crossings.codes[1:] - half) - half - loop.hysteresis / 2
    late = beyond > 1e-6
    job.measure("overloaded_events", late.sum(), "Events in slope overload")
    # A loop that is under an LSB behind has caught up by its next event.
    if beyond.max() > 1:
        fastest = format_quantity(loop.coarse_step * loop.lsb / loop.delay, "V/s", 3)
        job.warnings.append(
            f"Slope overload: the loop is too slow for this signal. It follows at most {fastest}, "
            f"and fell up to {beyond.max():.3g} LSB behind, near "
            f"{crossings.times[beyond.argmax()]:.3f} s. The scores count that error. Lower delay "
            "or bits, or raise coarse_step."
        )


def measure_front_end(
    job: Job, front_end: FrontEnd, source: Stimulus, converted: Comparison
) -> None:
    """Score the front end alone, and with the converter, against what the electrodes gave."""
    max_delay = MAX_DELAY + min(front_end.lowpass, 4 / source.bandwidth)
    times = converted.times
    times = times[(times > times[0] + max_delay) & (times < times[-1] - max_delay)]
    alone = compare(source, converted.stimulus.waveform, times, max_delay)
    both = compare(source, converted.decoded, times, max_delay)
    spread = float(np.std(source.waveform(times)))
    job.measure("front_end_gain", alone.fit.gain, "Front end: gain")
    job.measure("front_end_delay_s", alone.fit.delay, "Front end: delay")
    job.measure("front_end_prdn_percent", 100 * rms(alone.error) / spread, "Front end: PRDN")
    job.measure("overall_prdn_percent", 100 * rms(both.error) / spread, "PRDN with the front end")
    if not job.brief:
        job.charts.append(charts.front_end(alone))
