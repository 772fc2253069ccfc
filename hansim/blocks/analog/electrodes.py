"""Electrodes on a body, as a block. They load the amplifier behind them, and so run in its deck."""

from collections.abc import Mapping
from typing import Any, ClassVar

from hansim.base.errors import InputError
from hansim.base.findings import Findings
from hansim.base.parameter import Setting, choice, quantity
from hansim.base.parameters import Parameters, picked, with_reference
from hansim.model.block import Block
from hansim.model.builtin import Builtin, RunContext, as_run

# Each kind's Rs, Rd and Cd. docs/analog.md says where they are from.
_KINDS = {"wet": (100, 350e3, 25e-9), "dry": (100, 1.3e6, 12e-9), "fabric": (125, 4.5e6, 0.88e-9)}
_BY_KIND = ("Rs", "Rd", "Cd")
_OTHERS = ("imbalance", "offset", "Cmains", "Cbody", "Ccommon")


class ElectrodeSettings(Parameters):
    kind: str = choice(_KINDS, "the type of electrode, which sets Rs, Rd and Cd")
    Rs: Setting[float | None] = quantity(
        None, "Ω", "each electrode's series resistance; auto depends on kind"
    )
    Rd: Setting[float | None] = quantity(
        None, "Ω", "the skin's resistance under each electrode; auto depends on kind"
    )
    Cd: Setting[float | None] = quantity(
        None, "F", "the capacitance in parallel with Rd; auto depends on kind"
    )
    impedance: Setting[float] = quantity(
        1,
        "",
        "the wearer's skin impedance, as a multiple of the usual; it scales Rd and Cd",
        1e-3,
        1e3,
    )
    imbalance: Setting[float] = quantity(
        0.25,
        "",
        "the fraction by which the first electrode's skin impedance exceeds the second's",
        -0.99,
        1e3,
    )
    offset: Setting[float] = quantity(
        0.01, "V", "the difference between the two electrodes' half-cell potentials", -1, 1
    )
    mains: Setting[float] = quantity(230, "V", "the mains' rms voltage; 0 for none", 0, 1e3)
    mains_frequency: Setting[float] = quantity(50, "Hz", "the mains frequency", 1, 1e3)
    Cmains: Setting[float] = quantity(2e-12, "F", "the capacitance from the mains to the body")
    Cbody: Setting[float] = quantity(200e-12, "F", "the capacitance from the body to earth")
    Ccommon: Setting[float] = quantity(
        200e-12, "F", "the capacitance from the amplifier's common to earth"
    )


@with_reference
class Electrodes(ElectrodeSettings, Block):
    """Two skin electrodes, a right-leg drive electrode, and the body that couples in mains hum.

    In a chain, an `Analog` block must come next. A Monte-Carlo study varies these values only if
    you give them tolerances, since they depend on the wearer and not on the circuit's parts.

    Example:
        >>> chain = hansim.Chain(skin=hansim.Electrodes(kind="dry"), amp=hansim.Analog())
        >>> chain.run(hansim.example_ecg().window(0, 2), "fast").metrics["mains_uv"] < 20
        True
    """

    engines: ClassVar[Mapping[str, float]] = {"spice": 3600.0, "fast": 3600.0}


class Skin(ElectrodeSettings, Builtin):
    """What runs for `Electrodes`, whose own methods are public."""

    begins_a_circuit: ClassVar[bool] = True
    engines: ClassVar[Mapping[str, float]] = Electrodes.engines

    def run(self, x: Any, context: RunContext) -> Findings:
        chosen = {
            name: usual for name, usual in _usual(self).items() if getattr(self, name) is None
        }
        return Findings(x, params=chosen)

    def hum_frequency_hz(self) -> float | None:
        return self.mains_frequency if self.mains else None

    def require_next(self, block: object) -> None:
        if not (isinstance(block, Builtin) and block.takes_electrodes):
            raise InputError(
                "Electrodes need an amplifier's inputs to load them. Put an analog block next."
            )


@as_run.register
def _(block: Electrodes) -> Block:
    return picked(Skin, block)


def values_of(skin: Skin) -> dict[str, float]:
    """Those of models/electrodes.lib."""
    values = {name: getattr(skin, name) or usual for name, usual in _usual(skin).items()}
    values |= {"Rd": values["Rd"] * skin.impedance, "Cd": values["Cd"] / skin.impedance}
    return values | {name: getattr(skin, name) for name in _OTHERS}


def _usual(skin: Skin) -> dict[str, float]:
    return dict(zip(_BY_KIND, _KINDS[skin.kind], strict=True))
