"""Drive a netlist from tables of numbers.

A PWL source takes time quadratic in its length, so these use XSPICE's filesource, which is linear.
"""

from collections.abc import Sequence

import numpy as np

from hansim.signals.waveform import Waveform
from hansim.spice.netlist import Netlist, number

_ROWS_AT_ONCE = 50_000


def with_table(
    netlist: Netlist,
    name: str,
    ports: Sequence[str],
    step: float,
    table: np.ndarray,
    digits: int = 13,
) -> Netlist:
    """Drive each port, such as "%vd(u 0)" or "%id(a b)", from its column of `table`.

    Row k is the value at time k * step, and ngspice joins the rows with straight lines.
    """
    # The source drops to zero when its data ends, so the last row is held far past any run's end.
    guard = np.concatenate([[1e6], table[-1]])
    row_format = "%.12g" + f" %.{digits}g" * len(ports) + "\n"
    pieces = []
    for first in range(0, len(table), _ROWS_AT_ONCE):
        part = table[first : first + _ROWS_AT_ONCE]
        rows = np.column_stack([(first + np.arange(len(part))) * step, part])
        pieces.append((row_format * len(rows) % tuple(rows.ravel().tolist())).encode())
    pieces.append((row_format % tuple(guard)).encode())
    file = f"{name.lower()}.txt"
    zeros, ones = " ".join("0" * len(ports)), " ".join("1" * len(ports))
    return netlist.plus(
        f"A{name} [{' '.join(ports)}] {name}_table",
        f'.model {name}_table filesource(file="{file}" amploffset=[{zeros}] amplscale=[{ones}])',
        files={file: b"".join(pieces)},
    )


def with_waveform(
    netlist: Netlist, source: str, waveform: Waveform, start: float, stop: float, step: float
) -> Netlist:
    """Put a smooth waveform in place of a voltage source. Its time `start` is the run's time 0."""
    _, plus, minus, *_ = netlist.element(source).words
    times = np.minimum(start + np.arange(int((stop - start) / step) + 2) * step, waveform.stop)
    # Straight lines between samples cut every curve short by step**2 / 12 of its curvature.
    values = waveform(times) - step**2 / 12 * waveform.derivative().derivative()(times)
    comment = f"* {source} is the input, from {number(round(start, 9))} s on the record's clock"
    return with_table(
        netlist.replacing(source, comment), "input", [f"%vd({plus} {minus})"], step, values[:, None]
    )
