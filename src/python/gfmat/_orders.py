"""One matrix in a stack of column orders. The native half takes and gives the whole stack as the rows of one matrix."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._bases import PackedBits
from ._call import Call, map_arrays
from ._kinds import Array, Columns
from ._operands import operand_of


def orders_of(prefer_cols: Columns) -> Array:
    """The preferred columns as an array without gaps, whose last axis is one order."""
    cure = "`prefer_cols` takes a list of the numbers of columns, or a stack of such lists that are equally long"
    try:
        orders = np.atleast_1d(prefer_cols)
    except ValueError:
        raise ValueError(cure) from None
    if orders.size and orders.dtype.kind not in "iu":
        raise ValueError(cure)
    return np.require(orders, orders.dtype.newbyteorder("=") if orders.size else np.int64, ["C", "A"])


def _at_least_one(stack: Array, shape: tuple[int, ...], item: tuple[int, ...]) -> Array:
    """The stack, broadcast and with one leading axis. An empty one gets an item, which gives results their shape."""
    count = math.prod(shape)
    return np.broadcast_to(stack, shape + item).reshape(count, *item) if count else np.zeros((1, *item), np.uint8)


def rref_in_orders(whole: Call, orders: Array, trim: bool) -> Any:
    shape, count = orders.shape[:-1], math.prod(orders.shape[:-1])
    arguments = {"trim": trim, "orders": orders if count else np.zeros((1, 0), np.uint8)}
    forms = whole.run(
        "rref", arguments, whole.kind() if isinstance(whole.operands[0].given, PackedBits) else whole.array()
    )

    def as_stack(rows: Array) -> Array:
        item = (len(rows) // max(count, 1), rows.shape[1])
        return rows[: count * item[0]].reshape(shape + item)

    return map_arrays(forms, as_stack)


def goes_in_orders(system: Call, orders: Array, has_other_flags: bool) -> bool:
    """Whether a system is for `solve_in_orders`. A single order is too, if it has a stack of right-hand sides."""
    matrix, right = system.operands
    suits = not (has_other_flags or matrix.stack_shape)
    if orders.ndim > 1 and not suits:
        raise ValueError("a stack of orders goes with one matrix, and without `left` or `free_variables`")
    stays_packed = isinstance(right.given, PackedBits)
    return orders.ndim > 1 or bool(suits and right.stack_shape and system.field.is_finite and not stays_packed)


def solve_in_orders(system: Call, orders: Array, arguments: Mapping[str, object]) -> Any:
    """The operands are one matrix, and a right-hand side or a stack of those."""
    matrix, right = system.operands
    equations, sides, wanted = matrix.matrix_shape[0], right.entries, system.array()
    if not isinstance(sides, np.ndarray) or isinstance(right.given, PackedBits):
        sides = Call((right.given,), {}, system.field).run("convert", {}, ("array", None, None))
    sides = sides[None] if right.is_vector else sides
    if not right.is_vector and (equations == 1 or sides.shape[-2:] != (1, equations)):
        sides = sides.swapaxes(-1, -2)
    shape, each = np.broadcast_shapes(orders.shape[:-1], sides.shape[:-2]), sides.shape[-2]
    sides = _at_least_one(sides, shape, sides.shape[-2:])
    if orders.ndim > 1:
        orders = np.ascontiguousarray(_at_least_one(orders, shape, orders.shape[-1:]))
    system.operands[1], system.stack_shape = operand_of(sides.reshape(len(sides) * each, sides.shape[-1])), ()
    try:
        solutions, solved = system.run("solve", {**arguments, "orders": orders, "count": len(sides)}, wanted)
    except ValueError:
        # A bad entry is named by its place in the caller's stack, and not among these rows.
        Call((right.given,), {}, system.field).run("convert", {}, wanted, columns=[0])
        raise
    count = math.prod(shape)
    solutions = solutions[: count * each].reshape(*shape, each, solutions.shape[1])
    solutions = solutions[..., 0, :] if right.is_vector else solutions.swapaxes(-1, -2)
    return (solutions, solved[:count].reshape(shape)) if arguments.get("mask") else solutions
