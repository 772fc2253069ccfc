"""The time encoder's parameters. They follow its circuit, which a user may swap for their own."""

import os
from collections.abc import Mapping
from operator import attrgetter
from typing import Any, Self

from hansim.base.errors import InputError
from hansim.base.parameter import (
    REAL_PARTS,
    SPICE_ONLY,
    Parameter,
    Setting,
    argument,
    choice,
    flag,
    quantity,
    read_value,
)
from hansim.base.parameters import Parameters, assigned, call_text, changed, group, read_settings
from hansim.base.wording import option
from hansim.blocks.decoders.settings import band_parameter, level_parameter
from hansim.blocks.encoders.micropower import MICROPOWER, Micropower
from hansim.blocks.encoders.own import OwnEncoder, own_encoder
from hansim.spice.builtin import builtin_netlist, builtin_value
from hansim.spice.diode import Diode
from hansim.spice.opamp import OpAmp
from hansim.spice.opamp_bench import Measured, measure
from hansim.spice.parse import NetlistLike
from hansim.spice.settings import temperature_of
from hansim.spice.vendor import VendorModel, vendor_model

_IDEAL_ONLY = ("ideal",)
_OPAMPS = ("u1", "u2", "u3")
# What means nothing to a user's encoder.
_BUILT_IN = {*builtin_netlist("asdm").params(), *_OPAMPS, "d1", "d2", "delta", "kappa"}
# A vendor's model makes no noise in a transient run, so these stay.
_NOISE_FIGURES = ("en", "corner")
_OWN, _VENDOR = ("netlist", "source", "probe"), ("opamp", "subcircuit", "pins")
_USES = ("model", "figures")
# Names that a user's netlist keeps for its own parameters, which then hide ours.
_YIELDED = ("b", "circuit", "battery", "battery_voltage", "energy_per_bit")
_IN_EQUATIONS = ("delta", "kappa")


def _part(name: str, unit: str, meaning: str) -> Any:
    return quantity(builtin_value("asdm", name), unit, meaning, engines=REAL_PARTS)


