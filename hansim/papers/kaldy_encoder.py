"""The figures of the paper's sections III-B and III-C."""

from hansim.blocks.decoders.decoding import DECODERS, apparent_idle_frequency
from hansim.blocks.encoders.circuit import LADDER
from hansim.blocks.encoders.spice import build_circuit
from hansim.model.run import run_system
from hansim.papers.claims import Claim, Paper, Reproduction, around, at_most, joined
from hansim.signals.example import example_ecg
from hansim.spice.solve import Solver
from hansim.systems.tem import Tem

PAPER = Paper(
    "kaldy",
    "Káldy, Lazar, Simonyi and Tóth, “Time Encoded Communications for Human Area Network "
    "Biomonitoring”",
)
_PAPERS_DECODER = "vandermonde"


def reproduce() -> Reproduction:
    return joined(ideal_encoder(), circuit())


def ideal_encoder() -> Reproduction:
    ecg = example_ecg().window(0, 2.5)
    runs = {name: run_system(Tem(decoder=name), ecg, "ideal", brief=True) for name in DECODERS}
    claims = [
        Claim(
            f"Fig. 5: E on ideal trigger times, {decoder} decoder",
            -148,
            run.metrics["error_db"],
            "dB",
            "ideal",
            at_most(-148),
            kind="measured" if decoder == _PAPERS_DECODER else "own",
        )
        for decoder, run in runs.items()
    ]
    events = runs[_PAPERS_DECODER].events
    claims += [
        Claim(
            "Intervals in 2.5 s of ECG",
            4975,
            len(events) - 1,
            "",
            "ideal",
            around(4975, 250),
            reason="The published count cannot be. The stated b, κ and δ give 4,412 intervals at "
            "zero input, and a signal u gives fewer, by the mean of (u/b)²: 10% for this ECG.",
            explains=(3920, 4000),
        ),
        Claim(
            "Idle frequency of the ideal encoder, b/(4κδ)",
            882.35,
            apparent_idle_frequency(events),
            "Hz",
            "ideal",
            around(882.35, 0.1),
            kind="arithmetic",
        ),
    ]
    return Reproduction(tuple(claims))


def circuit() -> Reproduction:
    # The paper says "around 900 Hz". Four 2% parts set the frequency: 4% by root sum square.
    claim = Claim(
        "Idle frequency of the circuit of Fig. 6",
        900,
        build_circuit(Tem()).idle(Solver(LADDER[1])).frequency,
        "Hz",
        "spice",
        around(900, 0.04 * 900),
        reason="The parts give 930 Hz with perfect op-amps. A typical LF256 takes about 25 µs "
        "to switch, which lowers it; the paper's one board had its own parts and op-amps.",
        explains=(850, 863),
    )
    return Reproduction((claim,))
