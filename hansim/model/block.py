"""A block: a frozen set of parameters with one method. And the context that it is applied in."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from hansim.base.errors import InputError
from hansim.base.findings import Output
from hansim.base.parameters import Parameters
from hansim.fidelity.comparison import Comparison
from hansim.signals.waveform import Waveform

# The band of a diagnostic ECG.
USUAL_BANDWIDTH = 150.0


def _no_chain(value: Any) -> Comparison:
    raise InputError("This block is being applied outside a chain, so nothing is downstream.")


@dataclass(frozen=True, eq=False)
class Context:
    """The settings of a run, which each block's `apply` is given.

    A chain makes one for each block. Make your own to try a block alone.

    Args:
        engine: "spice", which is the default, "fast" or "ideal".
        seed: The seed for any random numbers that the block draws; 0 by default.
        bandwidth: The bandwidth of the chain's input, in Hz; 150 by default.
        save: The names of the internal signals that the user asked to keep; none by default.
        brief: Whether only the metrics are wanted, as in a study; False by default.
        nominal: This block with every part at its design value; None by default. In a study the
            block's own values vary from run to run, but a decoder should use only these.
        downstream: A function that runs the rest of the chain on a trial output of this block. What
            it returns has `error_db`, and the `error` in volts at its `times` in seconds. By
            default there is no chain, and it raises `InputError`.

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
        gives: The type of its output: `Waveform`, which is the default, or `Events`. A `Signal`
            counts as a `Waveform`.
        engines: The engines that can run the block, each with the longest signal that it accepts,
            in seconds. By default "spice", "fast" and "ideal", with 3600 s each.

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
        """Process the block's input, and return an `Output`. It must not modify its arguments.

        Args:
            x: The input, of the type that the block `takes`. A `Waveform` is in volts, on the
                recording's time axis. It extends a little beyond the signal, so that circuits have
                time to start up.
            context: A `Context` with the run's settings, such as its engine and seed.

        Example:
            >>> class Inverter(hansim.Block):
            ...     def apply(self, x, context):
            ...         return hansim.Output(x.scaled(-1))
            >>> x = hansim.Pcm().run(hansim.example_ecg().window(0, 1), "ideal").input
            >>> Inverter().apply(x, hansim.Context()).value(0.5) == -x(0.5)
            True
        """
        raise InputError(f"{type(self).__name__} needs a method apply(self, x, context).")
