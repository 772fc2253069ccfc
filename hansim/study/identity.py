"""What makes two studies the same study, so that their runs may stand in one table."""

from collections.abc import Mapping
from typing import Any

from hansim._version import __version__
from hansim.base.cache import digest
from hansim.model.system import REAL_PARTS, System
from hansim.signals.signal import Signal
from hansim.spice.executable import ngspice_version
from hansim.spice.includes import circuits_folder


def installation(engine: str) -> dict[str, str]:
    """The versions of all that an engine's results depend on."""
    versions = {"hansim": __version__}
    if engine in REAL_PARTS:
        files = [p for n in ("netlists", "models") for p in (circuits_folder() / n).glob("*.*")]
        texts = [path.read_bytes() for path in sorted(files) if path.suffix in (".cir", ".lib")]
        versions |= {"ngspice": ngspice_version(), "circuits": _digest(*texts)}
    return versions


def identity(system: System, signal: Signal, engine: str, seed: int) -> dict[str, Any]:
    around = signal._record or signal
    arrays = [a.tobytes() for a in (signal.values, around.values, signal.beats) if a is not None]
    return {
        "system": system.name,
        "circuit": system._own_circuit(),
        "engine": engine,
        "seed": seed,
        "params": {name: value for name, value in system.params.items() if name != "timeout"},
        "input": _digest(repr((signal.rate, signal.start, signal.unit)).encode(), *arrays),
        "versions": installation(engine),
    }


def differences(ours: Mapping[str, Any], theirs: Mapping[str, Any]) -> list[str]:
    """What differs between two identities, in a few words each."""
    found = []
    for key in {**ours, **theirs}:
        new, old = ours.get(key), theirs.get(key)
        if isinstance(new, dict) and isinstance(old, dict):
            names = [name for name in {**new, **old} if new.get(name) != old.get(name)]
            found += [f"{key} ({', '.join(names[:4])}{', ...' * (len(names) > 4)})"] * bool(names)
        elif new != old:
            plain = (
                key not in ("input", "circuit") and isinstance(new, str | int) and old is not None
            )
            found.append(f"{key} ({old} there, {new} here)" if plain else key)
    return found


def _digest(*parts: bytes) -> str:
    return digest(parts)[:16]
