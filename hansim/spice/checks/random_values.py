"""Draw each random value once, from a seed. ngspice would draw it afresh wherever it is used."""

import numpy as np

from hansim.spice.checks.calls import function_names, with_calls_replaced
from hansim.spice.netlist import Card
from hansim.spice.notes import Notes, refusal

# By name and number of arguments. z is a normal draw, and u a uniform one from -1 to 1.
_FORMULAS = {
    ("agauss", 3): "({0})+({1})/({2})*({z})",
    ("gauss", 3): "({0})*(1+({1})/({2})*({z}))",
    ("gauss", 1): "({0})*({z})",
    ("aunif", 2): "({0})+({1})*({u})",
    ("unif", 2): "({0})*(1+({1})*({u}))",
    ("mc", 2): "({0})*(1+({1})*({u}))",
    ("flat", 1): "({0})*({u})",
    ("limit", 2): "({0})+({1})*({sign})",
}


def drawn_once(cards: list[Card], seed: int, notes: Notes) -> list[Card]:
    generator, own = np.random.default_rng(seed), function_names(cards)

    def draw(name: str, arguments: list[str]) -> str | None:
        if name in own or (formula := _FORMULAS.get((name, len(arguments)))) is None:
            return None
        z, u = generator.standard_normal(), generator.uniform(-1, 1)
        return formula.format(*arguments, z=z, u=u, sign=1 if u > 0 else -1)

    done, depth = [], 0
    for card in cards:
        depth += (card.name == ".subckt") - (card.name == ".ends")
        done.append(with_calls_replaced(card, "a?gauss|a?unif|mc|flat|limit", draw))
        if done[-1] != card and card.name == ".func":
            raise refusal(card, "A function cannot draw from the seed. Draw in a .param.")
        if done[-1] != card:
            shared = ", and every instance shares it" if depth else ""
            notes.warn(card, f"The random value was drawn once, from seed {seed}{shared}.")
    return done
