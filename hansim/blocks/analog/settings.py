"""An amplifier's parameters: the parts of its netlist, which is ours unless the user gives one."""

import math
from collections.abc import Mapping
from typing import Any, Self

from hansim.base.parameter import Parameter, Setting, argument, flag, quantity
from hansim.base.parameters import Parameters, assigned, call_text, changed, read_settings
from hansim.blocks.analog.circuit import AnalogCircuit, analog_circuit
from hansim.spice.parse import NetlistLike
from hansim.spice.settings import temperature_of

_ARGUMENTS = ("netlist", "source", "electrodes", "probe")


class AnalogSettings(Parameters):
    netlist: NetlistLike | None = argument(
        "your own amplifier: a path, its text or a PySpice Circuit", is_path=True
    )
    source: str | None = argument("the source in your netlist that the input signal drives")
    electrodes: str | None = argument(
        "in place of source: the amplifier's two input nodes, and its right-leg drive's "
        "output if it has one, as in 'la,ra,rl'"
    )
    probe: str | None = argument("the output node of your netlist")

    noise: bool = flag(False, "whether to add every part's noise, and rank the parts by it")
    reference: Setting[float | None] = quantity(
        None,
        "V",
        "the voltage subtracted from the output; auto is the nominal design's resting output",
        -math.inf,
    )
    temperature: Setting[float] = quantity(27, "°C", "the circuit's temperature", -55, 150)
    bandwidth: Setting[float | None] = quantity(
        None,
        "Hz",
        "the bandwidth that the input is filtered to; auto is the next converter's, or else 150 Hz",
        1,
        1e5,
    )

    # The circuit, and the arguments that it was read from.
    _circuit: AnalogCircuit | None = None
    _read_from: tuple[str | None, ...] = ()

    def __init__(self, **settings: Any) -> None:
        given = {name: settings.pop(name, None) for name in _ARGUMENTS}
        if isinstance(given["electrodes"], list | tuple):
            given["electrodes"] = ",".join(map(str, given["electrodes"]))
        texts = {name: None if value is None else str(value) for name, value in given.items()}
        # dataclasses.replace hands over every field, and the file need not be read again.
        circuit, read_from = settings.pop("_circuit", None), settings.pop("_read_from", None)
        settings.pop("_skin", None)
        super().__init__()
        if read_from != tuple(texts.values()):
            _, source, electrodes, probe = texts.values()
            circuit = analog_circuit(given["netlist"], source, electrodes, probe, self.describe())
        vars(self).update(
            texts,
            _circuit=circuit,
            _read_from=tuple(texts.values()),
            temperature=temperature_of(circuit.netlist),
        )
        vars(self).update(vars(self.with_params(settings)))

    def describe(self) -> Mapping[str, Parameter]:
        return {**(self._circuit.parameters if self._circuit else {}), **super().describe()}

    @property
    def params(self) -> dict[str, Any]:
        """A dict of every parameter's value in SI units, by name, such as "Rint" or "U1.slew"."""
        own = {name: vars(self)[name] for name in super().describe()}
        return {**self._circuit.values, **own} if self._circuit else own

    def with_params(self, settings: Mapping[str, object]) -> Self:
        if self._circuit is None:
            return super().with_params(settings)
        values = dict(read_settings(self, settings))
        parts = {name: values.pop(name) for name in list(values) if name in self._circuit.parts}
        return assigned(self, values | {"_circuit": self._circuit.with_values(parts)})

    def __repr__(self) -> str:
        return call_text(type(self).__name__, circuit_arguments(self) | changed(self))


def circuit_of(settings: AnalogSettings) -> AnalogCircuit:
    if settings._circuit is None:
        raise AssertionError("it is read as the settings are made")
    return settings._circuit


def circuit_arguments(settings: AnalogSettings) -> dict[str, str]:
    given = {name: getattr(settings, name) for name in _ARGUMENTS}
    if settings.netlist:
        given["netlist"] = circuit_of(settings).file
    return {name: text for name, text in given.items() if text is not None}
