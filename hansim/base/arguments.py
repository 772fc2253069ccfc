"""Read the arguments that several public functions share, so that all answer alike."""

import numbers
import os
from collections.abc import Iterable
from pathlib import Path

from hansim.base.errors import InputError

_MOST_JOBS = 1024


def one_or_more(given: str | Iterable[str] | None) -> tuple[str, ...]:
    """Names or specs, where a lone one need not be put in a list."""
    return (given,) if isinstance(given, str) else tuple(() if given is None else given)


def user_path(given: str | os.PathLike[str]) -> Path:
    """A path as a shell would read it, with ~ for the home folder."""
    return Path(os.path.expanduser(given))  # noqa: PTH111  # Path's own fails on ~draft.csv


def require_count(name: str, value: object, low: int, high: int) -> None:
    if not (isinstance(value, numbers.Integral) and low <= int(value) <= high):
        raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {value!r}.")


def require_jobs(jobs: int | None) -> None:
    if jobs is not None:
        require_count("jobs", jobs, 1, _MOST_JOBS)


def require_seed(seed: object) -> None:
    if not (isinstance(seed, numbers.Integral) and int(seed) >= 0):
        raise InputError(f"The seed must be a whole number from 0 up, not {seed!r}.")


def require_timeout(seconds: float | None) -> None:
    if seconds is not None and not seconds > 0:
        raise InputError(f"The timeout must be above 0 s, not {seconds:g}.")
