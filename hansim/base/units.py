"""Numbers as engineers type and read them: 28k, 4k7, 47nF, 1MHz, 12V/us."""

import functools
import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from hansim.base.errors import InputError

_POWERS = {
    "f": -15, "p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "": 0,
    "k": 3, "K": 3, "M": 6, "G": 9, "g": 9, "T": 12,
    "N": -9, "U": -6, "P": -12,
}  # fmt: skip
_SPELLINGS = {
    "Ω": ("ω", "ohm", "ohms", "r"),
    "s": ("s", "sec"),
    "Hz": ("hz", "sps", "s/s"),
    "°C": ("°c", "c", "degc"),
}
# A battery's life is read and typed in these.
_LONG_TIMES = {"year": 365.25 * 86400, "day": 86400.0, "hour": 3600.0}
_LONGEST_VALUE = 200
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*(.*)", re.ASCII)
_INFIX = re.compile(r"([+-]?\d+)((?i:meg)|[pnuμmkKMGRr])(\d+)\s*(.*)", re.ASCII)
_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}
_PREFIXED_UNITS = {"V", "A", "Ah", "W", "J", "Ω", "F", "H", "s", "Hz", "bit/s", "V/s"}
# Another stretch of the record would change these in their second digit, so three are plenty.
_ROUGH_METRICS = re.compile(r"error|jitter|bit_rate|_percent$|_uv$|_pa$|_counts$")
# A metric's name ends in its unit. Longer endings come first.
_METRIC_UNITS = {
    "_v_per_s": "V/s", "_per_s": "/s", "bit_rate": "bit/s", "_percent": "%", "_deg": "°",
    "_db": "dB", "_hz": "Hz", "_uv": "µV", "_pa": "pA", "_a": "A", "_v": "V", "_w": "W", "_j": "J",
    "_ppm": "ppm", "_s": "s",
}  # fmt: skip


def parse_quantity(text: str, unit: str = "") -> float:
    """The value of `text` in `unit`. The text may end in that unit, but in no other."""
    require_short(text)
    # NFKC folds the two micro signs, the two ohm signs and hard spaces into one each.
    typed = unicodedata.normalize("NFKC", text).strip().replace("−", "-")
    if re.search(r"\d,\d", typed):
        raise InputError(f"'{text}' has a comma. Write decimals with a point, and no separators.")
    if infix := _INFIX.fullmatch(typed):
        whole, prefix, fraction, rest = infix.groups()
        prefix = {"R": "", "r": "", "M": "Meg"}.get(prefix, prefix)
        typed = f"{whole}.{fraction}{prefix}{rest}"
    number = _NUMBER.fullmatch(typed)
    if number and number[2] == "M":
        raise InputError(
            f"'{text}' is ambiguous: SPICE reads M as milli, and most people as mega. "
            f"Write {number[1]}Meg or {number[1]}m."
        )
    if number and unit == "s" and (seconds := _LONG_TIMES.get(number[2].lower().removesuffix("s"))):
        return parse_quantity(number[1]) * seconds
    power = _suffix_power(number[2].replace(" ", ""), unit) if number else None
    if number is None or power is None:
        wanted = f"a value in {unit}" if unit else "a number"
        raise InputError(f"'{text}' is not {wanted}. Write it like 28k, 4k7, 47n, 1e6 or 1Meg.")
    value = float(Decimal(number[1]).scaleb(power))
    if not math.isfinite(value):
        raise InputError(f"'{text}' is too large.")
    return value


def require_short(text: str) -> None:
    """Refuse a value that nobody would type, before a pattern takes minutes over it."""
    if len(text.strip()) > _LONGEST_VALUE:
        raise InputError(
            f"'{text.strip()[:20]}...' has {len(text):,} characters, and a value may have "
            f"{_LONGEST_VALUE}."
        )


def _suffix_power(suffix: str, unit: str) -> int | None:
    """The power of ten that a prefix and unit stand for, or None if they are not of `unit`."""
    if unit == "V/s" and suffix.lower() in ("v/us", "v/μs"):
        return 6
    if suffix == "f" and unit == "F":  # femto, as in SPICE; a farad is F
        return -15
    spellings = ("", *_SPELLINGS.get(unit, (unit.lower(),)))
    if suffix[:3].lower() == "meg" and suffix[3:].lower() in spellings:
        return 6
    if suffix == "mhz":  # as likely to mean MHz as mHz
        return None
    for prefix, rest in (("", suffix), (suffix[:1], suffix[1:])):
        if prefix in _POWERS and rest.lower() in spellings:
            return _POWERS[prefix]
    return None


def format_quantity(value: float, unit: str = "", digits: int = 4) -> str:
    """`value` for a person to read, with an SI prefix where the unit takes one."""
    if isinstance(value, int) and unit not in _PREFIXED_UNITS:
        return f"{value} {unit}".rstrip()
    if unit == "dB" and not 0 < abs(value) < 1:
        return f"{value:.1f} dB"
    rounded = float(f"{value:.{digits}g}")
    if unit in _PREFIXED_UNITS and rounded != 0 and math.isfinite(rounded):
        power = 3 * math.floor(math.log10(abs(rounded)) / 3)
        if power in _PREFIXES and (power >= 0 or unit != "bit/s"):
            return f"{rounded / 10.0**power:.{max(digits, 3)}g} {_PREFIXES[power]}{unit}"
    return f"{rounded:.{max(digits, 7)}g} {unit}".rstrip()


def metric_unit(name: str) -> str:
    if name.startswith(("v(", "i(")):  # a netlist's operating point
        return "V" if name[0] == "v" else "A"
    return next((unit for ending, unit in _METRIC_UNITS.items() if name.endswith(ending)), "")


def format_metric(name: str, value: float, digits: int | None = None) -> str:
    """With its unit and, unless told otherwise, as many digits as mean something."""
    is_rough = _ROUGH_METRICS.search(name)
    # What is left of a zero after the solver's rounding.
    if metric_unit(name) in ("V", "A") and abs(value) < 1e-18:
        value = 0.0
    for word, seconds in _LONG_TIMES.items() if name.endswith("life_s") else ():
        if value >= 2 * seconds:
            return f"{format_quantity(value / seconds, '', 3)} {word}s"
    return format_quantity(value, metric_unit(name), digits or (3 if is_rough else 4))


def decibels(amplitude: float) -> float:
    """20 log10 of an amplitude. Zero gives -400 dB, since JSON has no infinity."""
    return 20 * math.log10(max(amplitude, 1e-20))


def rms(values: Any) -> float:
    """The root mean square of a flat array."""
    return math.sqrt(values @ values / len(values))


def added_db(levels: Iterable[float]) -> float:
    """The level of independent errors together: their powers add."""
    return 10 * math.log10(sum(10 ** (level / 10) for level in levels))


@functools.lru_cache(maxsize=16)
def volts_per(unit: str | None) -> float | None:
    """Volts in one `unit` of a record, or None if that is not a known unit of voltage."""
    name = unicodedata.normalize("NFKC", unit or "").strip().lower()
    name = re.sub(r"volts?$", "v", name).replace("milli", "m").replace("micro", "u")
    return {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "μv": 1e-6, "nv": 1e-9}.get(name)
