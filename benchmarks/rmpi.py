"""The integrator: its fast engine against ngspice, and its basis pursuit against HiGHS."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import linprog

from benchmarks.harness import Measurement, seconds
from hansim import Rmpi
from hansim.blocks.adcs.rmpi.bases import fourier_basis
from hansim.blocks.adcs.rmpi.fast import acquire_fast
from hansim.blocks.adcs.rmpi.pursuit import basis_pursuit
from hansim.blocks.adcs.rmpi.response import snr_db
from hansim.blocks.adcs.rmpi.spice import ladder, run_bank
from hansim.papers.mangia_trials import PERIOD, draw_trials, paper_bank
from hansim.spice.solve import Solver


def run() -> Iterator[Measurement]:
    trial = next(draw_trials(1, seed=0)).shortened(100)
    bank, drive, settings = paper_bank(Rmpi()), trial.drive, ladder(PERIOD)[0]
    readouts = []
    spice = seconds(lambda: readouts.append(run_bank(bank, [drive], Solver(settings))[0]))
    fast = seconds(lambda: acquire_fast(bank, drive), repeats=50)
    yield Measurement(
        "fast against spice, acquiring",
        spice / fast,
        "times faster",
        f"60 channels of 100 steps: {spice:.2f} s in ngspice on all cores, {1e3 * fast:.3f} ms "
        "on one",
        at_least=1000,
    )
    y = acquire_fast(bank, drive).volts[0]
    agreement = float(snr_db(readouts[0].volts[0], y))
    yield Measurement("fast against spice", agreement, "dB", "the same run", at_least=100)

    matrix = trial.chips[0] @ fourier_basis(100).atoms
    ours = seconds(lambda: basis_pursuit(matrix, y), repeats=20)
    highs = seconds(lambda: linprog(np.ones(200), A_eq=np.hstack([matrix, -matrix]), b_eq=y), 10)
    detail = f"60 measurements of 100 atoms: {1e3 * highs:.1f} ms against {1e3 * ours:.2f} ms"
    yield Measurement("basis pursuit against HiGHS", highs / ours, "times faster", detail)