class EncoderSettings(Parameters):
    """With a user's netlist, studies reach its parts as they do ours."""

    netlist: NetlistLike | None = argument(
        "your own encoder: a path, its text or a PySpice Circuit", is_path=True
    )
    source: str | None = argument("the source in your netlist that the input signal drives")
    probe: str | None = argument("the switching output node of your netlist")
    opamp: str | os.PathLike[str] | None = argument(
        "the file of a vendor's op-amp model, in place of the LF256", is_path=True
    )
    subcircuit: str | None = argument(
        "which subcircuit of the opamp file to use, if it has several"
    )
    pins: str | None = argument(
        "the order of the op-amp model's pins, if it is not in+,in-,v+,v-,out"
    )
    use: str | None = argument(
        "'model' or None runs the vendor's op-amp model itself; 'figures' measures it, and "
        "runs hansim's simpler model with the measured values"
    )

    circuit: str = choice(
        ("lf256", MICROPOWER),
        "which built-in encoder to use; each has its own part values",
        REAL_PARTS,
    )
    Rint: Setting[float] = _part("Rint", "Ω", "the integrator's resistor")
    Cint: Setting[float] = _part("Cint", "F", "the integrator's capacitor")
    Rin: Setting[float] = _part("Rin", "Ω", "the Schmitt trigger's input resistor")
    Rfb: Setting[float] = _part("Rfb", "Ω", "the Schmitt trigger's feedback resistor")
    Rclamp: Setting[float] = _part("Rclamp", "Ω", "the resistor that feeds the diode clamp")
    Ra1: Setting[float] = _part("Ra1", "Ω", "the summer's resistor from the input")
    Ra2: Setting[float] = _part("Ra2", "Ω", "the summer's resistor from the encoder's output z")
    Ra3: Setting[float] = _part("Ra3", "Ω", "the summer's resistor to ground")
    Ra4: Setting[float] = _part("Ra4", "Ω", "the summer's feedback resistor")
    supply: Setting[float] = _part(
        "supply", "V", "the voltage of each of the two supplies, positive and negative"
    )
    temperature: Setting[float] = quantity(
        27, "°C", "the temperature of the diodes and of the thermal noise", -55, 150, REAL_PARTS
    )
    U1: OpAmp = group(OpAmp(), "the summer", REAL_PARTS)
    U2: OpAmp = group(OpAmp(), "the integrator", REAL_PARTS)
    U3: OpAmp = group(OpAmp(), "the Schmitt trigger", REAL_PARTS)
    D1: Diode = group(Diode(), "the diode that clamps the output's high level", REAL_PARTS)
    D2: Diode = group(Diode(), "the diode that clamps the output's low level", REAL_PARTS)
    noise: bool = flag(False, "whether to add thermal and op-amp noise", SPICE_ONLY)
    b: Setting[float] = level_parameter()
    delta: Setting[float] = quantity(
        0.17, "V", "the threshold δ of the ideal encoder's Schmitt trigger", engines=_IDEAL_ONLY
    )
    kappa: Setting[float] = quantity(
        1e-3, "s", "the time constant κ of the ideal encoder's integrator", engines=_IDEAL_ONLY
    )
    bandwidth: Setting[float] = band_parameter()

    # The user's circuit, and the arguments that it was read from.
    _swapped: OwnEncoder | VendorModel | None = None
    _read_from: tuple[str | None, ...] = ()
    # With circuit=micropower, its parts.
    _micropower: Micropower | None = None

    def __init__(self, **settings: Any) -> None:
        given = {name: settings.pop(name, None) for name in (*_OWN, *_VENDOR, "use")}
        texts = {name: None if value is None else str(value) for name, value in given.items()}
        # dataclasses.replace hands over every field, and the file need not be read again.
        swapped, read_from = settings.pop("_swapped", None), settings.pop("_read_from", None)
        parts = settings.pop("_micropower", None)
        super().__init__()
        if read_from != tuple(texts.values()):
            swapped = self._read(given)
        fields: dict[str, Any] = {"_swapped": swapped, "_read_from": tuple(texts.values())}
        if isinstance(swapped, OwnEncoder):
            fields |= {"temperature": temperature_of(swapped.netlist), **_mirrored(swapped)}
        elif parts and not swapped:
            fields |= _circuit_fields(parts)
        vars(self).update(texts | fields)
        if read_from is not None:
            settings = {k: v for k, v in settings.items() if v != vars(self).get(k, ...)}
        vars(self).update(vars(self.with_params(settings)))

    def _read(self, given: Mapping[str, Any]) -> OwnEncoder | VendorModel | None:
        own, vendor = ([given[name] for name in names] for names in (_OWN, _VENDOR))
        has_netlist = own[0] is not None or any(own[1:])
        if given["use"] is not None and given["use"] not in _USES:
            raise InputError(f"{option('use')} is model or figures, and not {given['use']!r}.")
        if given["use"] and not vendor[0]:
            raise InputError(
                f"{option('use')} is for a vendor's model. Give its file with {option('opamp')}."
            )
        if has_netlist and any(vendor):
            raise InputError(
                f"{option('opamp')} is for the built-in circuit. In yours, .include the model."
            )
        if has_netlist:
            kept = [
                name for name in self.describe() if not (_is_built_in(name) or name in _YIELDED)
            ]
            return own_encoder(own[0], own[1], own[2], kept)
        return vendor_model(*vendor) if any(vendor) else None

    def describe(self) -> Mapping[str, Parameter]:
        described = super().describe()
        if self._micropower:
            kept = {k: p for k, p in described.items() if k in _IN_EQUATIONS or not _is_built_in(k)}
            return {"circuit": described["circuit"], **self._micropower.describe(), **kept}
        if not self._swapped:
            return described
        described = {name: p for name, p in described.items() if name != "circuit"}
        if isinstance(self._swapped, VendorModel):
            return {name: p for name, p in described.items() if not _is_lf256_figure(name)}
        own = self._swapped.parameters
        return own | {k: p for k, p in described.items() if not (_is_built_in(k) or k in own)}

    @property
    def params(self) -> dict[str, Any]:
        """A dict of every parameter's value in SI units, by name, such as "Rint" or "U1.slew"."""
        if own := own_netlist(self):
            values = own.values
        elif self._micropower:
            values = self._micropower.params
        else:
            return super().params
        return {k: values[k] if k in values else attrgetter(k)(self) for k in self.describe()}

    def with_params(self, settings: Mapping[str, object]) -> Self:
        # The circuit decides what the other names mean, wherever it stands among them.
        if name := next((key for key in settings if key.lower() == "circuit"), None):
            if not self._swapped:
                rest = {key: value for key, value in settings.items() if key != name}
                return self._on_circuit(settings[name]).with_params(rest)
            if name not in self.describe():
                raise InputError(
                    f"circuit chooses among the built-in encoders, so it cannot go with "
                    f"{option('netlist' if self.netlist else 'opamp')}."
                )
        if parts := self._micropower:
            values = dict(read_settings(self, settings))
            parts = assigned(parts, {k: values.pop(k) for k in list(values) if _is_on(parts, k)})
            return assigned(self, _circuit_fields(parts) | _without_circuit(values))
        if not (own := own_netlist(self)):
            return assigned(self, _without_circuit(dict(read_settings(self, settings))))
        values = dict(read_settings(self, settings))
        own = own.with_values({k: values.pop(k) for k in list(values) if k in own.parameters})
        return assigned(self, values | _mirrored(own) | {"_swapped": own})

    def _on_circuit(self, wanted: object) -> Self:
        circuit = read_value(self.describe()["circuit"], "circuit", wanted)
        if circuit == self.circuit:
            return self
        described = self._micropower.describe() if self._micropower else {}
        if lost := [k for k in changed(self) if k in described or _is_paper_part(k)]:
            raise InputError(
                f"{lost[0]} was set on the {self.circuit} circuit, and circuit={circuit} has other "
                "parts. Set circuit first."
            )
        return assigned(self, _circuit_fields(Micropower() if circuit == MICROPOWER else None))

    def __repr__(self) -> str:
        return call_text(type(self).__name__, circuit_arguments(self) | changed(self))


