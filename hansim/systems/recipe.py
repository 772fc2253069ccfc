"""A system as plain data, so that a study which was stored can make it again and replay a board.

A recipe names classes and files. It holds no code.
"""

import dataclasses
import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from hansim.base.errors import InputError
from hansim.base.parameters import argument_fields, arguments_of
from hansim.base.usercode import is_ours
from hansim.model.block import Block
from hansim.model.chain import Chain
from hansim.model.system import System
from hansim.systems.registry import SYSTEMS, find_block, made, system_class

_PLAIN = (str, int, float, type(None))


def recipe_of(block: Block) -> dict[str, Any]:
    """A study stores the parameters itself. An argument that is not plain data is left out."""
    if isinstance(block, Chain):
        return {"chain": block.name, "blocks": {k: recipe_of(b) for k, b in block.blocks().items()}}
    given = arguments_of(block)
    arguments: dict[str, Any] = {}
    for entry in argument_fields(type(block)):
        if isinstance(value := given.get(entry.name), os.PathLike) or _is_file(entry, value):
            arguments[entry.name] = os.path.abspath(str(value))  # noqa: PTH100
        elif entry.name in given and _is_plain(value):
            arguments[entry.name] = value
    return {"class": _name_of(type(block)), "arguments": arguments}


def _is_file(entry: dataclasses.Field[Any], value: object) -> bool:
    return bool(entry.metadata.get("is_path")) and isinstance(value, str) and os.path.isfile(value)  # noqa: PTH113


def _is_plain(value: object) -> bool:
    return (
        all(map(_is_plain, value)) if isinstance(value, tuple | list) else isinstance(value, _PLAIN)
    )


def _name_of(kind: type) -> str:
    """A built-in one goes by its public name, which outlives its place in the code."""
    for name in SYSTEMS if is_ours(kind) else ():
        if kind is (system := system_class(name)):
            return name
        for part, block in system().blocks().items():
            if kind is type(block):
                return f"{name}.{part}"
    return f"{kind.__module__}:{kind.__qualname__}"


def system_from(recipe: Mapping[str, Any], params: Mapping[str, Any]) -> System:
    system = _block_from(recipe)
    usual = system.params
    settings = {k: value for k, value in params.items() if k not in usual or usual[k] != value}
    # A part whose value follows from another parameter must go on following it.
    for name in list(settings):
        rest = {k: value for k, value in settings.items() if k != name}
        with suppress(InputError):
            if system.with_params(rest).params == params:
                settings = rest
    return system.with_params(settings)


def _block_from(recipe: Mapping[str, Any]) -> Any:
    if "chain" in recipe:
        blocks = {name: _block_from(inner) for name, inner in recipe["blocks"].items()}
        return Chain(name=recipe["chain"], **blocks)
    name = recipe["class"]
    # A class from a script, a notebook or a function cannot be imported, but may be at hand.
    live = [k for k in _subclasses(Block) if f"{k.__module__}:{k.__qualname__}" == name]
    return made(live[-1] if live else find_block(name), recipe["arguments"])


def _subclasses(kind: type[Block]) -> list[type]:
    return [found for child in kind.__subclasses__() for found in (child, *_subclasses(child))]
