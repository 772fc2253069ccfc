"""Sliders for a notebook. ipywidgets is an extra, so the widgets lie in a module of their own."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from hansim.base.arguments import one_or_more
from hansim.base.errors import InputError, import_extra
from hansim.model.run import require_runnable
from hansim.model.system import System, require_system
from hansim.signals.signal import Signal
from hansim.study.grid import axis

if TYPE_CHECKING:
    from hansim.report.widgets import Sliders

_MOST_POSITIONS = 1000


def sliders(
    system: System,
    signal: Signal,
    vary: Mapping[str, str | Iterable[object]],
    *,
    figure: str = "signal",
    metrics: Iterable[str] = ("error_db", "snr_db", "gain"),
    seed: int = 0,
) -> "Sliders":
    """Sliders for a notebook that run the fast engine, and a button to confirm it in ngspice.

    The widget's `system` has the sliders' values, and its `results` holds what is shown, by engine.

    Args:
        system: A built-in system, a `Chain`, or a `System` of your own.
        signal: What every run is fed.
        vary: Each slider's positions as for `sweep`, such as {"Rint": "15k..40k:26"}.
        figure: What to draw, as for `Result.plot`; "signal" by default.
        metrics: The names of the scores to show. By default error_db, snr_db and gain.
        seed: The random seed; 0 by default.

    Example:
        >>> ecg = hansim.example_ecg().window(0, 1)
        >>> hansim.sliders(hansim.Pcm(), ecg, {"bits": "4..12"}).system
        Pcm()
    """
    import_extra("ipywidgets", "sliders", "Sliders need ipywidgets")
    from hansim.report.widgets import Sliders

    require_runnable(require_system(system, "sliders()"), signal, "fast", seed)
    if not (isinstance(vary, Mapping) and vary):
        raise InputError("Give each slider's positions, as in {'Rint': '15k..40k:26'}.")
    axes = {pattern: axis(system, pattern, values) for pattern, values in vary.items()}
    moved = [name for names, _ in axes.values() for name in names]
    if twice := [name for name in moved if moved.count(name) > 1]:
        raise InputError(f"Two sliders move {twice[0]}. Keep one of them.")
    for label, (_, values) in axes.items():
        if len(values) > _MOST_POSITIONS:
            raise InputError(f"{label}: a slider takes at most {_MOST_POSITIONS:,} positions.")
    return Sliders(system, signal, axes, figure, one_or_more(metrics), seed)
