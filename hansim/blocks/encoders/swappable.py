"""The part of an encoder that lets a user swap in their own netlist, or a vendor's op-amp."""

import os
from collections.abc import Mapping
from operator import attrgetter
from typing import Any

from hansim.base.errors import InputError
from hansim.base.parameters import Parameter
from hansim.blocks.encoders.own import OwnEncoder, own_encoder
from hansim.model.job import Job
from hansim.model.system import System
from hansim.spice.builtin import builtin_netlist
from hansim.spice.parse import NetlistLike
from hansim.spice.settings import temperature_of
from hansim.spice.vendor import VendorModel, vendor_model

_OPAMPS = ("u1", "u2", "u3")
# What means nothing to a user's encoder.
_BUILT_IN = {*builtin_netlist("asdm").params(), *_OPAMPS, "d1", "d2", "delta", "kappa"}
# A vendor's model makes no noise in a transient run, so these stay.
_NOISE_FIGURES = ("en", "corner")


class Swappable(System):
    """Its parameters follow its circuit, so studies reach a user's parts as they do ours."""

    _own: OwnEncoder | None = None
    _vendor: VendorModel | None = None

    def __init__(
        self,
        *,
        netlist: NetlistLike | None = None,
        source: str | None = None,
        probe: str | None = None,
        opamp: str | os.PathLike[str] | None = None,
        subcircuit: str | None = None,
        pins: str | None = None,
        **settings: Any,
    ) -> None:
        super().__init__()
        if "_own" in settings:  # from dataclasses.replace, which hands over every field
            self.__dict__.update({name: settings.pop(name) for name in ("_own", "_vendor")})
            hidden = set(super().describe()) - set(self.describe())
            hidden |= set(self._own.parameters) if self._own else set()
            settings = {name: value for name, value in settings.items() if name not in hidden}
        has_netlist = netlist is not None or source or probe
        if opamp or subcircuit or pins:
            if has_netlist:
                raise InputError(
                    "--opamp is for the built-in circuit. In yours, .include the model."
                )
            self.__dict__["_vendor"] = vendor_model(opamp, subcircuit, pins)
        if has_netlist:
            kept = [name for name in self.describe() if not _is_built_in(name) and name != "b"]
            own = own_encoder(netlist, source, probe, kept)
            self.__dict__.update(_own=own, temperature=temperature_of(own.netlist))
        self._apply(settings)

    def describe(self) -> Mapping[str, Parameter]:
        """Every parameter by its dotted name."""
        described = super().describe()
        if self._vendor:
            return {name: p for name, p in described.items() if not _is_lf256_figure(name)}
        if self._own:
            own = self._own.parameters
            return own | {k: p for k, p in described.items() if not (_is_built_in(k) or k in own)}
        return described

    @property
    def params(self) -> dict[str, Any]:
        """Every parameter's value by its dotted name."""
        own = self._own.values if self._own else {}
        return {k: own[k] if k in own else attrgetter(k)(self) for k in self.describe()}

    def _store(self, name: str, value: Any) -> None:
        if self._own and name in self._own.parameters:
            self.__dict__["_own"] = self._own.setting(name, value)
        else:
            super()._store(name, value)

    def _own_circuit(self) -> str:
        if own := self._own:
            return f"{own.digest} {own.source} {own.probe}"
        return self._vendor.digest if self._vendor else ""

    def _circuit_arguments(self) -> dict[str, str]:
        if own := self._own:
            return {"netlist": own.file, "source": own.source, "probe": own.probe}
        if model := self._vendor:
            return {"opamp": model.file, "subcircuit": model.subcircuit, "pins": model.pins}
        return {}

    def _record_circuit(self, job: Job) -> None:
        """Give a result its `circuit` block, if the circuit is not the built-in one."""
        if not (swapped := self._own or self._vendor):
            return
        if job.engine == "ideal":
            raise InputError("The ideal engine runs no netlist or model. Use --engine spice.")
        job.details["circuit"] = {
            "given": self._circuit_arguments(),
            "sha256": swapped.digest,
            "parts": list(self._own.parts) if self._own else [],
            "set": dict(self._own.changes) if self._own else {},
            "changes": list(swapped.netlist.changes),
        }
        job.warnings += swapped.netlist.notes

    def __repr__(self) -> str:
        name, _, settings = super().__repr__().removesuffix(")").partition("(")
        circuit = [f"{key}={value!r}" for key, value in self._circuit_arguments().items()]
        return f"{name}({', '.join([*circuit, *[settings] * bool(settings)])})"


def _is_built_in(name: str) -> bool:
    return name.lower().partition(".")[0] in _BUILT_IN


def _is_lf256_figure(name: str) -> bool:
    part, _, figure = name.lower().partition(".")
    return part in _OPAMPS and figure not in _NOISE_FIGURES
