"""Clocks whose every edge the solver lands on.

Long PULSE and PWL sources silently lose breakpoints, so these use XSPICE's d_source.
ngspice 39 lands on both ends of an edge, but 41 only on its start, and then takes a full step.
"""

from collections.abc import Sequence

import numpy as np

from hansim.base.compiled import Array
from hansim.base.errors import SimulatorError
from hansim.spice.netlist import Netlist, number


def with_clocks(
    netlist: Netlist, name: str, nodes: Sequence[str], times: Array, levels: np.ndarray, edge: float
) -> Netlist:
    """Drive each node to 0 V or 1 V from its column of `levels`.

    Row k begins to take hold at `times[k]`, and takes `edge` seconds. The first time is 0.
    """
    words = np.where(levels, "1s", "0s").tolist()
    rows = (f"{number(time)} {' '.join(row)}\n" for time, row in zip(times, words, strict=True))
    file, bits = f"{name.lower()}.txt", " ".join(f"{node}_bit" for node in nodes)
    return netlist.plus(
        f"A{name}_bits [{bits}] {name}_bits",
        f'.model {name}_bits d_source(input_file="{file}")',
        f"A{name} [{bits}] [{' '.join(nodes)}] {name}_volts",
        f".model {name}_volts dac_bridge(out_low=0 out_high=1 "
        f"t_rise={number(edge)} t_fall={number(edge)})",
        files={file: "".join(rows).encode()},
    )


def rows_at_edges(solved: Array, edges: Array, edge: float) -> np.ndarray:
    """Where each edge begins among the times that were `solved`. It is an error to miss one."""
    slack = 1e-3 * edge
    rows = np.minimum(np.searchsorted(solved, edges - slack), len(solved) - 1)
    missed = edges[np.abs(solved[rows] - edges) > slack]
    if len(missed):
        raise SimulatorError(
            f"ngspice stepped over {len(missed)} of {len(edges)} clock edges, the first at "
            f"{missed[0]:.9g} s, so its answer cannot be trusted. Shorten the run."
        )
    return rows
