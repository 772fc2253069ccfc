"""A block of your own before a converter, and the share of boards that work.

Run it with: python own_block.py
"""

import numpy as np

import hansim


class Amplifier(hansim.Block):
    """A non-inverting amplifier whose output bends softly toward its rails."""

    Rf: float = hansim.quantity("499k", "Ω", "the feedback resistor")
    Rg: float = hansim.quantity("1k", "Ω", "the resistor to ground")
    rail: float = hansim.quantity(3.0, "V", "the most that its output can reach")

    def apply(self, x, context):
        # Bending adds harmonics, so the input is read far faster than its band needs.
        rate = 20 * context.bandwidth
        times = np.arange(x.start, x.stop, 1 / rate)
        volts = self.rail * np.tanh((1 + self.Rf / self.Rg) * x(times) / self.rail)
        return hansim.Output(hansim.Signal(volts, rate, x.start), {"peak_v": np.abs(volts).max()})


# The record is in millivolts, so this input_gain gives the amplifier the ECG at its real size.
chain = hansim.Chain(amp=Amplifier(), adc=hansim.Pcm(sample_rate=500, bits=12), input_gain=1e-3)
ecg = hansim.example_ecg().window(0, 2)

result = chain.run(ecg, "fast")
print(f"PRDN {result.metrics['prdn_percent']:.2f}%, peak {result.metrics['peak_v']:.3f} V")

tolerances = {"amp.R*": "5%", "amp.rail": "10%"}
study = hansim.monte_carlo(chain, ecg, tolerances, specs=["gain=nominal±5%"], runs=200)
print(study)
