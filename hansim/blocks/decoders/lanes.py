"""One vector instruction for compiled loops that are too short for the compiler to vectorise."""

from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]  # it comes with numba
from numba import types
from numba.extending import intrinsic

LANES = 8


def _add_lanes(context: Any, target: Any, at: Any, source: Any, start: Any, weight: Any) -> Any:
    """target[at : at + LANES] += weight * source[start : start + LANES], on flat float arrays.

    As everywhere in compiled code, no bound is checked: pad both arrays.
    """
    if not target == source == types.float64[::1]:
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = ir.VectorType(ir.DoubleType(), LANES)

        def pointer(array: Any, index: Any) -> Any:
            data = context.make_array(target)(context, builder, array).data
            return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())

        weights = vector(None)
        for lane in range(LANES):
            weights = builder.insert_element(weights, values[4], ir.IntType(32)(lane))
        place = pointer(*values[:2])
        added = builder.fmul(weights, builder.load(pointer(*values[2:4]), align=8))
        builder.store(builder.fadd(builder.load(place, align=8), added), place, align=8)

    return types.void(target, types.intp, source, types.intp, types.float64), generate


add_lanes: Any = intrinsic(_add_lanes)
