"""Sums, minima and maxima that use vector instructions and still give the same bits on every CPU.

A compiler vectorizes a sum by splitting it as the CPU's registers suit, and the last bit then differs between
machines. Here the split is fixed: term e goes to partial sum e mod `lanes`, those are joined by halves, and the
leftover terms are added one by one.

    @reduction("sum")
    def _offered(level, row, w):
        return w * np.maximum(0.0, level - row)

In a kernel, `_offered(first, stop, t, d[i], w)` is then that sum over the entries from `first` up to `stop`.
An operand is a number, a contiguous vector, or a pair `(vector, index)` that stands for `vector[index]`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_DOUBLE, _INDEX = ir.DoubleType(), ir.IntType(64)
_ARITHMETIC = {np.add: "fadd", np.subtract: "fsub", np.multiply: "fmul", np.divide: "fdiv"}
_COMPARISONS = {np.less: "<", np.less_equal: "<=", np.greater: ">", np.greater_equal: ">=", np.equal: "=="}
_FUNCTIONS = {np.sqrt: "sqrt", np.floor: "floor", np.absolute: "fabs"}
_JOINS: dict[str, Any] = {"sum": (np.add, 0.0), "min": (np.minimum, np.inf), "max": (np.maximum, -np.inf)}


def reduction(*kinds: str, lanes: int = 16) -> Callable[[Callable[..., Any]], Any]:
    """Make a formula callable from kernels. `kinds` has "sum", "min" or "max" for each value that it returns."""

    def decorate(formula: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            first, stop, packed = arguments
            operands = list(zip(signature.args[2], cgutils.unpack_tuple(builder, packed), strict=True))

            def loop(width: int, first: Any, stop: Any, initial: list[_Lanes]) -> list[_Lanes]:
                slots = [cgutils.alloca_once_value(builder, start.value) for start in initial]
                with cgutils.for_range_slice(builder, first, stop, _INDEX(width)) as (place, _):
                    terms = formula(*(_read(context, builder, *given, place, width) for given in operands))
                    for kind, slot, term in zip(kinds, slots, terms if kinds[1:] else [terms], strict=True):
                        builder.store(_JOINS[kind][0](term, _Lanes(builder, builder.load(slot))).value, slot)
                return [_Lanes(builder, builder.load(slot)) for slot in slots]

            middle = builder.sub(stop, builder.urem(builder.sub(stop, first), _INDEX(lanes)))
            empty = [_Lanes(builder, ir.VectorType(_DOUBLE, lanes)(_JOINS[kind][1])) for kind in kinds]
            partial = loop(lanes, first, middle, empty)
            joined = [part.joined(_JOINS[kind][0]) for kind, part in zip(kinds, partial, strict=True)]
            results = [builder.extract_element(r.value, _INDEX(0)) for r in loop(1, middle, stop, joined)]
            return context.make_tuple(builder, signature.return_type, results) if kinds[1:] else results[0]

        def typed(context: Any, first: Any, stop: Any, *operands: Any) -> Any:
            result = types.UniTuple(types.float64, len(kinds)) if kinds[1:] else types.float64
            return result(types.int64, types.int64, types.StarArgTuple.from_types(operands)), generate

        reduce: Any = intrinsic(typed)
        reduce.source_files = (__file__, formula.__code__.co_filename)
        return reduce

    return decorate


class _Lanes(np.lib.mixins.NDArrayOperatorsMixin):
    """Some consecutive terms. numpy's operations on them write the instructions; a comparison gives 0 or 1."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any) -> "_Lanes":
        builder, kind = self.builder, self.value.type
        values = [given.value if isinstance(given, _Lanes) else kind(float(given)) for given in inputs]
        if ufunc in _ARITHMETIC:
            result = getattr(builder, _ARITHMETIC[ufunc])(*values)
        elif ufunc in _COMPARISONS:
            result = builder.select(builder.fcmp_ordered(_COMPARISONS[ufunc], *values), kind(1.0), kind(0.0))
        elif ufunc in _FUNCTIONS:
            name = f"llvm.{_FUNCTIONS[ufunc]}.v{kind.count}f64"
            function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind, [kind]), name)
            result = builder.call(function, values)
        else:  # with a NaN, the second wins
            order = {np.minimum: "<", np.maximum: ">"}[ufunc]
            result = builder.select(builder.fcmp_ordered(order, *values), *values)
        return _Lanes(builder, result)

    def joined(self, join: Any) -> "_Lanes":
        half = self.value.type.count // 2
        if half == 0:
            return self
        masks = [ir.VectorType(ir.IntType(32), half)(list(range(at, at + half))) for at in (0, half)]
        halves = [_Lanes(self.builder, self.builder.shuffle_vector(self.value, self.value, m)) for m in masks]
        return join(*halves).joined(join)


def _read(context: Any, builder: Any, kind: Any, operand: Any, place: Any, width: int) -> _Lanes:
    """An operand's entries from `place` on, as doubles."""

    def address(kind: Any, vector: Any, at: Any) -> Any:
        if (kind.ndim, kind.layout) != (1, "C"):
            raise TypeError(f"an operand must be a contiguous vector, not {kind}")
        return builder.gep(context.make_array(kind)(context, builder, vector).data, [at])

    doubles = ir.VectorType(_DOUBLE, width)
    if isinstance(kind, types.Array):
        first = address(kind, operand, place)
        stored = ir.VectorType(context.get_data_type(kind.dtype), width)
        value = builder.load(builder.bitcast(first, stored.as_pointer()), align=4)
        return _Lanes(builder, value if kind.dtype == types.float64 else builder.fpext(value, doubles))
    value = doubles(None)
    for lane in range(width):
        if hasattr(kind, "types"):
            vector, index = cgutils.unpack_tuple(builder, operand)
            at = builder.load(address(kind.types[1], index, builder.add(place, _INDEX(lane))))
            entry = builder.load(
                address(kind.types[0], vector, context.cast(builder, at, kind.types[1].dtype, types.int64))
            )
        else:
            entry = context.cast(builder, operand, kind, types.float64)
        value = builder.insert_element(value, entry, _INDEX(lane))
    return _Lanes(builder, value)
