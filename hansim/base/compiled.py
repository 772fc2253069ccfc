"""How inner loops are compiled, and the array type that they work on."""

from collections.abc import Callable
from typing import TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]

_Function = TypeVar("_Function", bound=Callable[..., object])


def compiled(function: _Function) -> _Function:
    """Compile on first use, keep the machine code on disk, and let other threads run meanwhile.

    The cache notices edits to the function's own file only: after editing a compiled function
    that another file's compiled function calls, delete the `__pycache__` folders.
    """
    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
