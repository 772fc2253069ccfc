"""Run an encoder's netlist in ngspice, and take trigger times from its output."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from hansim.base.errors import CircuitError
from hansim.base.units import format_quantity
from hansim.blocks.encoders.encoding import Encoding, lead_in
from hansim.model.result import Trace
from hansim.signals.crossings import PIECE_OVERLAP, level_crossings
from hansim.signals.events import Events
from hansim.signals.waveform import Waveform
from hansim.spice.deck import SolverSettings, transient_deck
from hansim.spice.netlist import Netlist
from hansim.spice.parts import element_values
from hansim.spice.rawfile import RawPlot
from hansim.spice.runner import simulate
from hansim.spice.sources import with_waveform
from hansim.spice.vectors import node_vector, read_trace, supply_power


@dataclass(frozen=True)
class Idle:
    """How a modulator runs with no input: z swings by ±`level` volts about `threshold`."""

    frequency: float
    level: float
    threshold: float = 0.0


@dataclass(frozen=True)
class Circuit:
    """A modulator's netlist. `timeout` gives the seconds allowed to simulate a span.

    The signal drives `source`. The vector `probe` is z, and `integrator` is y, where it is known.
    """

    netlist: Netlist
    bandwidth: float
    timeout: Callable[[float], float]
    source: str = "Vin"
    probe: str = "v(z)"
    integrator: str | None = "v(y)"
    warnings: tuple[str, ...] = ()

    @property
    def lead(self) -> float:
        """Seconds that it runs before the signal's span."""
        return lead_in(self.bandwidth)

    def with_netlist(self, netlist: Netlist) -> Self:
        """The same circuit with additions that leave what was measured of it true."""
        changed = copy.copy(self)
        changed.__dict__["netlist"] = netlist
        return changed

    def idle(self, settings: SolverSettings) -> Idle:
        """A short run at zero input, which also shows early whether the circuit works at all."""
        span = 4 * lead_in(self.bandwidth)
        deck = transient_deck(self.netlist, span, settings, [self.probe])
        with simulate(deck, self.timeout(span), "ngspice, at zero input") as run:
            times, z = run.plot.read("time", self.probe)
        edges = level_crossings(times, z).between(lead_in(self.bandwidth), span).times
        if len(edges) < 3:
            raise CircuitError(
                f"The circuit does not oscillate, or far too slowly for a bandwidth of "
                f"{self.bandwidth:g} Hz: at zero input z switched {len(edges)} times in "
                f"{format_quantity(span, 's')}, and ended at {z[-1]:.3g} V. Check that the supply "
                "leaves the op-amps room to swing past the trigger's thresholds (z·Rin/Rfb), and "
                "that Rint·Cint is not too long. With a vendor's model, check its --pins too."
            )
        cycles = (len(edges) - 1) // 2
        plateaus = np.interp((edges[:-1] + edges[1:]) / 2, times, z)
        return Idle(cycles / (edges[2 * cycles] - edges[0]), float(np.abs(plateaus).mean()))

    def encode(
        self,
        u: Waveform,
        span: tuple[float, float],
        settings: SolverSettings,
        idle: Idle,
        label: str,
        close_up: tuple[float, float] | None = None,
        save: tuple[str, ...] = (),
    ) -> Encoding:
        """Drive the input with `u`. Everything comes back on its clock, and within `span`."""
        zero, stop = span[0] - self.lead, span[1] + lead_in(self.bandwidth) / 10
        saved = [node_vector(self.netlist, node) for node in save]
        supplies = self._supplies()
        shown = {"z": self.probe} | ({"y": self.integrator} if self.integrator else {})
        driven = with_waveform(self.netlist, self.source, u, zero, stop, settings.max_step)
        vectors = [*shown.values(), *supplies, *saved]
        deck = transient_deck(driven, round(stop - zero, 9), settings, vectors)
        with simulate(deck, self.timeout(stop - zero), label) as run:
            near: dict[str, Trace] = {}
            if close_up:
                near = {n: read_trace(run.plot, v, zero, close_up) for n, v in shown.items()}
            power = supply_power(run.plot, supplies) if supplies else 0.0
            return Encoding(
                _edges(run.plot, self.probe, idle.threshold, zero).between(*span),
                idle.frequency,
                power if power > 0 else None,
                near,
                {vector: read_trace(run.plot, vector, zero, span) for vector in saved},
                deck.files(),
                self.warnings + run.warnings,
            )

    def _supplies(self) -> dict[str, float]:
        """Each supply's current vector and voltage; none at all unless every one is steady."""
        sources = {card.name for card in self.netlist.top_level_cards() if card.name[0] == "v"}
        steady = {card.name: volts for card, volts in element_values(self.netlist, "v")}
        if sources - {*steady, self.source.lower()}:
            return {}
        return {
            f"i({n})": volts for n, volts in steady.items() if volts and n != self.source.lower()
        }


def _edges(plot: RawPlot, probe: str, threshold: float, zero: float) -> Events:
    pieces = plot.pieces("time", probe, overlap=PIECE_OVERLAP)
    found = [level_crossings(times, z, threshold) for times, z in pieces]
    times = zero + np.concatenate([events.times for events in found])
    return Events(times, np.concatenate([events.levels for events in found]))
