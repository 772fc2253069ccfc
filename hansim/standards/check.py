"""Put one design through a standard's tests, and say how it fares."""

import copy
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hansim._version import __version__
from hansim.base import progress
from hansim.base.arguments import user_path
from hansim.base.chart import Chart
from hansim.base.folder import json_text, write_folder
from hansim.base.parameters import changed, units_of
from hansim.model.storage import pack, unpack
from hansim.model.system import System
from hansim.spice.executable import ngspice_version
from hansim.standards.benches import Reading
from hansim.standards.causes import Variants, moving_parts
from hansim.standards.charts import charts_of
from hansim.standards.experiment import StandardTests, standard_experiment
from hansim.standards.limits import Limit
from hansim.standards.testing import Reference, Tested, warnings_of

FORMAT = 1
_LIMITS_FILE, _CHARTS_FILE = "limits-used.toml", "arrays.npz"
_NOTCH_HERTZ = (47, 63)
_NOTCH = "If that is a mains notch, take it out for this test, as the standard does."
_OWN_REFERENCE = "The design sets the nominal gain. A study judges each board against it."


@dataclass(frozen=True, eq=False, repr=False)
class Check:
    """How one design fares in a standard's tests. `hansim.check` makes it."""

    _summary: Mapping[str, Any]
    _charts: Mapping[str, Chart]
    _limits: str

    @property
    def passed(self) -> bool:
        """Whether some tests were run, and none failed."""
        return self._summary["passed"]

    @property
    def complete(self) -> bool:
        """Whether every test could be run."""
        return self._summary["complete"]

    @property
    def tests(self) -> list[dict[str, Any]]:
        """Each test's `name`, `measured`, `low`, `high` and `verdict`, and more about it."""
        return self.to_dict()["tests"]

    @property
    def metrics(self) -> dict[str, float]:
        """The figures by name, in SI units."""
        return {t["name"]: t["measured"] for t in self.tests if t["measured"] is not None}

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._summary["warnings"])

    def to_dict(self) -> dict[str, Any]:
        """What result.json holds."""
        return copy.deepcopy(dict(self._summary))

    def plot(self, name: str = "response") -> Any:
        """One test's figure with its mask, such as "response", "impulse" or "common_mode"."""
        from hansim.report.check import plot_check

        return plot_check(self._charts, name)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write result.json, the figures, a report and the limits, for `load_result`."""
        from hansim.report.check import check_page

        files = check_page(self._summary, self._charts).files()
        files[_LIMITS_FILE] = self._limits.encode()
        files[_CHARTS_FILE] = pack({"charts": list(self._charts.items())})
        # It goes last, so that a folder which has it is complete.
        write_folder(user_path(folder), files | {"result.json": json_text(self._summary).encode()})

    def _repr_html_(self) -> str:
        from hansim.report.check import check_page

        return check_page(self._summary, None).inline()

    def __repr__(self) -> str:
        verdicts = [test["verdict"] for test in self._summary["tests"]]
        counts = ", ".join(f"{kind}: {verdicts.count(kind)}" for kind in sorted(set(verdicts)))
        return f"<Check of {self._summary['system']}; {counts}>"


def restored_check(folder: Path, summary: Mapping[str, Any]) -> Check:
    charts = dict(unpack(folder / _CHARTS_FILE)["charts"])
    return Check(summary, charts, (folder / _LIMITS_FILE).read_text("utf-8"))


def check(
    system: System,
    standard: str | os.PathLike[str] = "diagnostic",
    *,
    engine: str = "fast",
    seed: int = 0,
) -> Check:
    """Put a front end through simulated bench tests that are based on the ECG standards.

    The result has `passed`, `complete`, `tests`, `metrics` and `warnings`, and the methods
    `to_dict()`, `plot(name)` and `save(folder)`. A simulated pass is no certificate.

    Args:
        system: An amplifier, a chain, or any other system.
        standard: "diagnostic", which is the default, "ambulatory", or a TOML file of limits.
        engine: "fast", which is the default, uses the quickest analysis that is valid for each
            test. "spice" runs every test signal as a transient analysis in ngspice.
        seed: The random seed for the noise test of a system with a converter; 0 by default.

    Example:
        >>> found = hansim.check(hansim.Analog(Chp="100n"), "ambulatory")
        >>> [test["name"] for test in found.tests if test["verdict"] == "fails"]
        ['impulse_offset_v', 'impulse_slope_v_per_s']
    """
    experiment = standard_experiment(system, standard)
    experiment.require(engine, seed)
    return check_of(experiment, engine, seed, experiment)


def check_of(experiment: StandardTests, engine: str, seed: int, design: StandardTests) -> Check:
    system = experiment.system
    limits = experiment.standard.limits
    tests: list[dict[str, Any]] = []
    variants: Variants = {}
    with progress.task("The bench tests") as advance, progress.listening(None):
        reference, tested = design.reference, experiment.tested(engine, int(seed), design)
        reference = replace(reference, system=system)
        reference = reference.in_spice() if engine == "spice" else reference
        for limit in limits:
            advance((len(limits) + len(tests)) / (2 * len(limits)))
            tests.append(_test(reference, tested, limit, variants))
    verdicts, units = {test["verdict"] for test in tests}, units_of(system)
    named = [part["name"] for test in tests for part in test["parts"]]
    summary = {
        "format": FORMAT,
        "kind": "check",
        "system": system.name,
        "standard": {"name": experiment.standard.name, "title": experiment.standard.title},
        "engine": engine,
        "seed": int(seed),
        "passed": "passes" in verdicts and "fails" not in verdicts,
        "complete": "not tested" not in verdicts,
        "nominal_gain": reference.gain,
        "tests": tests,
        "params": changed(system),
        "units": {name: units[name] for name in [*changed(system), *named] if name in units},
        "warnings": warnings_of(reference, tested.device),
        "versions": {"hansim": __version__},
    }
    if tested.device.amplifier:
        summary["versions"] = {"hansim": __version__, "ngspice": ngspice_version()}
    return Check(summary, charts_of(reference, tested), experiment.standard.text)


def _test(reference: Reference, tested: Tested, limit: Limit, variants: Variants) -> dict[str, Any]:
    reading = tested.readings.get(limit.name, Reading(None))
    margin = None if reading.value is None else float(limit.margin(reading.value))
    if limit.name in reference.untested:
        verdict, reason = "not tested", reference.untested[limit.name]
    elif margin is not None and margin >= 0:
        verdict, reason = "passes", _OWN_REFERENCE if limit.figure.bench == "gain" else ""
    else:
        verdict, reason = "fails", reading.reason or _why(tested, limit, reading)
    # Parts are tried on the fast engine, which lacks some blocks' noise.
    is_sought = verdict == "fails" and limit.name not in reference.spice_only
    return {
        "name": limit.name,
        "measured": reading.value,
        "low": limit.low if math.isfinite(limit.low) else None,
        "high": limit.high if math.isfinite(limit.high) else None,
        "verdict": verdict,
        "margin": margin,
        "unit": limit.figure.unit,
        "label": limit.label,
        "bench": limit.figure.bench,
        "worst_at": _where(reference, reading),
        "analysis": "" if verdict == "not tested" else _analysis(tested, limit.figure.bench),
        "reason": reason,
        "parts": moving_parts(reference, tested, limit, variants) if is_sought else [],
        "source": limit.source,
        "confidence": limit.confidence,
    }


def _why(tested: Tested, limit: Limit, reading: Reading) -> str:
    device, tone = tested.device, reading.tone
    if tone is None:
        return ""
    if tone in device.remarks:
        return f"Nothing comes out. {device.remarks[tone]}"
    if limit.band and _NOTCH_HERTZ[0] < tone.hertz < _NOTCH_HERTZ[1] and limit.low > -math.inf:
        return _NOTCH
    if device.amplifier and (culprit := device.amplifier.culprit(tone)):
        return culprit
    if limit.figure.bench != "range":
        return ""
    return " ".join(warning for step in device.steps(tone) for warning in step.findings.warnings)


def _where(reference: Reference, reading: Reading) -> str:
    if (tone := reading.tone) is None:
        return ""
    has_settings = any(other.fixture != tone.fixture for other in reading.data[0])
    return f"{tone.hertz:g} Hz" + (
        f", {tone.fixture.words(reference.leads)}" if has_settings else ""
    )


def _analysis(tested: Tested, bench: str) -> str:
    amplifier, blocks = tested.device.amplifier, tested.device.blocks
    fixed = {"noise": "noise analysis", "current": "operating point", "sampling": ""}
    found = []
    if amplifier:
        found.append(fixed.get(bench, "transient" if bench in amplifier.transients else "AC"))
    if blocks and bench not in ("impedance", "current"):
        found.append(f"blocks on {blocks.engine}")
    return ", then ".join(filter(None, found))
