"""A number with ``WIDTH`` lanes, which LLVM keeps in SIMD registers on any processor.

Kernels use it like a float: + - * / work on lanes and on a mix of lanes and scalars, and so do the
functions here. A formula written with these serves one value, lanes of values, and mpmath alike.
Each function's Python body says what it does, and runs when the JIT is off.
"""

import itertools
import operator
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import lower_builtin, models, register_model, type_callable

from .arrays import Floats


def _has_wide_registers() -> bool:
    try:
        return bool(binding.get_host_cpu_features().get("avx512f"))
    except RuntimeError:  # on some systems LLVM cannot list the features
        return False


WIDTH = 8
#: The lanes in one register. A loop that keeps many values alive takes this many at a time, with
#: `load_part`, or they would spill to memory. No result depends on it.
PART = WIDTH if _has_wide_registers() else WIDTH // 2

#: Lanes, or a single number.
Lanes: TypeAlias = Any
Function = TypeVar("Function", bound=Callable[..., Any])

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_BIAS, _MANTISSA_BITS = 1023, 52


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Lanes{width}")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.DoubleType(), kind.width))


_LANES, _PART = _LanesType(WIDTH), _LanesType(PART)


def _spread(builder: Any, scalar: Any, width: int = WIDTH) -> Any:
    empty = ir.VectorType(ir.DoubleType(), width)(None)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), width)(None))


def _define(function: Any, n_arguments: int, emit: Callable[..., Any], scalars: bool) -> None:
    """Have numba compile a lane-wise function as ``emit(builder, *values)``."""

    def typer(*kinds: Any) -> Any:
        wide = {it for it in kinds if not isinstance(it, types.Float | types.Integer)}
        if not wide:
            return types.float64 if scalars else None
        return wide.pop() if wide in ({_LANES}, {_PART}) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def convert(value: Any, kind: Any) -> Any:
            if isinstance(kind, _LanesType):
                return value
            value, result = context.cast(builder, value, kind, types.float64), signature.return_type
            return value if result == types.float64 else _spread(builder, value, result.width)

        return emit(builder, *map(convert, values, signature.args))

    typers = {1: lambda a: typer(a), 2: lambda a, b: typer(a, b)}
    type_callable(function)(lambda context: typers[n_arguments])
    for kinds in itertools.product((_LanesType, types.Float, types.Integer), repeat=n_arguments):
        if scalars or _LanesType in kinds:
            lower_builtin(function, *kinds)(lower)


def _compiled_as(emit: Callable[..., Any]) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        _define(function, function.__code__.co_argcount, emit, True)
        return function

    return decorate


def _call(builder: Any, name: str, value: Any) -> Any:
    suffix = f"v{value.type.count}f64" if isinstance(value.type, ir.VectorType) else "f64"
    kind = ir.FunctionType(value.type, [value.type])
    return builder.call(
        get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}"), [value]
    )


def _integers(value: Any, bits: int = 64) -> Any:
    """Return the integer type with as many lanes as a value."""
    kind = ir.IntType(bits)
    return ir.VectorType(kind, value.type.count) if isinstance(value.type, ir.VectorType) else kind


def _emit_times_two_to(builder: Any, x: Any, whole: Any) -> Any:
    # Adding 1.5 · 2**52 leaves a whole number in the lowest bits, with no conversion.
    kind, shifted = _integers(x), builder.fadd(whole, whole.type(1.5 * 2.0**_MANTISSA_BITS))
    power = builder.shl(builder.bitcast(shifted, kind), kind(_MANTISSA_BITS))
    return builder.bitcast(builder.add(builder.bitcast(x, kind), power), x.type)


def _emit_binary_exponent(builder: Any, x: Any) -> Any:
    kind = _integers(x)
    power = builder.sub(builder.lshr(builder.bitcast(x, kind), kind(_MANTISSA_BITS)), kind(_BIAS))
    return builder.sitofp(builder.trunc(power, _integers(x, 32)), x.type)


_define(operator.add, 2, ir.IRBuilder.fadd, False)
_define(operator.sub, 2, ir.IRBuilder.fsub, False)
_define(operator.mul, 2, ir.IRBuilder.fmul, False)
_define(operator.truediv, 2, ir.IRBuilder.fdiv, False)
_define(operator.neg, 1, ir.IRBuilder.fneg, False)
_define(abs, 1, lambda builder, x: _call(builder, "fabs", x), False)


