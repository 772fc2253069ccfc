"""Model a board near a calibrated one, from a single short run."""

from collections.abc import Mapping
from dataclasses import replace

from hansim.core.compiled import Array
from hansim.core.errors import InputError, SimulatorError
from hansim.tem.circuit import Circuit
from hansim.tem.fast.calibration import SHORT_CYCLES, Calibration, stalled
from hansim.tem.fast.model import MisfitError, mismatch, refit
from hansim.tem.fast.probe import Response, respond
from hansim.tem.spice import build_circuit

_WORST_SHARE = 1e-4
# Levels that move by less than this share of the swing leave the edges where they were.
_SAME_LEVELS = 1e-3


def nearby_vector(nominal: Calibration, values: Mapping[str, float]) -> Array | None:
    """The model's vector with these parameters set. None if it misses that board, or none works."""
    board = nominal.board
    try:
        netlist = build_circuit(board.tem.with_params(values)).netlist
        seen = _response(nominal, board.circuit.with_netlist(netlist)).seen
        model = refit(seen, nominal.model, nominal.response.seen)
    except (InputError, MisfitError):
        return None
    except SimulatorError as error:
        if stalled(error):
            return None
        raise
    off = mismatch(model, seen).volts > max(_WORST_SHARE * model.scale, 3 * nominal.check.volts)
    return None if off or model.polarity != nominal.model.polarity else model.vector


def _response(nominal: Calibration, circuit: Circuit) -> Response:
    """A user's circuit is read halfway between its levels, which a part may have moved."""
    idle, probe = nominal.board.idle, replace(nominal.probe, cycles=SHORT_CYCLES)
    response = respond(circuit, idle, probe)
    shift = (sum(response.plateaus) - sum(nominal.response.plateaus)) / 2
    if nominal.board.tem._own and abs(shift) > _SAME_LEVELS * 2 * idle.level:
        return respond(circuit, replace(idle, threshold=idle.threshold + shift), probe)
    return response
