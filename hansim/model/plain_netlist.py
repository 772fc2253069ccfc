"""A plain netlist as an experiment. Its metrics are its measurements and its operating point."""

import functools
import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, Self

from hansim.base.arguments import user_path
from hansim.base.errors import CircuitError, HansimError, InputError, SimulatorError, or_raised
from hansim.base.findings import Findings, Headline
from hansim.base.parameter import Parameter
from hansim.base.parameters import assigned, read_settings
from hansim.base.wording import option
from hansim.model.experiment import CHECKED, Experiment
from hansim.model.scale import Nominal
from hansim.spice.analysis import checked_run
from hansim.spice.editable import Editable
from hansim.spice.measurements import all_measured, measure_cards
from hansim.spice.netlist import Netlist
from hansim.spice.netlist_result import NetlistResult, Vectors
from hansim.spice.parse import NetlistLike, Source, load_for_study
from hansim.spice.repeat import Edit, Repeater
from hansim.spice.settings import temperature_of

# A study's table has columns of these names.
_COLUMNS = frozenset({"run", "status", "passed", "reason", "warnings", "condition", "engine"})
_RESERVED = _COLUMNS | {"temperature", "input"}
_NODES_SHOWN = 8
# A rejection is infinite where parts match exactly, as they do in the design. JSON has no infinity.
_INFINITE = 1e20
_MOST_SECONDS = 3600.0
# A board's one run and its checked run agree within this share, or of the nominal value.
_AGREED = 0.01


