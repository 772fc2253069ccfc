"""hansim explain"""

import click

from hansim.base.errors import InputError
from hansim.cli import options, output


@click.command()
@click.argument("block", required=False)
@options.set_option
@options.json_option
def explain(block: str | None, settings: tuple[str, ...], as_json: bool) -> None:
    """Derive the formulas of a built-in circuit.

    BLOCK is the circuit's name, such as integrator. The formulas come from its netlist, and are
    shown with their values. With no BLOCK, the circuits are listed.
    """
    from hansim.symbolic.explain import explain

    if block is None:
        if settings:
            raise InputError("Name the block that --set is for. `hansim explain` lists them.")
        _list(explain(), as_json)
        return
    explanation = explain(block, **options.split_settings(settings))
    if as_json:
        output.print_json(explanation.to_dict())
    else:
        output.say(explanation)


def _list(blocks: dict[str, str], as_json: bool) -> None:
    if as_json:
        output.print_json({"format": 1, "blocks": blocks})
        return
    output.print_table(("Block", "What it is"), blocks.items())
    output.say("Try: hansim explain integrator --set Rint=27k")
