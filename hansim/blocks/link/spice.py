"""The spice engine: netlists/link.cir at carrier level, a piece at a time."""

import math

import numpy as np

from hansim.base.compiled import Array
from hansim.base.findings import Findings
from hansim.base.parallel import core_count
from hansim.blocks.link.parts import STEP, value
from hansim.blocks.link.pieces import Piece, Pulses, cut, paired, run_all
from hansim.blocks.link.scene import Scene, Sender
from hansim.blocks.link.settings import LinkSettings
from hansim.signals.crossings import level_crossings
from hansim.signals.waveform import piece_matrix
from hansim.spice.builtin import builtin_netlist
from hansim.spice.deck import SolverSettings
from hansim.spice.netlist import Netlist, number
from hansim.spice.rawfile import RawPlot
from hansim.spice.solve import Solver
from hansim.spice.sources import with_table

# Steps to a cycle of the highest carrier. With this fraction, no low harmonic of the carrier
# folds back near it, or near zero.
_RUNGS = ((16.382, 1e-3), (24.382, 1e-4), (36.382, 3e-5), (54.382, 1e-5))
_FIRST_RUNG_RESOLVES_DB = -100.0
_SHORTEST_PIECE, _LONGEST_PIECE = 0.01, 0.08
_ALLOWED_SECONDS_PER_SECOND = 5000


def ladder(scene: Scene, expected_db: float = 0.0) -> list[SolverSettings]:
    """The step is even, as the filter's tuning needs: chgtol stops the solver from choosing it."""
    highest = max(sender.carrier for sender in scene.senders)
    # The first rung is too coarse for the limiter's harmonics, or to resolve a very small E.
    first = int(scene.modulation == "fm" or expected_db < _FIRST_RUNG_RESOLVES_DB)
    return [
        SolverSettings(float(f"{1 / (steps * highest):.5g}"), f"reltol={tol:g} chgtol=1 itl4=100")
        for steps, tol in _RUNGS[first:]
    ]


def receive(scene: Scene, solver: Solver) -> Findings:
    """The pulses of the whole span. Only one piece's raw data to a core exists at a time."""
    length, cores = scene.span[1] - scene.span[0], max(2, core_count())
    count = cores * math.ceil(length / _LONGEST_PIECE / cores)
    pieces = cut(scene, max(1, min(count, int(length / _SHORTEST_PIECE))))
    warnings: list[str] = []

    def pulses_of(piece: Piece) -> Pulses:
        found = run_piece(scene, piece, solver)
        warnings.extend(found.warnings)
        return found.value

    return Findings(run_all(pulses_of, pieces, "ngspice, the link"), warnings=sorted(warnings))


def run_piece(scene: Scene, piece: Piece, solver: Solver) -> Findings:
    """Findings whose value is the piece's `Pulses`."""

    def read(plot: RawPlot) -> Pulses:
        times, d, q = plot.read("time", "v(d)", "v(q)")
        d = d[times >= piece.start - piece.zero]
        return Pulses(*paired(level_crossings(times, q), piece), (float(d.min()), float(d.max())))

    netlist, length = (
        build(scene, piece, solver.settings.max_step),
        round((piece.count - 1) * STEP, 9),
    )
    allowed, own = _ALLOWED_SECONDS_PER_SECOND * length, (piece.start, piece.stop)
    return solver.run(netlist, length, ["v(d)", "v(q)"], read, allowed, piece.zero, own)


def outline(link: LinkSettings) -> Netlist:
    """With a link's choice of blocks, and no signal, as its schematics show it."""
    carrier, am = {"carrier": link.carrier}, link.modulation == "am"
    depth = {"rest": link.am_rest} if am else {"deviation": link.deviation}
    netlist = _as_block(builtin_netlist("link"), "Xmodulator", link.modulation, **carrier, **depth)
    netlist = _as_block(netlist, "Xchannel", link.medium)
    netlist = _as_block(netlist, "Xfilter", "ceramic", centre=link.carrier)
    if not am:
        netlist = _as_block(netlist, "Xdetector", "fm_detector", **carrier)
    thresholds = {"low": link.threshold_low, "high": link.threshold_high}
    netlist = _as_block(netlist, "Xschmitt", "schmitt", **thresholds)
    return netlist if link.agc else _with_agc_bypassed(netlist)


