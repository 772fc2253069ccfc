"""A chain as a TOML file: one table a block, in the order that the signal passes them."""

import dataclasses
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from hansim.base.arguments import user_path
from hansim.base.errors import InputError, about
from hansim.base.inputs import note_inputs
from hansim.base.parameters import argument_fields, read_settings
from hansim.base.textfile import reading
from hansim.base.tomlfile import TomlFile, dotted_items, read_toml
from hansim.base.usercode import running_theirs
from hansim.model.block import Block
from hansim.model.chain import Chain
from hansim.systems.registry import find_block, made

_EXAMPLE = 'Give each block a table, as in [adc], and then block = "pcm", in straight quotes.'
_SYNTAX = 'Text, and a value such as "4.7k", goes in straight quotes. No two tables share a name.'
_B = TypeVar("_B", bound=Block)


def load_chain(path: str | os.PathLike[str]) -> Chain:
    """Read a TOML file that lists blocks, and return them as a `Chain`.

    Each table is a block. Its key `block` is a system such as "pcm", one of a system's blocks such
    as "tem.encoder", or your own as "module:Class". Its other keys are that block's parameters.
    Keys above the first table are the whole chain's. Files and modules are looked for beside the
    TOML file. A module that it names is run, so load only files that you trust.

    Args:
        path: The TOML file.

    Example:
        >>> with open("patch.toml", "w") as file:
        ...     print('[adc]', 'block = "pcm"', 'bits = 12', sep="\\n", file=file)
        >>> hansim.load_chain("patch.toml").params["adc.bits"]
        12
    """
    file = read_toml(user_path(path), "a chain", _SYNTAX)
    own = {key: value for key, value in file.data.items() if not isinstance(value, dict)}
    blocks = {name: _block(file, name) for name in file.data if name not in own}
    if not blocks or "block" in own:
        raise InputError(
            f"{file.place('block')}: A chain needs blocks, each with a name. {_EXAMPLE}"
        )
    name = own.pop("name", file.path.stem)
    # Block by block, so that an error names the line of the one that does not fit.
    for count, last in enumerate(blocks, 1):
        with _at(file, last, last):
            Chain(**dict(list(blocks.items())[:count]))
    with _at(file, "name"):
        chain = Chain(name=name, **blocks)
    return _with_settings(chain, own, file)


def _block(file: TomlFile, name: str) -> Block:
    table = {"block" if k.lower() == "block" else k: v for k, v in file.data[name].items()}
    with _at(file, "block" if "block" in table else name, name):
        if not isinstance(kind := table.pop("block", None), str):
            raise InputError(f"[{name}] does not say what it is. {_EXAMPLE}")
        found = find_block(kind, file.path.parent)
        fields = argument_fields(found) if isinstance(found, type) else []
        arguments = {
            entry.name: _argument(entry, table.pop(entry.name), file.path.parent)
            for entry in fields
            if entry.name in table
        }
    with _at(file, next(iter(arguments), name), name):
        block = made(found, arguments)
    return _with_settings(block, dict(dotted_items(table)), file, name)


def _argument(entry: dataclasses.Field[Any], value: object, folder: Path) -> object:
    if not (entry.metadata.get("is_path") or "Path" in str(entry.type)):
        return value
    if not isinstance(value, str):
        raise InputError(f'{entry.name} names a file, as in {entry.name} = "circuit.cir".')
    if "\n" in value:  # the text of a netlist
        return value
    path = folder / user_path(value)
    with reading(path):
        if path.exists():
            return path
    note_inputs([path := folder / user_path(value.replace("\\", "/"))])
    return path


def _with_settings(
    block: _B, settings: Mapping[str, object], file: TomlFile, table: str = ""
) -> _B:
    # A block's circuit decides what its other keys mean.
    for key in sorted(settings, key=lambda key: key.lower() != "circuit"):
        with _at(file, key, table):
            read_settings(block, {key: settings[key]})
            if key.lower() == "circuit":
                block = block.with_params({key: settings[key]})
    with _at(file, table, table), running_theirs(type(block).__name__):
        return block.with_params(settings)


@contextmanager
def _at(file: TomlFile, written: str, table: str = "") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise about(file.place(written, table), error) from error.__cause__
