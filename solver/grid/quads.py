"""Four floats that Numba's kernels treat as one, in a vector register.

Numba vectorises only long loops, and an elimination has none.
"""

import operator
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 4
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _Quad(types.Type):
    pass


_QUAD = _Quad("Quad")


@register_model(_Quad)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _places(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The addresses of array[row, first], and of the three after it."""
    kind, array = signature.args[0], context.make_array(signature.args[0])
    array = array(context, builder, arguments[0])
    row, first = (
        context.cast(builder, arguments[k], signature.args[k], types.intp) for k in (1, 2)
    )
    columns = [builder.add(first, first.type(k)) for k in range(WIDTH)]
    return [cgutils.get_item_pointer(context, builder, kind, array, [row, k]) for k in columns]


def _packed(builder: Any, values: list[Any]) -> Any:
    vector = _VECTOR(ir.Undefined)
    for k, value in enumerate(values):
        vector = builder.insert_element(vector, value, ir.IntType(32)(k))
    return vector


def _is_dense(array: Any) -> bool:
    return bool(array.layout == "C" and array.dtype == types.float64)


@intrinsic
def load(_: Any, array: Any, row: Any, first: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        places = _places(context, builder, signature, arguments)
        if _is_dense(array):
            return builder.load(builder.bitcast(places[0], _VECTOR.as_pointer()), align=8)
        values = [context.unpack_value(builder, array.dtype, place) for place in places]
        return _packed(
            builder, [context.cast(builder, value, array.dtype, types.float64) for value in values]
        )

    return _QUAD(array, row, first), generate


@intrinsic
def store(_: Any, array: Any, row: Any, first: Any, quad: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        places = _places(context, builder, signature, arguments)
        if _is_dense(array):
            builder.store(arguments[3], builder.bitcast(places[0], _VECTOR.as_pointer()), align=8)
            return
        for k, place in enumerate(places):
            builder.store(builder.extract_element(arguments[3], ir.IntType(32)(k)), place)

    return types.void(array, row, first, quad), generate


@intrinsic
def repeated(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _packed(builder, WIDTH * [arguments[0]])

    return _QUAD(types.float64), generate


def _define(operation: Any, instruction: str) -> None:
    @type_callable(operation)
    def typed(_: Any) -> Any:
        return lambda left, right: _QUAD if left == right == _QUAD else None

    @lower_builtin(operation, _Quad, _Quad)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=("contract",))


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
