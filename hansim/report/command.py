"""The command line that is running, if any, so that every report can say how to run it again."""

from contextvars import ContextVar

typed_command: ContextVar[str] = ContextVar("typed_command", default="")
