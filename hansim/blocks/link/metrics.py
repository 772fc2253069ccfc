"""The link's own metrics, and the score of each of several sensors."""

import math
from collections.abc import Sequence

import numpy as np

from hansim.base.units import decibels
from hansim.blocks.decoders.gaps import bridged
from hansim.blocks.link import parts
from hansim.blocks.link.counter import measure_rate
from hansim.blocks.link.sensor import Reception, Sensor
from hansim.model.job import Job


def measure_link(job: Job, sensor: Sensor, reception: Reception) -> None:
    scene, repaired = sensor.scene, reception.repaired
    longest = float(np.diff(bridged(repaired.events, repaired.gaps).times).max())
    measure_rate(job, reception.times, longest, sensor.link.clock)
    if sensor.encoding.supply_power is not None:
        job.measure("supply_power_w", sensor.encoding.supply_power, "The encoder's supply power")
    if job.engine == "ideal":
        return
    job.measure("jitter_s", float(np.std(reception.match.offsets)), "Pulse jitter, rms")
    gain, _ = parts.channel_gains(scene.channel, scene.carrier, min(scene.contact))
    job.measure("channel_gain_db", decibels(abs(gain)), "Channel's gain, at its lowest")
    if scene.noise:
        job.measure("noise_v", scene.noise_rms, "Noise source, rms")
        in_band = scene.noise * parts.value("ceramic", "width") / scene.noise_bandwidth
        useful = parts.carrier_harmonic(scene.modulation, 1) / parts.carrier_rms(scene.modulation)
        # The noise is set against a tight contact, and stays when the contact loosens.
        loosest = min(map(scene.share_at, scene.span))
        ratio = decibels(loosest * useful / math.sqrt(2 * in_band))
        job.measure("carrier_to_noise_db", ratio, "Carrier to noise in the filter's band")


def measure_network(
    job: Job, network: Sequence[tuple[Sensor, Job]], receptions: Sequence[Reception]
) -> None:
    job.details["sensors"] = []
    for number, ((sensor, own), reception) in enumerate(zip(network, receptions, strict=True), 1):
        error_db = reception.comparison.error_db
        job.measure(f"sensor{number}_error_db", error_db, f"E of sensor {number}")
        job.details["sensors"].append(
            {
                "carrier_hz": sensor.scene.carrier,
                "lead": sensor.stimulus.signal.name,
                "error_db": error_db,
                "floor_db": own.solver.floor_db if own.solver else None,
            }
        )
        if own is not job:
            notes = [note for note in own.warnings if note not in job.warnings]
            job.warnings += [f"Sensor {number}: {n}" for n in notes + reception.repaired.notes()]
    worst = max(reception.comparison.error_db for reception in receptions)
    job.measure("worst_sensor_error_db", worst, "E of the worst sensor")
