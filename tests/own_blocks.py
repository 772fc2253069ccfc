"""Blocks as a user would write them, whose effect is known in closed form."""

import numpy as np
import scipy.signal

import hansim

ECG = hansim.example_ecg().window(0, 1.5)
PRESETS = [
    hansim.Tem(),
    hansim.Link(),
    hansim.Rmpi(steps=64, decoder="bp"),
    hansim.LcAdc(front_end=False),
    hansim.Pcm(sample_rate=800, bits=10),
]


def sampled(x, rate=5000):
    times = np.arange(x.start, x.stop, 1 / rate)
    return times, x(times)


class Meter(hansim.Block):
    def apply(self, x, context):
        return hansim.Output(x, {"peak_v": np.abs(sampled(x)[1]).max()})


class Linear(hansim.Block):
    gain: float = hansim.quantity(1, "", "its gain", low=-1e6)
    offset: float = hansim.quantity(0, "V", "what it adds")
    delay: float = hansim.quantity(0, "s", "how late it is")

    def apply(self, x, context):
        return hansim.Output(x.scaled(self.gain, self.offset).delayed(self.delay))


class Cubic(hansim.Block):
    bend: float = hansim.quantity(0.1, "", "y = x + bend·x³")

    def apply(self, x, context):
        _, volts = sampled(x)
        return hansim.Output(hansim.Signal(volts + self.bend * volts**3, 5000, x.start))


class Hum(hansim.Block):
    peak: float = hansim.quantity("1m", "V", "of a 47 Hz sine that it adds")
    power: float = hansim.quantity("2u", "W", "what it draws")

    def apply(self, x, context):
        times, volts = sampled(x)
        volts = volts + self.peak * np.sin(2 * np.pi * 47 * times)
        return hansim.Output(hansim.Signal(volts, 5000, x.start), {"supply_power_w": self.power})


class Sampler(hansim.Block):
    gives = hansim.Events

    def apply(self, x, context):
        return hansim.Output(hansim.Events(*sampled(x, 1000)))


class Joiner(hansim.Block):
    takes = hansim.Events

    def apply(self, x, context):
        rate = (len(x) - 1) / (x.times[-1] - x.times[0])
        return hansim.Output(hansim.Signal(x.levels, rate, x.times[0]))


def doing(apply, **attributes):
    """A block whose `apply` is this function of its input."""
    members = {"apply": lambda self, x, context: apply(x), **attributes}
    return type("Odd", (hansim.Block,), members)()


class Noise(hansim.Block):
    def apply(self, x, context):
        _, volts = sampled(x)
        noise = np.random.default_rng(context.seed).normal(0, 1e-5, len(volts))
        return hansim.Output(hansim.Signal(volts + noise, 5000, x.start))


class LowPass(hansim.Block):
    """Of the fourth order, so that at its corner a tone is turned over."""

    corner: float = hansim.quantity(20, "Hz")

    def apply(self, x, context):
        filtered = scipy.signal.sosfilt(
            scipy.signal.butter(4, self.corner, fs=5000, output="sos"), sampled(x)[1]
        )
        return hansim.Output(hansim.Signal(filtered, 5000, x.start))
