"""Closed forms and small helpers that several test files use."""

import json

import numpy as np
from click.testing import CliRunner
from scipy.optimize import brentq

from hansim import Signal
from hansim.cli import hansim
from hansim.model.run import run_system
from hansim.model.scale import Nominal


class Tones:
    """A sum of sines, with its exact integral."""

    def __init__(self, frequencies, peak=0.3):
        self.omegas = 2 * np.pi * np.array(frequencies, dtype=float)
        self.phases = np.arange(len(frequencies))
        self.amplitude = peak / len(frequencies)

    def _angles(self, t):
        return np.multiply.outer(t, self.omegas) + self.phases

    def __call__(self, t):
        return self.amplitude * np.sin(self._angles(t)).sum(axis=-1)

    def integral(self, t):
        return -self.amplitude * (np.cos(self._angles(t)) / self.omegas).sum(axis=-1)

    def sampled(self, rate, duration, start=0.0):
        return Signal(self(start + np.arange(round(rate * duration)) / rate), rate, start)

    def trigger_times(self, duration, b=0.6, kappa_delta=0.17e-3, first=0.0):
        """Equation 1 by bracketing, from a rise of z at time `first`."""

        def excess(t, last, level):
            return (
                b * (t - last) - level * (self.integral(t) - self.integral(last)) - 2 * kappa_delta
            )

        times, level = [first], 1
        while times[-1] < duration:
            last = times[-1]
            times.append(brentq(excess, last, last + 0.1, (last, level), xtol=1e-17, rtol=1e-15))
            level = -level
        return np.array(times)


def rms_db(error):
    return 10 * np.log10(np.mean(np.square(error)))


def run_cli(*arguments):
    return CliRunner().invoke(hansim, list(map(str, arguments)), catch_exceptions=False)


def cli_json(*arguments):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    done = run_cli(*arguments, "--json")
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout, parse_constant=refuse)


def write_csv(path, times, values):
    rows = np.column_stack([times, values])
    np.savetxt(path, rows, "%.17g", ",", header="time_s,value", comments="")
    return path


def as_board(system, signal, engine, nominal=None, seed=0, design=None):
    """A run as a study makes it. `nominal` is the result of the board as designed."""
    if nominal:
        design = design or system.with_params(nominal.params)
        nominal = Nominal(design, nominal.seed, nominal.metrics)
    return run_system(system, signal, engine, seed, nominal=nominal, brief=True)
