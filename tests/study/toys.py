"""A system whose answers are known in closed form, and that misbehaves on request."""

import os
import time
from pathlib import Path
from typing import ClassVar

import numpy as np

from hansim import CircuitError, Signal, SimulatorError
from hansim.base.parameters import choice, quantity
from hansim.model.result import SolverCheck
from hansim.model.system import System
from hansim.signals.events import Events

SIGNAL = Signal(np.sin(np.arange(100) / 5), 100.0)


class Divider(System):
    """gain = R2/(R1 + R2), and offset = a + 2b. Boards with a > `edge` do as `trouble` says."""

    name: ClassVar[str] = "divider"
    engines: ClassVar[dict] = {"spice": 10.0, "fast": 10.0, "ideal": 10.0}

    R1: float = quantity(1e3, "Ω", "the upper resistor")
    R2: float = quantity(1e3, "Ω", "the lower resistor")
    a: float = quantity(0, "V", "one offset", -10, 10)
    b: float = quantity(0, "V", "another, which counts twice", -10, 10)
    edge: float = quantity(9, "V", "where trouble starts", -10, 10)
    bias: float = quantity(0, "", "the fast engine's error in gain", -1, 1)
    pause: float = quantity(0, "s", "how long a run takes", 0, 10)
    trouble: str = choice(
        ("stall", "hang", "warn", "diverge", "simulator", "crash", "extra"), "what goes wrong"
    )

    def _stimulus(self, signal, job):
        return _Nothing()

    def _run(self, stimulus, job):
        time.sleep(self.pause)
        if log := os.environ.get("DIVIDER_LOG"):
            with Path(log).open("a") as file:
                file.write(f"{os.getpid()} {job.engine}\n")
        bias = self.bias if job.engine == "fast" else 0
        job.measure("gain", self.R2 / (self.R1 + self.R2) * (1 + bias), "Gain")
        job.measure("offset_v", self.a + 2 * self.b, "Offset")
        job.measure("error_db", -100 + 100 * self.a**2, "E")
        job.measure("noise_v", np.random.default_rng(job.seed).normal(), "Noise")
        if self.a > self.edge:
            self._misbehave(job)
        return job.result(None, None, np.zeros(1), Events(np.zeros(0), np.zeros(0)))

    def _misbehave(self, job):
        if self.trouble == "stall":
            raise CircuitError(f"=It does not oscillate, at {self.a:.3f} V.")
        if self.trouble == "simulator" and "DIVIDER_MENDED" not in os.environ:
            raise SimulatorError("ngspice was killed by signal 9.")
        if self.trouble == "hang":
            time.sleep(3600)
        if self.trouble == "crash" and os.getpid() != int(os.environ["DIVIDER_SPARED"]):
            os._exit(7)
        if self.trouble == "extra":
            job.measure("extra", 1, "Extra")
        if self.trouble in ("warn", "diverge"):
            job.warnings.append(f"It lies outside the calibration by {self.a:.3f} V.")
        if self.trouble == "diverge":
            job.solver = SolverCheck(-50.0, False, "")


class _Nothing:
    warnings = ()

    def describe(self):
        return {}
