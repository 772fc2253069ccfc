"""The figures of the paper's sections III-B and III-C."""

from hansim.blocks.decoders.decoding import DECODERS, apparent_idle_frequency
from hansim.blocks.encoders.circuit import LADDER
from hansim.blocks.encoders.spice import build_circuit
from hansim.papers.claims import Claim, Paper, Reproduction, around, at_most
from hansim.signals.example import example_ecg
from hansim.spice.solve import Solver
from hansim.systems.tem import Tem

PAPER = Paper(
    "kaldy",
    "Káldy, Lazar, Simonyi and Tóth, “Time Encoded Communications for Human Area Network "
    "Biomonitoring”",
)


def reproduce() -> Reproduction:
    ecg = example_ecg().window(0, 2.5)
    runs = {decoder: Tem(decoder=decoder).run(ecg, "ideal") for decoder in DECODERS}
    claims = [
        Claim(
            f"Fig. 5: E on ideal trigger times, {decoder} decoder",
            -148,
            run.metrics["error_db"],
            "dB",
            "ideal",
            at_most(-148),
        )
        for decoder, run in runs.items()
    ]
    events = runs["spline"].events
    claims += [
        Claim(
            "Intervals in 2.5 s of ECG",
            4975,
            len(events) - 1,
            "",
            "ideal",
            around(4975, 250),
            reason="The published count cannot be. The stated b, κ and δ give 4,412 intervals at "
            "zero input, and any signal gives fewer: down to 3,309 at the amplitude bound.",
            explains=(3309, 4412),
        ),
        Claim(
            "Idle frequency of the ideal encoder, read from its trigger times",
            882.35,
            apparent_idle_frequency(events),
            "Hz",
            "ideal",
            around(882.35, 0.1),
        ),
        # The paper says "around 900 Hz". Four 2% parts set the frequency: 4% by root sum square.
        Claim(
            "Idle frequency of the circuit of Fig. 6",
            900,
            build_circuit(Tem()).idle(Solver(LADDER[1])).frequency,
            "Hz",
            "spice",
            around(900, 0.04 * 900),
            reason="The parts give 930 Hz with perfect op-amps. A typical LF256 takes about 25 µs "
            "to switch, which lowers it; the paper's one board had its own parts and op-amps.",
            explains=(830, 930),
        ),
    ]
    return Reproduction(tuple(claims))
