"""The paper's Fig. 1: several sensors on one body, each with its own lead and its own carrier."""

import math
from typing import TYPE_CHECKING

import numpy as np

from hansim.blocks.link.counter import require_clock
from hansim.blocks.link.scene import Scene, Sender
from hansim.blocks.link.sensor import Sensor
from hansim.model.job import Job
from hansim.signals.example import example_ecg
from hansim.signals.signal import Signal
from hansim.signals.stimulus import Stimulus

if TYPE_CHECKING:
    from hansim.systems.link import Link

# The paper's interferer is a sensor at zero input, with this many pulses a second.
_INTERFERER_RATE = 2000.0
_STAND_INS_APART = 23.0


def build_sensors(link: "Link", stimulus: Stimulus, job: Job) -> list[tuple[Sensor, Job]]:
    """Each sensor, encoded, and the job that holds its solver check. The first has `job` itself."""
    jobs = [job] + [
        Job(job.system, job.engine, job.params, job.seed + k, brief=True)
        for k in range(1, link.sensors)
    ]
    stimuli = [stimulus] + [_lead(link, stimulus, job, k, jobs[k]) for k in range(1, link.sensors)]
    encodings = [link._encode(*pair) for pair in zip(stimuli, jobs, strict=True)]
    senders = [
        Sender(carrier, encoding.events.times)
        for carrier, encoding in zip(link._carriers(), encodings, strict=True)
    ]
    for sender in senders:
        require_clock(sender.edges, link.clock)
    if link.interferer is not None and job.engine != "ideal":
        count = math.ceil((stimulus.stop - stimulus.start) * _INTERFERER_RATE)
        edges = stimulus.start + np.arange(count) / _INTERFERER_RATE
        senders.append(Sender(link.interferer, edges, 10 ** (link.interferer_db / 20)))
    # The receiver's levels and the decoder are set for the board as designed.
    idle = job.nominal.metrics["idle_frequency_hz"] if job.nominal else encodings[0].idle_frequency
    scenes = [_scene(link, senders, k, stimulus, idle, job.seed) for k in range(link.sensors)]
    return [
        (Sensor(link, stimuli[k], encodings[k], scenes[k], idle), jobs[k])
        for k in range(link.sensors)
    ]


def _scene(
    link: "Link", senders: list[Sender], wanted: int, stimulus: Stimulus, idle: float, seed: int
) -> Scene:
    return Scene(
        senders=(senders[wanted], *senders[:wanted], *senders[wanted + 1 :]),
        span=(stimulus.start, stimulus.stop),
        pulse_rate=2 * idle,
        modulation=link.modulation,
        rest=link.am_rest,
        deviation=link.deviation,
        channel=link.medium,
        contact=(link.contact, link.final_contact or link.contact),
        agc=link.agc,
        thresholds=(link.threshold_low, link.threshold_high),
        noise=0.0 if link.noise_db is None else 10 ** (link.noise_db / 10),
        noise_bandwidth=link.noise_bandwidth,
        seed=(seed, wanted + 1),
    )


def _lead(link: "Link", first: Stimulus, job: Job, place: int, own_job: Job) -> Stimulus:
    if place <= len(job.leads):
        lead = job.leads[place - 1].window(first.start, first.signal.duration)
        stimulus = link._stimulus(lead, own_job)
        job.warnings += stimulus.warnings
        return stimulus
    job.warnings.append(
        f"There are leads for only {len(job.leads) + 1} of the {link.sensors} sensors. The rest "
        "send other parts of the built-in ECG."
    )
    ecg = example_ecg()
    values = np.roll(ecg.values, -round(place * _STAND_INS_APART * ecg.rate))
    values = np.resize(values, math.ceil((first.stop - first.start) * ecg.rate - 1e-6) + 1)
    stand_in = Signal(
        values, ecg.rate, first.start, unit=ecg.unit, name="stand-in", source=ecg.source
    )
    return link.with_params({"input_gain": None})._stimulus(stand_in, own_job)
