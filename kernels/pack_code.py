"""What LLVM is told to do for each operation on packs. Only a compilation imports this."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from kernels import packs
from kernels.packs import BIAS, MANTISSA_BITS, NEVER, PACK, Pack

REALS, INTS, TRUTHS = Pack(types.float32), Pack(types.int32), Pack(types.boolean)
_REGISTER = ir.VectorType(ir.IntType(8), 16)  # of NEON
_FAST = ("fast",)
_INT, _REAL = ir.IntType(32), ir.FloatType()
_INTS, _REALS = ir.VectorType(_INT, PACK), ir.VectorType(_REAL, PACK)


@register_model(Pack)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Pack) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, PACK))


@lower_cast(types.Number, Pack)
def _repeat(context: Any, build: Any, source: Any, kind: Pack, value: Any) -> Any:
    empty = context.get_value_type(kind)(None)
    first = build.insert_element(empty, context.cast(build, value, source, kind.dtype), _INT(0))
    return build.shuffle_vector(first, empty, _INTS(None))


def _teach(
    function: Any, typed: Callable[..., Any], emit: Callable[..., Any], *pattern: Any
) -> None:
    """`typed` gives a signature, or None if it sees no pack. `emit` gets arrays as addresses."""

    def lower(context: Any, build: Any, signature: Any, values: Any) -> Any:
        plain = (
            context.make_array(kind)(context, build, v).data if isinstance(kind, types.Array) else v
            for kind, v in zip(signature.args, values, strict=True)
        )
        result = emit(build, *plain)
        return context.get_dummy_value() if signature.return_type == types.none else result

    type_callable(function)(lambda _: typed)
    lower_builtin(function, *pattern or [types.VarArg(types.Any)])(lower)


def _call(build: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    function = cgutils.get_or_insert_function(build.module, kind, f"llvm.{name}")
    return build.call(function, values, fastmath=() if isinstance(result, ir.IntType) else _FAST)


def _at(build: Any, array: Any, index: Any) -> Any:
    return build.bitcast(
        build.gep(array, [index]), ir.VectorType(array.type.pointee, PACK).as_pointer()
    )


def _binary(functions: Any, emit: Callable[..., Any], result: Pack | None = None) -> None:
    def typed(a: Any, b: Any) -> Any:
        kind = a if isinstance(a, Pack) else b
        return (result or kind)(kind, kind) if isinstance(kind, Pack) else None

    for function in functions:
        _teach(function, typed, emit, Pack, Pack)


def _larger(build: Any, a: Any, b: Any) -> Any:
    return build.select(build.fcmp_ordered(">", a, b, flags=_FAST), a, b)


def _first_of(build: Any, scores: Any, n: Any) -> Any:
    inside = build.icmp_signed("<", _INTS(list(range(PACK))), n)
    return build.select(inside, scores, _REALS([float(NEVER)] * PACK))


def _split(build: Any, x: Any) -> Any:
    bits = build.bitcast(x, _INTS)
    whole = build.sub(build.ashr(bits, _INTS([MANTISSA_BITS] * PACK)), _INTS([BIAS] * PACK))
    rest = build.sitofp(build.and_(bits, _INTS([2**MANTISSA_BITS - 1] * PACK)), _REALS)
    fraction = build.fmul(rest, _REALS([0.5**MANTISSA_BITS] * PACK), flags=_FAST)
    return cgutils.pack_array(build, [build.sitofp(whole, _REALS), fraction])


def _bits(build: Any, truths: Any) -> Any:
    return build.zext(build.bitcast(truths, ir.IntType(PACK)), ir.IntType(64))


def _permuted(build: Any, values: Any, order: Any) -> Any:
    """LLVM makes one instruction of this for AVX2."""
    moved = values
    for k in map(_INT, range(PACK)):
        value = build.extract_element(values, build.extract_element(order, k))
        moved = build.insert_element(moved, value, k)
    return moved


def _permuted_on_neon(build: Any, values: Any, order: Any) -> Any:
    """By two lookups of bytes. Left to itself, LLVM would move each value through the stack."""

    def halves(pack: Any) -> list[Any]:
        whole = build.bitcast(pack, ir.VectorType(_REGISTER.element, 2 * _REGISTER.count))
        return [_pick(build, whole, whole, range(at, at + 16)) for at in (0, 16)]

    # Value k has the bytes 4k to 4k + 3.
    places = build.add(build.mul(order, _INTS([0x04040404] * PACK)), _INTS([0x03020100] * PACK))
    kind = ir.FunctionType(_REGISTER, [_REGISTER] * 3)
    look_up = cgutils.get_or_insert_function(build.module, kind, "llvm.aarch64.neon.tbl2.v16i8")
    low, high = (build.call(look_up, [*halves(values), half]) for half in halves(places))
    return build.bitcast(_pick(build, low, high, range(32)), values.type)


def _pick(build: Any, first: Any, second: Any, places: range) -> Any:
    return build.shuffle_vector(first, second, ir.VectorType(_INT, len(places))(list(places)))


def _append(
    build: Any, scores: Any, origins: Any, at: Any, score: Any, origin: Any, kept: Any
) -> Any:
    """With no branch: a table says how to move the kept values of each mask to the front."""
    orders = [sorted(range(PACK), key=lambda k: ~mask >> k & 1) for mask in range(1 << PACK)]
    rows = ir.Constant.literal_array([ir.VectorType(ir.IntType(8), PACK)(one) for one in orders])
    name, mask = "kept_first", _bits(build, kept)
    table = build.module.globals.get(name) or cgutils.global_constant(build.module, name, rows)
    order = build.zext(build.load(build.gep(table, [_INT(0), mask])), _INTS)
    permuted = _permuted_on_neon if build.module.triple.startswith("aarch64") else _permuted
    for array, values in ((scores, score), (origins, origin)):
        build.store(permuted(build, values, order), _at(build, array, at), align=4)
    return build.add(at, build.ctpop(mask))


def _unary(function: Any, result: Any, emit: Callable[..., Any], kind: Pack = REALS) -> None:
    _teach(function, lambda x: result(x) if x == kind else None, emit, Pack)


_binary((operator.add, operator.iadd), lambda build, a, b: build.fadd(a, b, flags=_FAST))
_binary((operator.sub, operator.isub), lambda build, a, b: build.fsub(a, b, flags=_FAST))
_binary((operator.mul, operator.imul), lambda build, a, b: build.fmul(a, b, flags=_FAST))
_binary((operator.and_,), lambda build, a, b: build.and_(a, b))
_binary((operator.or_,), lambda build, a, b: build.or_(a, b))
_binary((operator.ne,), lambda build, a, b: build.icmp_signed("!=", a, b), TRUTHS)
_binary((operator.ge,), lambda build, a, b: build.fcmp_ordered(">=", a, b), TRUTHS)
_binary((max,), _larger)
_unary(abs, REALS, lambda build, x: _call(build, f"fabs.v{PACK}f32", _REALS, x))
_unary(packs.split, types.UniTuple(REALS, 2), _split)
_unary(packs.as_bits, types.int64, _bits, TRUTHS)
_unary(
    packs.greatest,
    types.float32,
    lambda build, x: _call(build, f"vector.reduce.fmax.v{PACK}f32", _REAL, x),
)
_unary(
    packs.summed,
    types.float32,
    lambda build, x: _call(build, f"vector.reduce.fadd.v{PACK}f32", _REAL, _REAL(0), x),
)
_teach(
    packs.load_pack,
    lambda array, index: Pack(array.dtype)(array, types.intp),
    lambda build, array, index: build.load(_at(build, array, index), align=4),
)
_teach(
    packs.store,
    lambda array, index, x: types.none(array, types.intp, x) if x == REALS else None,
    lambda build, array, index, x: build.store(x, _at(build, array, index), align=4),
)
_teach(
    packs.where,
    lambda truth, a, b: REALS(TRUTHS, REALS, REALS) if truth == TRUTHS else None,
    lambda build, truth, a, b: build.select(truth, a, b),
)
_teach(packs.first_of, lambda scores, n: REALS(REALS, INTS) if scores == REALS else None, _first_of)
_teach(
    packs.append,
    lambda scores, origins, at, score, origin, kept: (
        types.intp(scores, origins, types.intp, REALS, INTS, TRUTHS) if kept == TRUTHS else None
    ),
    _append,
)
