"""Carry a sensor's edges by the run's engine."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from hansim.base.compiled import Array
from hansim.base.findings import Findings, combined, merged
from hansim.blocks.link import charts, fast, parts, spice
from hansim.blocks.link.pieces import Pulses
from hansim.blocks.link.sensor import Reception, Sensor
from hansim.model.builtin import RunContext
from hansim.spice.builtin import builtin_netlist
from hansim.spice.deck import SolverSettings
from hansim.spice.solve import Solver, SpiceCase
from hansim.spice.vectors import node_vector

_CLOSE_UP_NODES = ("z", "s", "m", "rx", "d", "q")
_CLOSE_UP_PULSES, _EXCERPT_PULSES = 4, 24


def carry(sensor: Sensor, context: RunContext) -> Findings:
    """Findings whose value is the `Reception`."""
    scene = sensor.scene
    if context.engine == "ideal":
        edges = scene.senders[0].edges
        return Findings(sensor.receive(Pulses(edges, edges + parts.pulse_area())))
    reception = sensor.receive(fast.receive(scene))
    if context.engine == "fast":
        if context.brief:
            return Findings(reception)
        near = fast.run_piece(scene, sensor.busy_piece(_CLOSE_UP_PULSES), keep=True)
        return Findings(reception, charts=charts.figures(near, reception))
    # By now a link that does not work has been refused, and not after minutes of ngspice.
    found = context.solve(LinkCase(sensor, reception.compare().error_db), save=())
    reception, solver = found.value
    return merged(
        [found] if context.brief else [found, _close_up(reception, solver, context)], reception
    )


def carry_neighbour(sensor: Sensor, encoded: Findings, context: RunContext) -> Findings:
    """The same for another sensor than the first, along with what its encoder found."""
    found = carry(sensor, replace(context, brief=True))
    whole = merged([encoded, found], found.value)
    if encoded.solver and found.solver:
        return replace(whole, solver=combined({"encoder": encoded.solver, "link": found.solver}))
    return whole


def _close_up(reception: Reception, solver: Solver, context: RunContext) -> Findings:
    """A whole run at carrier level is too large to keep, so the deck and the nodes are of this."""
    sensor, netlist = reception.sensor, builtin_netlist("link")
    saved = [node_vector(netlist, node) for node in context.save]
    solver = replace(solver, save=(*_CLOSE_UP_NODES, *saved), label="ngspice, the link in close-up")
    found = spice.run_piece(sensor.scene, sensor.busy_piece(_CLOSE_UP_PULSES), solver)
    near = replace(found.value, traces={n: found.traces[f"v({n})"] for n in _CLOSE_UP_NODES})
    traces = {vector: found.traces[vector] for vector in saved}
    return Findings(charts=charts.figures(near, reception), traces=traces, files=found.files)


@dataclass(frozen=True, eq=False)
class LinkCase(SpiceCase):
    """A whole run's value is its reception, and the solver that made it."""

    sensor: Sensor
    expected_db: float

    def ladder(self) -> Sequence[SolverSettings]:
        return spice.ladder(self.sensor.scene, self.expected_db)

    def whole(self, solver: Solver) -> Findings:
        found = spice.receive(self.sensor.scene, solver)
        return replace(found, value=(self.sensor.receive(found.value), solver))

    def error_db(self, value: tuple[Reception, Solver]) -> tuple[float, float]:
        return value[0].compare().referred(self.sensor.sent.source)

    def excerpt(self, solver: Solver) -> Array:
        busy = self.sensor.busy_piece(_EXCERPT_PULSES)
        return self.sensor.error_from_timing(
            spice.run_piece(self.sensor.scene, busy, solver).value, busy
        )
