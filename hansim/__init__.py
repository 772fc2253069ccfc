"""Run biosignal front-end circuits in ngspice, decode what comes out, and score it.

The names in `__all__` are the public interface. Everything in the subpackages is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from hansim._version import __version__

if TYPE_CHECKING:
    from hansim.core.errors import CircuitError as CircuitError
    from hansim.core.errors import HansimError as HansimError
    from hansim.core.errors import InputError as InputError
    from hansim.core.errors import SimulatorError as SimulatorError
    from hansim.core.result import Result as Result
    from hansim.core.storage import load_result as load_result
    from hansim.lcadc.system import LcAdc as LcAdc
    from hansim.link.system import Link as Link
    from hansim.pcm.system import Pcm as Pcm
    from hansim.report.schematics.schematic import Schematic as Schematic
    from hansim.report.sliders import sliders as sliders
    from hansim.rmpi.system import Rmpi as Rmpi
    from hansim.signals.events import Events as Events
    from hansim.signals.example import example_ecg as example_ecg
    from hansim.signals.read import load as load
    from hansim.signals.signal import Signal as Signal
    from hansim.signals.waveform import Waveform as Waveform
    from hansim.spice.analysis import NetlistResult as NetlistResult
    from hansim.spice.analysis import run_netlist as run_netlist
    from hansim.spice.blocks import subcircuit as subcircuit
    from hansim.spice.blocks import subcircuits as subcircuits
    from hansim.study.compare import compare as compare
    from hansim.study.monte_carlo import monte_carlo as monte_carlo
    from hansim.study.ranking import Ranking as Ranking
    from hansim.study.sensitivity import sensitivity as sensitivity
    from hansim.study.study import Study as Study
    from hansim.study.study import load_study as load_study
    from hansim.study.sweep import sweep as sweep
    from hansim.symbolic.explain import explain as explain
    from hansim.symbolic.explanation import Explanation as Explanation
    from hansim.tem.decoding import decode as decode
    from hansim.tem.export import export as export
    from hansim.tem.files import decode_file as decode_file
    from hansim.tem.system import Tem as Tem
    from hansim.tem.vandermonde import StreamDecoder as StreamDecoder

# Each name is imported on first use, so that `hansim --help` need not wait for NumPy.
_HOMES = {
    "CircuitError": "core.errors",
    "Events": "signals.events",
    "Explanation": "symbolic.explanation",
    "HansimError": "core.errors",
    "InputError": "core.errors",
    "LcAdc": "lcadc.system",
    "Link": "link.system",
    "Pcm": "pcm.system",
    "NetlistResult": "spice.analysis",
    "Ranking": "study.ranking",
    "Result": "core.result",
    "Rmpi": "rmpi.system",
    "Schematic": "report.schematics.schematic",
    "Signal": "signals.signal",
    "SimulatorError": "core.errors",
    "StreamDecoder": "tem.vandermonde",
    "Study": "study.study",
    "Tem": "tem.system",
    "Waveform": "signals.waveform",
    "compare": "study.compare",
    "decode": "tem.decoding",
    "decode_file": "tem.files",
    "example_ecg": "signals.example",
    "explain": "symbolic.explain",
    "export": "tem.export",
    "load": "signals.read",
    "load_result": "core.storage",
    "run_netlist": "spice.analysis",
    "subcircuit": "spice.blocks",
    "subcircuits": "spice.blocks",
    "load_study": "study.study",
    "monte_carlo": "study.monte_carlo",
    "sensitivity": "study.sensitivity",
    "sliders": "report.sliders",
    "sweep": "study.sweep",
}
__all__ = ["__version__"]
__all__.extend(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hansim' has no attribute '{name}'")
    return getattr(importlib.import_module(f"hansim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