def swapped_circuit(settings: EncoderSettings) -> OwnEncoder | VendorModel | None:
    return settings._swapped


def own_netlist(settings: EncoderSettings) -> OwnEncoder | None:
    return settings._swapped if isinstance(settings._swapped, OwnEncoder) else None


def micropower_parts(settings: EncoderSettings) -> Micropower | None:
    return settings._micropower


def measured_opamp(settings: EncoderSettings) -> Measured | None:
    """The figures of a vendor's model on this board's supply, if they are to stand in for it."""
    if settings.use == "figures" and isinstance(settings._swapped, VendorModel):
        return measure(settings._swapped, settings.supply, settings.temperature)
    return None


def circuit_arguments(settings: EncoderSettings) -> dict[str, str]:
    """The user's circuit, with whatever was left out filled in."""
    circuit = settings._swapped
    if isinstance(circuit, VendorModel):
        given = dict(zip(_VENDOR, (circuit.file, circuit.subcircuit, circuit.pins), strict=True))
        return given | ({"use": "figures"} if settings.use == "figures" else {})
    if circuit:
        return dict(zip(_OWN, (circuit.file, circuit.source, circuit.probe), strict=True))
    return {}


def _mirrored(own: OwnEncoder) -> dict[str, float | None]:
    """An attribute such as Rint shows the user's part of that name, or None if there is none."""
    values = {name.lower(): value for name, value in own.values.items()}
    mirrored = {name: values.get(name.lower()) for name in _PARTS}
    return mirrored | ({"b": own.values["b"]} if "b" in own.values else {})


def _circuit_fields(parts: Micropower | None) -> dict[str, Any]:
    """An attribute such as Cint shows the chosen circuit's part, or None if it has none."""
    names = filter(_is_paper_part, _PARTS)
    fields = {name: getattr(parts or EncoderSettings, name, None) for name in names}
    return fields | {"circuit": MICROPOWER if parts else "lf256", "_micropower": parts}


def _without_circuit(values: dict[str, Any]) -> dict[str, Any]:
    if "circuit" in values:
        raise InputError("Set circuit by its own name, and not by a pattern.")
    return values


def _is_on(parts: Micropower, name: str) -> bool:
    return name.partition(".")[0] in vars(parts)


def _is_paper_part(name: str) -> bool:
    return _is_built_in(name) and name not in _IN_EQUATIONS


def _is_built_in(name: str) -> bool:
    return name.lower().partition(".")[0] in _BUILT_IN


def _is_lf256_figure(name: str) -> bool:
    part, _, figure = name.lower().partition(".")
    return part in _OPAMPS and figure not in _NOISE_FIGURES


_PARTS = [name for name in EncoderSettings.__annotations__ if _is_built_in(name)]
