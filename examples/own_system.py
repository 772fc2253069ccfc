"""A whole system of your own, and two designs of it side by side with a built-in one.

Run it with: python own_system.py
"""

import numpy as np

import hansim


class DeltaModulator(hansim.Block):
    """At each tick it sends one bit: whether the input lies above its running estimate."""

    gives = hansim.Events

    clock: float = hansim.quantity("4k", "Hz", "how often it decides")
    step: float = hansim.quantity("30u", "V", "how far the estimate moves")

    def apply(self, x, context):
        times = np.arange(x.start, x.stop, 1 / self.clock)
        estimate, bits = x(x.start), []
        for volts in x(times):
            bits.append(1 if volts > estimate else -1)
            estimate += self.step * bits[-1]
        return hansim.Output(hansim.Events(times, bits), {"bit_rate": self.clock})


class Accumulator(hansim.Block):
    """It adds the bits up again."""

    takes = hansim.Events

    def apply(self, x, context):
        rate = 1 / (x.times[1] - x.times[0])
        return hansim.Output(hansim.Signal(np.cumsum(x.levels), rate, x.times[0]))


class Delta(hansim.System):
    """A delta modulator that takes the ECG at its real size."""

    clock: float = hansim.quantity("4k", "Hz", "the bit rate")
    slope: float = hansim.quantity(0.12, "V/s", "the steepest input that it can follow")

    def blocks(self):
        modulator = DeltaModulator(clock=self.clock, step=self.slope / self.clock)
        return {"modulator": modulator, "decoder": Accumulator()}


designs = {"agile": Delta(slope=0.3), "gentle": Delta(slope=0.12), "pcm": hansim.Pcm()}
vary = {f"{name}.clock": "2k,4k,8k,16k" for name in ("agile", "gentle")}
ranking = hansim.compare(hansim.example_ecg().window(0, 3), designs, vary=vary)

for row in ranking.rows:
    if row["system"] != "pcm":
        print(row["system"], row["knobs"], f"PRDN {row['metrics']['prdn_percent']:.1f}%")
