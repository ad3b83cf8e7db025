"""Linear systems."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._call import Call, call_plainly, is_plain
from ._factors import Factors
from ._kinds import Columns, MatrixLike
from ._options import UNNAMED, ReadOptions
from ._orders import orders_of, solve_in_orders
from ._signatures import solves

if TYPE_CHECKING:
    from typing_extensions import Unpack


@solves
def solve(
    a: MatrixLike | Factors,
    b: MatrixLike,
    *,
    left: bool = False,
    any: bool = False,
    free_variables: bool = False,
    prefer_cols: Columns | None = None,
    mask: bool = False,
    **options: Unpack[ReadOptions],
) -> Any:
    """X with A·X = B, or on the `left` with X·A = B, for any shape. If there is none: `numpy.linalg.LinAlgError`.

    Its free variables are 0, unless `any` solution will do. A vector B gives a vector.
    `a` may be the result of `factor("plu", …)`, or the directory of `gfmat factor plu`.
    With `free_variables`, the result is a pair whose second part counts them; over R that is `None`.
    Pivots are sought in `prefer_cols` first, which may be a stack of orders.
    With `mask`, the result is a pair whose second part says whether there is a solution; where not, the first is zeros.

    >>> gfmat.solve([[2, 3], [1, 1]], [1, 0], field=7)
    array([6, 1])
    >>> gfmat.solve([[1, 1, 0], [1, 1, 0]], [1, 1], prefer_cols=[[0], [1]], mask=True)
    (array([[1, 0, 0],
           [0, 1, 0]]), array([ True,  True]))
    """
    arguments: dict[str, object] = {} if left is False and any is False else {"left": left, "any": any}
    matrices: tuple[Any, ...] = (a,)
    if isinstance(a, Factors):
        matrices, (field, are_plain, arguments["kept"]) = a, a._kept or a._keep()
    else:
        field, are_plain = UNNAMED, is_plain(a)
        if not are_plain and isinstance(a, str | os.PathLike) and os.path.isdir(a):
            matrices = tuple(_native.factor_files(a))
    orders = None
    if prefer_cols is not None:
        orders = arguments["prefer_cols"] = orders_of(prefer_cols)
    if mask is not False or free_variables is not False:
        if mask and free_variables:
            raise ValueError("give only one of `mask` and `free_variables`")
        arguments |= {"mask": mask, "free_variables": free_variables}
    elif are_plain and (orders is None or orders.ndim == 1) and type(b) is np.ndarray:
        # A row converts faster than a column does, and a row that fits only as a column is taken for one.
        if b.ndim == 1 and len(b) == (matrices[-1].shape[1] if left else len(matrices[0])) and is_plain(row := b[None]):
            arguments["as_row"] = not left
            return call_plainly("solve", (*matrices, row), arguments, options, field)[0]
        if is_plain(b):
            return call_plainly("solve", (*matrices, b), arguments, options, field)
    system = Call((*matrices, b), options, field)
    if orders is not None:
        suits_a_stack = len(matrices) == 1 and not (left or free_variables or system.operands[0].stack_shape)
        if suits_a_stack and (orders.ndim > 1 or (system.stack_shape and system.field.is_finite)):
            return solve_in_orders(system, orders, mask)
        if orders.ndim > 1:
            raise ValueError("a stack of orders goes with one matrix, and without `left` or `free_variables`")
    axes = [-2 if left else -1] if system.operands[-1].is_vector else []
    return system.run("solve", arguments, system.without_axes(*axes), columns=[] if left else [len(matrices)])
