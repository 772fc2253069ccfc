"""Name an argument as its user writes it. In Python that is the argument's own name.

The command line installs its own spelling, so that no other module needs to know a flag.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar


class Spelling:
    """Python's. On the command line, `command` is what was typed."""

    command = ""

    def option(self, name: str, value: str) -> str:
        name = name.split()[-1]
        if not value:
            return f"`{name}`"
        return f"{name}={value if value.isdigit() else repr(value)}"

    def settings(self, params: Mapping[str, object], arguments: Mapping[str, str]) -> str:
        """How to give a system these."""
        return ", ".join(f"{name}={value!r}" for name, value in {**arguments, **params}.items())

    def run_of(self, system: str, engine: str, params: Mapping[str, object]) -> str:
        """How to run the system of that name with these parameters."""
        return f"{system}.with_params({dict(params)!r}).run(signal, {engine!r})"


_spelling: ContextVar[Spelling | None] = ContextVar("spelling", default=None)


def spelling() -> Spelling:
    return _spelling.get() or Spelling()


def option(name: str, value: str = "") -> str:
    """How to give the Python argument `name`, such as `rate` or engine='spice'.

    Words before the name say whose it is, as in "capture start", for a flag that needs that.
    """
    return spelling().option(name, value)


@contextmanager
def spelled(chosen: Spelling) -> Iterator[None]:
    token = _spelling.set(chosen)
    try:
        yield
    finally:
        _spelling.reset(token)


def plural(count: int, noun: str) -> str:
    """Such as "1 run" or "2,000 runs"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
