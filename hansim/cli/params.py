"""hansim params"""

import click

from hansim.cli import options, output


@click.command(epilog=options.TARGETS_EPILOG)
@options.system_argument
@options.circuit_options
@options.set_option
@options.json_option
def params(
    system_name: str, circuit: dict[str, str], settings: tuple[str, ...], as_json: bool
) -> None:
    """List a system's parameters, values and meanings."""
    from hansim.base.parameter import affects, format_param

    system = options.build_target(system_name, settings, circuit)
    values = system.params
    listed = {
        name: {
            "value": values[name],
            "default": parameter.default,
            "unit": parameter.unit,
            "meaning": parameter.meaning,
            "choices": list(parameter.choices),
            "engines": [e for e in system.engines if affects(parameter, e)],
        }
        for name, parameter in system.describe().items()
    }
    if as_json:
        output.print_json({"format": 1, "system": system.name, "params": listed})
        return
    rows = [
        (
            name,
            format_param(entry["value"], entry["unit"]),
            ", ".join(entry["engines"]) if len(entry["engines"]) < len(system.engines) else "all",
            entry["meaning"] + (f" ({', '.join(entry['choices'])})" if entry["choices"] else ""),
        )
        for name, entry in listed.items()
    ]
    output.print_table(("Name", "Value", "Engines", "Meaning"), rows)
    output.say("Set one with --set NAME=VALUE. A * in the name sets several.")
