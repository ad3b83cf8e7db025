"""Linear systems."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._call import Call, call_plainly, is_plain
from ._factors import Factors
from ._kinds import Array, Columns, MatrixLike
from ._native import FieldName
from ._options import UNNAMED, ReadOptions
from ._orders import goes_in_orders, orders_of, solve_in_orders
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
        field, are_plain, kept = a._kept or a._keep()
        matrices, arguments["kept"] = a, kept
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
    elif are_plain and type(b) is np.ndarray and (orders is None or orders.ndim == 1):
        x = _solve_plainly(matrices, b, arguments, options, field)
        if x is not None:
            return x
    system = Call((*matrices, b), options, field)
    # The native half refuses preferred columns for factors.
    if orders is not None and len(matrices) == 1 and goes_in_orders(system, orders, left or free_variables):
        return solve_in_orders(system, orders, arguments)
    axes = [-2 if left else -1] if system.operands[-1].is_vector else []
    return system.run("solve", arguments, system.without_axes(*axes), columns=[] if left else [len(matrices)])


def _solve_plainly(
    matrices: tuple[Array, ...], b: Array, arguments: dict[str, object], options: ReadOptions, field: FieldName
) -> Any:
    """The short way for plain arrays. `None` leaves the call to the usual way, which also says better what is wrong."""
    if b.ndim != 1:
        return call_plainly("solve", (*matrices, b), arguments, options, field) if is_plain(b) else None
    # A row converts faster than a column does, and a row that fits only as a column is taken for one.
    left, row = arguments.get("left"), b[None]
    if len(b) != (matrices[-1].shape[1] if left else len(matrices[0])) or not is_plain(row):
        return None
    try:
        return call_plainly("solve", (*matrices, row), {**arguments, "as_row": not left}, options, field)[0]
    except np.linalg.LinAlgError:
        raise
    except ValueError:
        return None
