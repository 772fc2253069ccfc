"""A decoder of your own behind the built-in time encoder, set against hansim's.

Run it with: python own_decoder.py
"""

import numpy as np

import hansim


class CycleMean(hansim.Block):
    """The mean of the encoder's output over each of its cycles, joined by straight lines."""

    takes = hansim.Events

    level: float = hansim.quantity(0.6, "V", "how far the encoder's output swings")

    def apply(self, x, context):
        areas = x.levels[:-1] * np.diff(x.times)
        starts, ends = x.times[:-2], x.times[2:]
        means = self.level * (areas[:-1] + areas[1:]) / (ends - starts)
        middles, rate = (starts + ends) / 2, 8 * context.bandwidth
        times = np.arange(middles[0], middles[-1], 1 / rate)
        return hansim.Output(hansim.Signal(np.interp(times, middles, means), rate, times[0]))


encoder = hansim.Tem().blocks()["encoder"]
ecg = hansim.example_ecg().window(0, 2)

for system in (hansim.Chain(encoder=encoder, decoder=CycleMean(), name="mine"), hansim.Tem()):
    print(f"{system.name}: SNR {system.run(ecg, 'ideal').metrics['snr_db']:.0f} dB")
