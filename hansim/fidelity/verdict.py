"""Whether the ECG survived, in words. docs/scores.md gives the limits and their sources."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from hansim.base.wording import plural


class Limits(NamedTuple):
    """An R peak passes if it is within `level_uv` or within `r_percent`."""

    level_uv: float
    r_percent: float
    rms_uv: float
    prdn_percent: float


FAITHFUL = Limits(level_uv=25, r_percent=5, rms_uv=25, prdn_percent=9)
READABLE = Limits(level_uv=100, r_percent=20, rms_uv=100, prdn_percent=30)
_DIAGNOSTIC_BAND = 150.0
_OPENINGS = {
    "survived": ("The ECG survived", "The output follows the input"),
    "distorted": ("The ECG is distorted", "The output is distorted"),
    "ruined": ("The ECG did not survive", "The output is badly distorted"),
}


def grade_of(prdn: float, metrics: Mapping[str, float]) -> str:
    """One of "survived", "distorted" and "ruined"."""
    if metrics.get("beats_lost") or metrics.get("beats_gained") or _over(READABLE, prdn, metrics):
        return "ruined"
    return "distorted" if _over(FAITHFUL, prdn, metrics) else "survived"


def verdict_on(
    prdn: float, metrics: Mapping[str, float], left_out: str, band: float | None, gap: float
) -> dict[str, Any]:
    """The `verdict` block of a result.

    `prdn` is the whole chain's, and `left_out` says why any clinical scores are. The record was cut
    to `band` Hz, if it was. The output lacks `gap` seconds.
    """
    beats = int(metrics.get("beats", 0))
    judged = metrics if beats else {}
    grade = grade_of(prdn, judged)
    limits = READABLE if _over(READABLE, prdn, judged) else FAITHFUL
    over, parts = _over(limits, prdn, judged), []

    def told(words: str, name: str, limit: str) -> str:
        return f"{words} (over the limit of {limit})" if name in over else words

    if beats:
        lost, gained = metrics["beats_lost"], metrics["beats_gained"]
        parts.append(
            f"{lost or 'none'} of {plural(beats, 'beat')} lost"
            + (f" and {gained} false" if gained else "")
        )
    if "st_error_uv" in metrics:
        words = f"ST level off by up to {_figure(metrics['st_error_uv'])} µV"
        parts.append(told(words, "st", f"{limits.level_uv:g} µV"))
    if "r_amplitude_error_percent" in metrics:
        size = f"{_figure(metrics['r_amplitude_error_percent'])}%"
        if "r_amplitude_error_uv" in metrics:
            size = f"{_figure(metrics['r_amplitude_error_uv'])} µV or {size}"
        parts.append(told(f"R peak off by up to {size}", "r", f"{limits.r_percent:g}%"))
    if "error_uv" in metrics:
        words = f"error {_figure(metrics['error_uv'])} µV rms"
        parts.append(told(words, "rms", f"{limits.rms_uv:g} µV"))
    parts.append(told(f"PRDN {_figure(prdn)}%", "prdn", f"{limits.prdn_percent:g}%"))
    if gap:
        parts.append(f"{gap:.3g} s missing")
        grade = "distorted" if grade == "survived" else grade
    opening = _OPENINGS[grade][not beats]
    if beats and band and band < _DIAGNOSTIC_BAND:
        opening += f", judged only up to {band:g} Hz"
    text = f"{opening}: {', '.join(parts)}. {left_out}".strip()
    return {"grade": grade, "ecg": bool(beats), "text": text}


def _over(limits: Limits, prdn: float, metrics: Mapping[str, float]) -> set[str]:
    r_peak = metrics.get("r_amplitude_error_percent", 0) > limits.r_percent
    failed = {
        "st": metrics.get("st_error_uv", 0) > limits.level_uv,
        "r": r_peak and metrics.get("r_amplitude_error_uv", math.inf) > limits.level_uv,
        "rms": metrics.get("error_uv", 0) > limits.rms_uv,
        "prdn": prdn > limits.prdn_percent,
    }
    return {name for name, fails in failed.items() if fails}


def _figure(value: float) -> str:
    if value >= 100:
        return f"{value:,.0f}"
    if 0 < value < 0.01:  # two decimals would call it zero
        return f"{value:.1g}"
    return f"{value:.3g}" if value >= 1 else f"{value:.2f}"
