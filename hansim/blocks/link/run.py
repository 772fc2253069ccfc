"""Carry every sensor's edges, and make one result of it."""

from collections.abc import Sequence

from hansim.base.errors import InputError
from hansim.blocks.encoders import charts as encoder_charts
from hansim.blocks.encoders.metrics import measure_events
from hansim.blocks.link import charts
from hansim.blocks.link.budget import measure_budget
from hansim.blocks.link.engines import CLOSE_UP_NODES, carry, combined
from hansim.blocks.link.metrics import measure_link, measure_network
from hansim.blocks.link.pieces import Pulses
from hansim.blocks.link.sensor import Reception, Sensor
from hansim.fidelity.score import measure, scored_result
from hansim.model.job import Job
from hansim.model.result import Result
from hansim.spice.builtin import builtin_netlist
from hansim.spice.deck import DECK_FILE
from hansim.spice.vectors import node_vector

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
    measure_events(job, events, sensor.encoding.idle_frequency, sensor.link.bandwidth)
    reception.repaired.report(job, sensor.link.bandwidth)
    measure_link(job, sensor, reception)
    if len(network) > 1:
        measure_network(job, network, receptions)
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
