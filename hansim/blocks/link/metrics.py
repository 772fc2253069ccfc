"""The link's own metrics, and the score of each of several sensors."""

import math
from collections.abc import Sequence

import numpy as np

from hansim.base.findings import Findings, Headline, Metric, measured
from hansim.base.units import decibels
from hansim.blocks.decoders.gaps import bridged
from hansim.blocks.link import charts, parts
from hansim.blocks.link.counter import rate_metrics
from hansim.blocks.link.sensor import Reception


def measure_link(reception: Reception, engine: str) -> Findings:
    scene, repaired = reception.sensor.scene, reception.repaired
    longest = float(np.diff(bridged(repaired.events, repaired.gaps).times).max())
    metrics = rate_metrics(reception.times, longest, reception.sensor.link.clock)
    if engine == "ideal":
        return measured(*metrics)
    gain, _ = parts.channel_gains(scene.channel, scene.carrier, min(scene.contact))
    metrics += [
        Metric("jitter_s", np.std(reception.match.offsets), "Pulse jitter, rms"),
        Metric("channel_gain_db", decibels(abs(gain)), "Channel's gain, at its lowest"),
    ]
    if scene.noise:
        in_band = scene.noise * parts.value("ceramic", "width") / scene.noise_bandwidth
        useful = parts.carrier_harmonic(scene.modulation, 1) / parts.carrier_rms(scene.modulation)
        # The noise is set against a tight contact, and stays when the contact loosens.
        loosest = min(map(scene.share_at, scene.span))
        ratio = decibels(loosest * useful / math.sqrt(2 * in_band))
        metrics += [
            Metric("noise_v", scene.noise_rms, "Noise source, rms"),
            Metric("carrier_to_noise_db", ratio, "Carrier to noise in the filter's band"),
        ]
    return measured(*metrics)


def measure_network(
    first: Reception, scores: Findings, neighbours: Sequence[Findings], brief: bool
) -> Findings:
    """`scores` are the first sensor's. Each of the `neighbours` has its reception as its value."""
    receptions = [first, *(found.value for found in neighbours)]
    comparisons = [scores.value, *(reception.compare() for reception in receptions[1:])]
    rows = [
        {
            "carrier_hz": reception.sensor.scene.carrier,
            "lead": comparison.stimulus.signal.name,
            "error_db": comparison.error_db,
            "floor_db": found.solver.floor_db if found.solver else None,
        }
        for reception, comparison, found in zip(
            receptions, comparisons, [scores, *neighbours], strict=True
        )
    ]
    errors = [comparison.error_db for comparison in comparisons]
    return measured(
        *(
            Metric(f"sensor{n}_error_db", e, f"E of sensor {n}", Headline())
            for n, e in enumerate(errors, 1)
        ),
        Metric("worst_sensor_error_db", max(errors), "E of the worst sensor", Headline()),
        warnings=[
            f"Sensor {number}: {note}"
            for number, found in enumerate(neighbours, 2)
            for note in [*found.warnings, *found.value.repaired.notes()]
            if note not in first.sensor.sent.warnings
        ],
        charts=[] if brief else [charts.leads(receptions, comparisons)],
        details={"sensors": rows},
    )
