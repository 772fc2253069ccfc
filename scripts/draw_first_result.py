"""Draw the README's picture from real runs of the tutorial's amplifier: `make picture`."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import hansim

NETLIST = Path(__file__).resolve().parents[1] / "examples" / "first-amplifier.cir"
FIRST, MENDED = "330k", "4.7Meg"
LEAST_UPPER_HZ = 150
SPECS = ["gain_db=40+-0.3", "lower_hz<=0.05", f"upper_hz>={LEAST_UPPER_HZ}"]
BAD, GOOD = "#d55e00", "#0072b2"


def draw_ecg(axes) -> None:
    ecg = hansim.example_ecg().window(0, 2.5)
    amplifier = hansim.Analog(netlist=NETLIST, source="Vin", probe="out")
    for value, colour in ((FIRST, BAD), (MENDED, GOOD)):
        result = amplifier.with_params({"R1": value}).run(ecg)
        label = f"R1 = {value}: {result.metrics['prdn_percent']:.0f}% error"
        axes.plot(result.times, 1e3 * result.output(result.times), colour, lw=1.1, label=label)
    clean = 1e3 * result.input(result.times)
    axes.plot(result.times, clean, "0.75", lw=3.5, label="The input", zorder=0)
    axes.set(title="Does it keep the ECG?", xlabel="Time (s)", ylabel="At the electrode (mV)")
    axes.set_ylim(top=1.6 * clean.max())
    axes.legend(loc="upper center", ncols=3, frameon=False, columnspacing=1, handlelength=1.2)


def draw_yield(axes) -> None:
    tolerances = {"R*": "5%", "C*": "10%"}
    text = NETLIST.read_text().replace(FIRST, MENDED)
    study = hansim.monte_carlo(text, tolerances=tolerances, specs=SPECS, runs=10_000)
    upper, passed = study.table["upper_hz"], np.asarray(study.table["passed"], bool)
    parts = [upper[passed], upper[~passed]]
    edges = np.arange(np.floor(upper.min()), upper.max() + 1)
    axes.hist(parts, edges, stacked=True, color=[GOOD, BAD], label=["Passes", "Misses a spec"])
    axes.axvline(LEAST_UPPER_HZ, color="black", ls="--", lw=1)
    title = f"{study.summary['yield']:.0%} of {len(upper):,} boards pass"
    axes.set(title=title, xlabel="Upper edge of the band (Hz)", ylabel="Boards")
    axes.set_ylim(top=1.25 * axes.get_ylim()[1])
    axes.legend(loc="upper right", frameon=False, handlelength=1.2)


if __name__ == "__main__":
    figure = Figure(figsize=(10, 2.9), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(5, 3))
    draw_ecg(left)
    draw_yield(right)
    for axes in (left, right):
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(sys.argv[1], dpi=110)
