"""Carry every sensor's edges, and make one result of it."""

import math
from collections.abc import Sequence

import numpy as np

from hansim.core.errors import InputError
from hansim.core.job import Job
from hansim.core.result import Result
from hansim.core.units import decibels
from hansim.fidelity.score import measure, scored_result
from hansim.link import charts, parts
from hansim.link.budget import measure_budget
from hansim.link.counter import measure_rate
from hansim.link.engines import CLOSE_UP_NODES, carry, combined
from hansim.link.pieces import Pulses
from hansim.link.sensor import Reception, Sensor
from hansim.spice.builtin import builtin_netlist
from hansim.spice.deck import DECK_FILE
from hansim.spice.vectors import node_vector
from hansim.tem import charts as encoder_charts
from hansim.tem.gaps import bridged

_ENCODER_DECK = "encoder.cir"
_SHARED_NODES = ("z",)


def link_nodes(save: Sequence[str]) -> tuple[list[str], tuple[str, ...]]:
    """The nodes to save that are the link's, and the rest, which are left to the encoder."""
    ours, rest = [], []
    for node in save:
        try:
            name = node_vector(builtin_netlist("link"), node)[2:-1]
        except InputError:
            name = ""
        if name and name not in _SHARED_NODES:
            ours.append(name)
        else:
            rest.append(node)
    return ours, tuple(rest)


def run_sensors(network: Sequence[tuple[Sensor, Job]], saved: Sequence[str]) -> Result:
    """The result is the first sensor's, with a score for each of the others."""
    (sensor, job), sensors = network[0], [sensor for sensor, _ in network]
    reception, near = _carry(sensor, job, [] if job.brief else [*CLOSE_UP_NODES, *saved])
    receptions = [reception] + [_carry(*other, [])[0] for other in network[1:]]
    events = reception.repaired.events
    measure(job, reception.comparison)
    sensor.link._measure_events(job, events, sensor.encoding.idle_frequency)
    reception.repaired.report(job, sensor.link.bandwidth)
    _measure_link(job, sensor, reception)
    if len(network) > 1:
        _measure_network(job, network, receptions)
    if near and near.files:
        job.files.update({_ENCODER_DECK: job.files[DECK_FILE], **near.files})
        job.traces.update({f"v({node})": near.traces[node] for node in saved})
    if not job.brief:
        measure_budget(job, sensor, reception)
        if len(network) > 1:
            job.charts.append(charts.leads(sensors, receptions))
        if near:
            job.charts += [charts.stages(near, sensor), charts.timing(sensor, reception)]
        if near and (sensor.scene.noise or len(sensor.scene.senders) > 1):
            job.charts.append(charts.disturbances(sensor))
        job.charts.append(encoder_charts.close_up(sensor.stimulus.waveform, sensor.encoding))
        job.charts.append(encoder_charts.intervals(events, sensor.link.bandwidth))
    return scored_result(job, reception.comparison, events)


def _carry(sensor: Sensor, job: Job, nodes: Sequence[str]) -> tuple[Reception, Pulses | None]:
    encoder = job.solver
    reception, near = carry(sensor, job, nodes)
    if encoder and job.solver:
        job.solver = combined(encoder, job.solver, reception.comparison.error_db)
    return reception, near


def _measure_link(job: Job, sensor: Sensor, reception: Reception) -> None:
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
        ratio = decibels(useful / math.sqrt(2 * in_band))
        job.measure("carrier_to_noise_db", ratio, "Carrier to noise in the filter's band")


def _measure_network(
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