def build(scene: Scene, piece: Piece, step: float) -> Netlist:
    """The netlist of one piece. Its time 0 is the piece's `zero`."""
    netlist = builtin_netlist("link").without(".options")
    netlist = netlist.replacing("Vz", f"* z is from {piece.zero:.9f} s on the record's clock")
    netlist = _with_senders(netlist, scene, piece)
    netlist = _with_receiver(_with_channel(netlist, scene, piece), scene, piece, step)
    ports = ["z", *(f"z{k}" for k in range(1, len(scene.senders)))]
    columns = [_z(piece.edges_of(sender), piece.count) for sender in scene.senders]
    if scene.noise:
        noise = scene.noise_samples(piece.first - 1, piece.count + 2)
        # Straight lines between samples take a little from each frequency. This gives it back.
        noise = noise[1:-1] - np.diff(noise, 2) / 12
        ports, columns = [*ports, "noise_i", "noise_q"], [*columns, noise.real, noise.imag]
    ports = [f"%vd({port} 0)" for port in ports]
    return with_table(netlist, "drive", ports, STEP, np.column_stack(columns), digits=7)


def _z(edges: Array, count: int) -> Array:
    """Each edge is spread over four samples by a cubic B-spline, which keeps its time exactly and
    gives it one shape wherever it falls between them."""
    places = edges / STEP + 0.5
    whole, swings = places.astype(int), 2 * (-1.0) ** np.arange(len(edges))
    weights = np.vander(places - whole, 4, increasing=True) @ piece_matrix(3).T
    changes = np.zeros(count + 3)
    np.add.at(changes, whole[:, None] + np.arange(-1, 3), swings[:, None] * weights)
    return value("shaper", "level") * (np.cumsum(changes[:count]) - 1).round(12)


def _as_block(netlist: Netlist, instance: str, block: str, **values: float) -> Netlist:
    """The instance as another subcircuit with the same pins, and with these values."""
    pins = [word for word in netlist.element(instance).words if "=" not in word][:-1]
    return netlist.replacing(instance, _card(" ".join(pins), block, values))


def _with_agc_bypassed(netlist: Netlist) -> Netlist:
    return netlist.replacing("Xagc", "Ebypass steady 0 tuned 0 1")


def _card(pins: str, block: str, values: dict[str, float]) -> str:
    return " ".join([pins, block, *(f"{name}={number(v)}" for name, v in values.items())])


def _with_senders(netlist: Netlist, scene: Scene, piece: Piece) -> Netlist:
    def values(sender: Sender) -> dict[str, float]:
        own = {"rest": scene.rest} if scene.modulation == "am" else {"deviation": scene.deviation}
        return own | {
            "carrier": sender.carrier,
            "phase": scene.phase_at(sender, piece.zero),
            "amplitude": sender.level * scene.amplitude,
        }

    wanted, *others = scene.senders
    netlist = _as_block(netlist, "Xmodulator", scene.modulation, **values(wanted))
    chain = ["others", *(f"others{k}" for k in range(1, len(others))), "0"]
    for k, sender in enumerate(others, 1):
        pins = f"Xmodulator{k} s{k} {chain[k - 1]} {chain[k]}"
        netlist = netlist.without("Vothers").plus(
            f"Xshaper{k} z{k} s{k} shaper", _card(pins, scene.modulation, values(sender))
        )
    return netlist


def _with_channel(netlist: Netlist, scene: Scene, piece: Piece) -> Netlist:
    netlist = _as_block(netlist, "Xchannel", scene.channel)
    (start, stop), (first, last) = scene.span, scene.contact
    contact = f"Vcontact contact 0 {number(first)}"
    if first != last:
        # A formula, since a PWL source's breakpoints would break the even step.
        share = f"min(max((time+({number(piece.zero - start)}))/{number(stop - start)},0),1)"
        contact = f"Bcontact contact 0 V={number(first)}+({number(last - first)})*{share}"
    netlist = netlist.replacing("Vcontact", contact)
    if not scene.noise:
        return netlist
    phase = 2 * np.pi * (scene.carrier * piece.first * STEP % 1)
    values = {"carrier": scene.carrier, "phase": phase}
    return netlist.replacing("Vnoise", _card("Xnoise noise_i noise_q noise", "generator", values))


def _with_receiver(netlist: Netlist, scene: Scene, piece: Piece, step: float) -> Netlist:
    netlist = _as_block(
        netlist, "Xfilter", "ceramic", centre=scene.carrier, gain=scene.filter_gain, step=step
    )
    if scene.agc:
        start = scene.share_at(piece.zero)
        netlist = _as_block(netlist, "Xagc", "agc", level=scene.level, start=start)
    else:
        netlist = _with_agc_bypassed(netlist)
    if scene.modulation == "fm":
        netlist = _as_block(netlist, "Xdetector", "fm_detector", carrier=scene.carrier, step=step)
    low, high = scene.thresholds
    return _as_block(netlist, "Xschmitt", "schmitt", low=low, high=high)