class PlainNetlist(Experiment):
    """Its parameters are its parts, and the temperature. `given` is its path or its text."""

    engines: ClassVar[tuple[str, ...]] = ("spice",)
    settles_in_each_condition: ClassVar[bool] = True

    given: str
    source: Source
    own: Editable
    celsius: float | None = None

    @property
    def name(self) -> str:  # type: ignore[override]
        return Path(self.own.file).name

    def describe(self) -> Mapping[str, Parameter]:
        return self._described

    @functools.cached_property
    def _described(self) -> dict[str, Parameter]:
        usual = temperature_of(self.own.netlist)
        heat = Parameter(float, usual, "the circuit's temperature", "°C", -273.15, 1000)
        # To LTspice a parameter of this name is the temperature.
        is_heat = self.own.netlist.from_ltspice
        parts = {k: p for k, p in self.own.parameters.items() if k.lower() != "temp" or not is_heat}
        return parts | {"temperature": heat}

    @property
    def params(self) -> dict[str, Any]:
        values = self.own.values | {"temperature": temperature_of(self._edited)}
        return {name: values[name] for name in self.describe()}

    def with_params(self, settings: Mapping[str, object]) -> Self:
        if not settings:
            return self
        if self.source.has_branches and (branched := self._branched(settings)) is not self:
            return branched.with_params(settings)
        values = dict(read_settings(self, settings))
        celsius = values.pop("temperature", self.celsius)
        if celsius is not None:
            values |= {k: celsius for k in self.own.parts if k not in self.describe()}
        made = assigned(self, {"own": self.own.with_values(values), "celsius": celsius})
        vars(made)["_described"] = self._described
        return made

    def _branched(self, settings: Mapping[str, object]) -> Self:
        """With the parts of whichever branches of an .if these settings choose."""
        own, old = self.own, dict(self.own.changes)
        params = {k: v for k, v in settings.items() if k in own.parts and own.parts[k].key}
        values = {k: v for k, v in read_settings(self, params) if v != old.get(k)}
        if not values:
            return self
        netlist = self.source.made(
            _by_own_names({k: v for k, v in old.items() if own.parts[k].key} | values)
        )
        own = Editable(netlist, own.file, own.digest, own.reserved)
        kept = {name: value for name, value in (old | values).items() if name in own.parts}
        return assigned(self, {"own": own.with_values(kept)})

    def edit_from(self, design: "PlainNetlist | None") -> Edit:
        """What it changes, beyond whatever was set for the whole design."""
        done = set(design.own.changes if design else ())
        parts = {self.own.parts[c[0]]: c[1] for c in self.own.changes if c not in done}
        return Edit(parts, None if design and design.celsius == self.celsius else self.celsius)

    @functools.cached_property
    def _edited(self) -> Netlist:
        return self.edit_from(None).made_in(self.own.netlist)

    def netlist(self) -> Netlist:
        """Made anew, since a setting may change the form that a part takes."""
        return Edit({}, self.celsius).made_in(
            self.source.made(_by_own_names(dict(self.own.changes)))
        )

    def evaluate(self, engine: str, seed: int, nominal: Nominal | None) -> Findings:
        if nominal is None:
            return self._checked(seed)
        return or_raised(self.evaluate_all([(self, seed)], engine, nominal)[0])

    def evaluate_all(
        self, boards: Sequence[tuple[Self, int]], engine: str, nominal: Nominal | None
    ) -> list[Findings | HansimError]:
        if nominal is None:
            return super().evaluate_all(boards, engine, None)
        design, repeater = nominal.design
        edits = [board.edit_from(design) for board, _ in boards]
        alike = (
            k for k, (board, _) in enumerate(boards) if board.own.netlist is design.own.netlist
        )
        quick = [k for k in alike if engine != CHECKED and repeater.can_make(edits[k])]
        # The study times its boards out.
        ran = dict(zip(quick, repeater.run([edits[k] for k in quick], math.inf), strict=True))
        found: list[Findings | HansimError] = []
        for k, (board, seed) in enumerate(boards):
            try:
                own = board._measured(or_raised(ran[k])) if k in ran else board._checked(seed)
                found.append(_like_nominal(own, nominal))
            except HansimError as error:
                found.append(error)
        return found

    def as_nominal(self, seed: int, found: Findings) -> Nominal:
        return Nominal((self, Repeater(*found.value)), seed, found.metrics, found.warnings)

    def replay(self, engine: str, seed: int, nominal: Nominal | None) -> NetlistResult:
        return self._run(seed)[0]

    def _run(self, seed: int, largest: float = math.inf) -> tuple[NetlistResult, Any, Netlist]:
        """With the operating point too, if there is one, whether or not the netlist asks."""
        netlist, settings = self.netlist(), self.settings
        if not any(card.name == ".op" for card in netlist.top_level_cards()):
            with suppress(SimulatorError):
                more = netlist.plus(".op")
                return *checked_run(more, settings, (), seed, _MOST_SECONDS, largest), more
        return *checked_run(netlist, settings, (), seed, _MOST_SECONDS, largest), netlist

    def _checked(self, seed: int) -> Findings:
        result, runs, netlist = self._run(seed, _INFINITE)
        if not (metrics := _metrics(result.measurements, result.analyses)):
            raise InputError(
                f"{self.own.file} measures nothing, and has no operating point. Add a line such as "
                ".meas tran peak max v(out)."
            )
        wanted = {"op", "noise", *measure_cards(netlist, list(runs))}
        shown = list(metrics)[: len(metrics) - len(result.analyses.get("op", ())) or _NODES_SHOWN]
        return Findings(
            (netlist, {name: each for name, each in runs.items() if name in wanted}),
            metrics,
            result.warnings,
            headlines={name: Headline(_AGREED * abs(metrics[name]) + 1e-15) for name in shown},
        )

    def _measured(self, ran: tuple[dict[str, Vectors], list[str]]) -> Findings:
        analyses, warnings = ran
        # Only parameters and the temperature enter a measurement's formula.
        has_params = any(self.own.parts[name].key for name, _ in self.own.changes)
        netlist = self._edited if has_params or self.celsius is not None else self.own.netlist
        asked = {k: v for k, v in measure_cards(netlist, list(analyses)).items() if k in analyses}
        values, said = all_measured(netlist, asked, analyses, _INFINITE)
        measurements = {name: each.value for name, each in values.items()}
        return Findings(None, _metrics(measurements, analyses), (*warnings, *said))

    def identity(self) -> dict[str, Any]:
        return {"circuit": self.own.digest[:16]}

    @property
    def settings(self) -> dict[str, float]:
        heat = {} if self.celsius is None else {"temperature": self.celsius}
        return {name: v for name, v in self.own.changes if name in self.describe()} | heat

    def stored(self) -> dict[str, Any]:
        return {"netlist": self.given, "set": list(self.settings.items())}

    def tolerances(self, engine: str) -> dict[str, str]:
        return dict(self.source.draws) or self.own.tolerances()

    def left_fixed(self, varied: Collection[str]) -> list[str]:
        if all(name in varied for name in self.source.draws):
            return []
        return [
            "The netlist's own random values stayed at their middles. To draw them as well, add "
            f"{option('tolerances', 'default')}."
        ]

    def specs(self) -> list[str]:
        return []

    def checking_engine(self, engine: str) -> str:
        return CHECKED

    def is_quick(self, engine: str) -> bool:
        cards = self.own.netlist.top_level_cards()
        return all(card.name != ".tran" for card in cards) and len(self.own.netlist.cards) < 2000

    def most_seconds(self) -> float:
        return _MOST_SECONDS


def load_plain_netlist(given: NetlistLike) -> PlainNetlist:
    source = load_for_study(given)
    netlist = source.made({})
    own = Editable(netlist, netlist.file, netlist.digest(), _RESERVED)
    text = str(given)
    return PlainNetlist(
        given=text if "\n" in text else str(user_path(text).absolute()), source=source, own=own
    )


def _by_own_names(values: Mapping[str, float]) -> dict[str, float]:
    return {name.removeprefix("netlist."): value for name, value in values.items()}


def _metrics(
    measurements: Mapping[str, float], analyses: Mapping[str, Vectors]
) -> dict[str, float]:
    named = {f"meas.{name}" if name in _COLUMNS else name: v for name, v in measurements.items()}
    return named | {name: float(values[0]) for name, values in analyses.get("op", {}).items()}


def _like_nominal(found: Findings, nominal: Nominal) -> Findings:
    """A board fails if it lacks a measurement that the design has."""
    if lost := [name for name in nominal.metrics if name not in found.metrics]:
        said = [w for w in found.warnings if any(f"measure {name}:" in w for name in lost)]
        raise CircuitError(" ".join(said) or f"It gave no {lost[0]}.")
    return replace(found, value=None, headlines={})