@_compiled_as(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
def lesser(a: Lanes, b: Lanes) -> Lanes:
    """Return the smaller of two values."""
    return np.minimum(a, b)


@_compiled_as(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
def greater(a: Lanes, b: Lanes) -> Lanes:
    """Return the larger of two values."""
    return np.maximum(a, b)


@_compiled_as(lambda builder, a, b: builder.uitofp(builder.fcmp_ordered(">", a, b), a.type))
def exceeds(a: Lanes, b: Lanes) -> Lanes:
    """Return 1 if a > b, and else 0."""
    return 1.0 * (a > b)


@_compiled_as(lambda builder, x: _call(builder, "sqrt", x))
def root(x: Lanes) -> Lanes:
    """Return the square root."""
    return np.sqrt(x)


@_compiled_as(lambda builder, x: _call(builder, "floor", x))
def floor(x: Lanes) -> Lanes:
    """Round down."""
    return np.floor(x)


@_compiled_as(_emit_times_two_to)
def times_two_to(x: Lanes, whole: Lanes) -> Lanes:
    """Return x times 2 to the power of a whole number. Both x and that must be normal floats."""
    return x * 2.0**whole


@_compiled_as(_emit_binary_exponent)
def binary_exponent(x: Lanes) -> Lanes:
    """Return the base-2 logarithm of a positive normal float, rounded down."""
    return np.frexp(x)[1] - 1.0


def splat(x: float) -> Lanes:
    """Return x in every lane."""
    return np.full(WIDTH, x)


def highest(x: Lanes) -> float:
    """Return the largest lane."""
    return float(np.max(x))


def summed(x: Lanes) -> float:
    """Return the sum of the lanes."""
    return float(np.sum(x))


def load(rows: Floats, i: int) -> Lanes:
    """Return row i >= 0 of a C-ordered array of shape (m, WIDTH), or a vector's entries from i."""
    return np.array(rows[i] if rows.ndim == 2 else rows[i : i + WIDTH])


def store(rows: Floats, i: int, x: Lanes) -> None:
    """Write what `load` reads."""
    rows[i if rows.ndim == 2 else slice(i, i + WIDTH)] = x


def load_part(rows: Floats, i: int, lane: int) -> Lanes:
    """Return ``PART`` lanes of row i of such an array, from ``lane`` on."""
    return np.array(rows[i, lane : lane + PART])


def store_part(rows: Floats, i: int, lane: int, x: Lanes) -> None:
    """Write what `load_part` reads."""
    rows[i, lane : lane + PART] = x


def prefetch(values: Floats, i: int) -> None:
    """Ask for row i of such an array, or element i of a vector, to be brought into the cache."""


def allocate(n_rows: int) -> Floats:
    """Return an uninitialised array for `load` and `store`, with each row on one cache line."""
    flat = np.empty((n_rows + 1) * WIDTH)
    start = -flat.ctypes.data // 8 % WIDTH
    return flat[start : start + n_rows * WIDTH].reshape(n_rows, WIDTH)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    width = WIDTH if signature.args[0].ndim == 2 else 1
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    index = builder.mul(row, row.type(width))
    if len(values) > 2 and isinstance(signature.args[2], types.Integer):
        index = builder.add(index, context.cast(builder, values[2], signature.args[2], types.intp))
    return builder.gep(data, [index])


def _lower_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = context.get_value_type(signature.return_type).as_pointer()
    address = _address(context, builder, signature, values)
    return builder.load(builder.bitcast(address, kind), align=8)


def _lower_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _address(context, builder, signature, values)
    builder.store(values[-1], builder.bitcast(address, values[-1].type.as_pointer()), align=8)
    return context.get_dummy_value()


def _lower_prefetch(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = builder.bitcast(
        _address(context, builder, signature, values), ir.IntType(8).as_pointer()
    )
    options = [ir.IntType(32)(it) for it in (0, 3, 1)]  # to read, into every cache, as data
    kind = ir.FunctionType(ir.VoidType(), [it.type for it in (address, *options)])
    builder.call(
        get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"), [address, *options]
    )
    return context.get_dummy_value()


def _lower_highest(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = ir.FunctionType(ir.DoubleType(), [_DOUBLES])
    reduce = get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.fmax.v{WIDTH}f64")
    return builder.call(reduce, values)


def _lower_summed(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), _DOUBLES])
    reduce = get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.fadd.v{WIDTH}f64")
    return builder.call(reduce, [ir.DoubleType()(0.0), *values], fastmath=("reassoc", "nsz"))


type_callable(splat)(lambda context: lambda x: _LANES if x == types.float64 else None)
type_callable(highest)(lambda context: lambda x: types.float64)
type_callable(summed)(lambda context: lambda x: types.float64)
type_callable(load)(lambda context: lambda rows, i: _LANES if rows.layout == "C" else None)
type_callable(store)(lambda context: lambda rows, i, x: types.none if rows.layout == "C" else None)
lower_builtin(splat, types.Float)(lambda context, builder, _, values: _spread(builder, *values))
lower_builtin(highest, _LanesType)(_lower_highest)
lower_builtin(summed, _LanesType)(_lower_summed)
lower_builtin(load, types.Array, types.Integer)(_lower_load)
lower_builtin(store, types.Array, types.Integer, _LanesType)(_lower_store)
type_callable(load_part)(lambda context: lambda rows, i, lane: _PART)
type_callable(store_part)(lambda context: lambda rows, i, lane, x: types.none)
lower_builtin(load_part, types.Array, types.Integer, types.Integer)(_lower_load)
lower_builtin(store_part, types.Array, types.Integer, types.Integer, _LanesType)(_lower_store)
type_callable(prefetch)(lambda context: lambda values, i: types.none)
lower_builtin(prefetch, types.Array, types.Integer)(_lower_prefetch)
