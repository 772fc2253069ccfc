"""What is told to a netlist's author."""

from dataclasses import dataclass, field

from hansim.base.errors import InputError
from hansim.spice.netlist import Card, as_written


@dataclass
class Notes:
    """`warnings` bear on the result. `changes` leave the circuit as its author meant it."""

    warnings: list[str] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)

    def warn(self, card: Card, text: str) -> None:
        self.warnings.append(f"{card.place}: {as_written(text)}")

    def changed(self, card: Card, text: str) -> None:
        self.changes.append(f"{card.place}: {text}")


def refusal(card: Card, text: str) -> InputError:
    return InputError(f"{card.quoted()}\n{as_written(text)}")
