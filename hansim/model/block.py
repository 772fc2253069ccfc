"""A block: a frozen set of parameters with one method. And the context that it is applied in."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from hansim.base.errors import InputError
from hansim.base.findings import Output
from hansim.base.parameters import Parameters
from hansim.fidelity.score import Comparison
from hansim.signals.waveform import Waveform

# The band of a diagnostic ECG.
USUAL_BANDWIDTH = 150.0


def _no_chain(value: Any) -> Comparison:
    raise InputError("This block is being applied outside a chain, so nothing is downstream.")


@dataclass(frozen=True, eq=False)
class Context:
    """The run that a `Block` is part of. A chain makes one; make your own to try a block alone.

    Args:
        engine: "spice", which is the default, "fast" or "ideal".
        seed: For all that the block draws at random; 0 by default.
        bandwidth: The band of the chain's input, in Hz; 150 by default.
        save: The names of the inner signals that the user asked for; none by default.
        brief: Whether only the metrics are wanted, as in a study; False by default.
        nominal: This block as designed. In a study the block itself is one board's, with its
            parts off; a decoder should know only the design. None by default.
        downstream: Takes a value that the block might give, runs the rest of the chain on it, and
            returns the score: its `error_db`, and its `error` in volts at its `times` in seconds.
            By default there is no chain, and it raises `InputError`.

    Example:
        >>> hansim.Context("fast", seed=3).bandwidth
        150.0
    """

    engine: str = "spice"
    seed: int = 0
    bandwidth: float = USUAL_BANDWIDTH
    save: tuple[str, ...] = ()
    brief: bool = False
    nominal: Any = None
    downstream: Callable[[Any], Comparison] = field(default=_no_chain, repr=False)


class Block(Parameters):
    """One stage of a chain. Subclass it, declare its parameters, and write `apply`.

    Args:
        settings: Its parameters by name, as numbers in SI units or as text such as "200mV". Each
            has the default that `quantity`, `count`, `choice` or `flag` declared.

    A subclass may also set the attributes below.

    Class attributes:
        takes: The type that `apply` is given: `Waveform`, which is the default, or `Events`.
        gives: The type that it returns, likewise. A `Signal` counts as a `Waveform`.
        engines: Each engine that it runs on, and the longest signal that it takes there, in
            seconds. By default it takes an hour on all three.

    Example:
        >>> class Gain(hansim.Block):
        ...     factor: float = hansim.quantity(2, "", "what it multiplies by")
        ...
        ...     def apply(self, x, context):
        ...         return hansim.Output(x.scaled(self.factor))
        >>> chain = hansim.Chain(amp=Gain(factor=3), adc=hansim.Pcm(bits=12))
        >>> round(chain.run(hansim.example_ecg().window(0, 1), "fast").metrics["gain"], 1)
        3.0
    """

    takes: ClassVar[type] = Waveform
    gives: ClassVar[type] = Waveform
    engines: ClassVar[Mapping[str, float]] = {"spice": 3600.0, "fast": 3600.0, "ideal": 3600.0}

    def apply(self, x: Any, context: Context) -> Output:
        """What the block makes of its input. It changes nothing that it is given.

        Args:
            x: The input, of the type that the block `takes`. A `Waveform` is in volts, on the
                record's clock. It reaches a little beyond the record, for circuits to start up in.
            context: The run that this is part of.

        Example:
            >>> class Inverter(hansim.Block):
            ...     def apply(self, x, context):
            ...         return hansim.Output(x.scaled(-1))
            >>> x = hansim.Pcm().run(hansim.example_ecg().window(0, 1), "ideal").input
            >>> Inverter().apply(x, hansim.Context()).value(0.5) == -x(0.5)
            True
        """
        raise InputError(f"{type(self).__name__} needs a method apply(self, x, context).")
