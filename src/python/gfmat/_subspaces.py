"""Echelon forms, kernels, and bases of row spaces."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

from ._call import Call, call, is_plain
from ._kinds import Columns, MatrixLike
from ._options import ReadOptions
from ._orders import orders_of, rref_in_orders
from ._signatures import combines, keeps_kind, may_give_two, may_pair

if TYPE_CHECKING:
    from typing_extensions import Unpack


def _rref_alone(
    *,
    transform: Literal[False] = False,
    trim: bool = False,
    prefer_cols: Columns | None = None,
    **options: Unpack[ReadOptions],
) -> None: ...
def _rref_as_pair(
    *, transform: Literal[True], trim: bool = False, prefer_cols: Columns | None = None, **options: Unpack[ReadOptions]
) -> None: ...


@may_give_two(_rref_alone, _rref_as_pair)
def rref(
    a: MatrixLike,
    *,
    trim: bool = False,
    transform: bool = False,
    prefer_cols: Columns | None = None,
    **options: Unpack[ReadOptions],
) -> Any:
    """The reduced row echelon form. `trim` leaves out its rows of zeros.

    With `transform`, the result is a pair whose second part is an invertible T, for which T·A is the untrimmed form.
    Pivots are sought in `prefer_cols` first, in that order. A stack of such orders gives a stack of forms.

    >>> gfmat.rref([[2, 4], [1, 2]], field=7, trim=True)
    array([[1, 2]])
    >>> gfmat.rref([[2, 4], [1, 2]], field=7, trim=True, prefer_cols=[1])
    array([[4, 1]])
    """
    if prefer_cols is None:
        return call("rref", (a,), options, trim=trim, transform=transform)
    orders = orders_of(prefer_cols)
    if orders.ndim == 1:
        return call("rref", (a,), options, trim=trim, transform=transform, prefer_cols=orders)
    whole = Call((a,), options)
    if transform or whole.stack_shape:
        raise ValueError("a stack of orders goes with one matrix, and without `transform`")
    return rref_in_orders(whole, orders, trim)


@keeps_kind
def kernel(
    a: MatrixLike, *, left: bool = False, any: bool = False, limit: int | None = None, **options: Unpack[ReadOptions]
) -> Any:
    """The rows x with A·xᵀ = 0, or on the `left` with x·A = 0, in reduced echelon form.

    `any` takes any basis, which is quicker for a sparse matrix, and then `limit` takes at most so many rows of it.

    >>> gfmat.kernel([[1, 1, 0], [0, 1, 1]])
    array([[1, 1, 1]])
    """
    return call("kernel", (a,), options, left=left, any=any, limit=limit)


def _basis_alone(
    *, pivot_rows: Literal[False] = False, modulo: MatrixLike | None = None, **options: Unpack[ReadOptions]
) -> None: ...
def _basis_as_pair(
    *, pivot_rows: Literal[True], modulo: MatrixLike | None = None, **options: Unpack[ReadOptions]
) -> None: ...


@may_pair(_basis_alone, _basis_as_pair, list[int])
def basis(
    a: MatrixLike, *, modulo: MatrixLike | None = None, pivot_rows: bool = False, **options: Unpack[ReadOptions]
) -> Any:
    """The first independent rows of A, as they stand; with `modulo`, those that are also independent of its rows.

    With `pivot_rows`, the result is a pair whose second part lists their numbers.

    >>> gfmat.basis([[1, 1, 0], [0, 1, 1], [1, 0, 1]], modulo=[[1, 1, 0]], pivot_rows=True)
    (array([[0, 1, 1]]), [1])
    """
    operands = (a,) if modulo is None else (a, modulo)
    if all(map(is_plain, operands)):
        return call("basis", operands, options, pivot_rows=pivot_rows)
    spaces = Call(operands, options)
    return spaces.run("basis", {"pivot_rows": pivot_rows}, spaces.kind(deciding=1))


@combines
def intersect(a: MatrixLike, b: MatrixLike, **options: Unpack[ReadOptions]) -> Any:
    """The intersection of the row spaces, as a trimmed echelon form.

    >>> gfmat.intersect([[1, 0, 0], [0, 1, 0]], [[1, 1, 0], [0, 0, 1]])
    array([[1, 1, 0]])
    """
    return call("intersect", (a, b), options)


def _systematic_alone(
    *, order: Literal[False] = False, identity: Literal["left", "right"] = "left", **options: Unpack[ReadOptions]
) -> None: ...
def _systematic_as_pair(
    *, order: Literal[True], identity: Literal["left", "right"] = "left", **options: Unpack[ReadOptions]
) -> None: ...


@may_pair(_systematic_alone, _systematic_as_pair, list[int])
def systematic(
    a: MatrixLike, *, identity: Literal["left", "right"] = "left", order: bool = False, **options: Unpack[ReadOptions]
) -> Any:
    """The trimmed echelon form with its pivot columns together: (I | P), or with the `identity` on the right (P | I).

    With `order`, the result is a pair whose second part lists the columns of A in their new order.

    >>> gfmat.systematic([[0, 1, 1]], order=True)
    (array([[1, 0, 1]]), [1, 0, 2])
    """
    return call("systematic", (a,), options, identity=identity, order=order)
