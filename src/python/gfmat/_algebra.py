"""Inverses, products, and the numbers that describe a matrix."""

# The native half is untyped, and the signatures here say what it returns.
# mypy: disable-error-code="no-any-return"

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, cast

import numpy as np

from ._call import Call, call, is_plain
from ._kinds import Array, Entry, Mask, MatrixLike
from ._options import ReadOptions, with_general_method
from ._signatures import combines, gives_entry, keeps_kind, keeps_kind_with_k, may_pair, multiplies
from ._targets import as_direct_target, copy_into, field_of_target

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from typing_extensions import Unpack


def _invert_alone(
    *, mask: Literal[False] = False, base_case: int | None = None, verify: bool = False, **options: Unpack[ReadOptions]
) -> None: ...
def _invert_as_pair(*, mask: Literal[True], base_case: int | None = None, **options: Unpack[ReadOptions]) -> None: ...


@may_pair(_invert_alone, _invert_as_pair, cast("type[Mask]", bool))
def invert(
    a: MatrixLike,
    *,
    base_case: int | None = None,
    verify: bool = False,
    mask: bool = False,
    **options: Unpack[ReadOptions],
) -> Any:
    """The inverse. For a singular matrix it raises `numpy.linalg.LinAlgError`, whose `rank` is that of the matrix.

    `base_case` is the size at which the recursion stops. `verify` checks the result before it is returned.
    With `mask`, the result is a pair whose second part says whether there is an inverse; where not, the first is zeros.

    >>> gfmat.invert([[0x53]], field="2^8", poly=0x11B)
    array([[202]])
    """
    if mask:
        if verify:
            raise ValueError("give only one of `mask` and `verify`")
        return call("invert", (a,), options, base_case=base_case, mask=mask)
    inverse = call("invert", (a,), options, base_case=base_case)
    if verify:
        call("verify", (a, inverse), with_general_method(options), exact=False)
    return inverse


@keeps_kind
def pinv(a: MatrixLike, **options: Unpack[ReadOptions]) -> Any:
    """X with A·X·A = A and X·A·X = X, for any shape and rank. Over Q and R, it is that of Moore and Penrose.

    >>> gfmat.pinv([[1, 1]], field="Q").tolist()
    [[Fraction(1, 2)], [Fraction(1, 2)]]
    """
    return call("pinv", (a,), options)


@keeps_kind
def adjugate(a: MatrixLike, **options: Unpack[ReadOptions]) -> Any:
    """The transposed matrix of cofactors, which a singular matrix has too.

    >>> gfmat.adjugate([[1, 2], [2, 4]], field=7).tolist()
    [[4, 5], [5, 1]]
    """
    return call("adjugate", (a,), options)


def _repair_alone(*, changes: Literal[False] = False, **options: Unpack[ReadOptions]) -> None: ...
def _repair_as_pair(*, changes: Literal[True], **options: Unpack[ReadOptions]) -> None: ...


@may_pair(_repair_alone, _repair_as_pair, tuple[tuple[int, int, Entry, Entry], ...])
def repair(a: MatrixLike, *, changes: bool = False, **options: Unpack[ReadOptions]) -> Any:
    """A matrix of full rank that differs in the fewest entries.

    With `changes`, the result is a pair whose second part has a `(row, col, old, new)` for each change.

    >>> gfmat.repair([[1, 1], [1, 1]], changes=True)[1]
    ((1, 1, 1, 0),)
    """
    return call("repair", (a,), options, changes=changes)


def rank(a: MatrixLike, **options: Unpack[ReadOptions]) -> int:
    """The rank, or for a stack an array of ranks.

    >>> gfmat.rank([[1, 2], [2, 4]], field=7)
    1
    >>> gfmat.rank([[[1, 0], [0, 1]], [[1, 1], [1, 1]]])
    array([2, 1])
    """
    return call("rank", (a,), options)


def rank_profile(a: MatrixLike, **options: Unpack[ReadOptions]) -> tuple[list[int], list[int]]:
    """The first independent rows and the first independent columns, as two lists. `gfmat rank --json` prints those.

    >>> gfmat.rank_profile([[0, 1, 1], [0, 1, 1], [0, 0, 1]])
    ([0, 2], [1, 2])
    """
    return call("rank_profile", (a,), options)


@gives_entry
def det(a: MatrixLike, **options: Unpack[ReadOptions]) -> Entry:
    """The determinant: an `int`, a `Fraction` over Q, and over R a `float`, or with `digits` a `Decimal`.

    >>> gfmat.det([[Fraction(1, 2), 10**30], [0, 3]], field="Q")
    Fraction(3, 2)
    """
    return call("det", (a,), options)


@gives_entry
def trace(a: MatrixLike, **options: Unpack[ReadOptions]) -> Entry:
    """The sum of the diagonal.

    >>> gfmat.trace([[5, 0], [0, 4]], field=7)
    2
    """
    return call("trace", (a,), options)


def charpoly(a: MatrixLike, **options: Unpack[ReadOptions]) -> Array:
    """The coefficients of the characteristic polynomial, highest degree first, as an array.

    >>> gfmat.charpoly([[1, 0], [0, 1]], field=7)
    array([1, 5, 1])
    """
    return call("charpoly", (a,), options)


def minpoly(a: MatrixLike, **options: Unpack[ReadOptions]) -> Array:
    """The coefficients of the minimal polynomial, highest degree first, as an array.

    >>> gfmat.minpoly([[1, 0], [0, 1]], field=7)
    array([1, 6])
    """
    return call("minpoly", (a,), options)


@multiplies
def mul(
    a: MatrixLike, b: MatrixLike, *more: MatrixLike, out: NDArray[Any] | None = None, **options: Unpack[ReadOptions]
) -> Any:
    """The product of matrices. As with `@`, the first and the last may be vectors.

    Over GF(2^8) a matrix may be a list of `bytes`, one for each row. The product is written to `out`, if that is given,
    and `out` is then returned. A thin product over a finite field copies neither its result nor a long operand whose
    rows have no gaps.

    >>> gfmat.mul([[1, 1, 0], [0, 1, 1]], [1, 1, 0])
    array([0, 1])
    >>> gfmat.mul([[1, 2]], [b"ab", b"\\x01\\x00"], field=256, out=np.empty((1, 2), np.uint8)).tobytes()
    b'cb'
    """
    factors = (a, b, *more)
    if out is None and getattr(a, "ndim", 0) == 2 == getattr(factors[-1], "ndim", 0):
        return call("mul", factors, options)
    if out is None and not more and is_plain(a) and type(b) is np.ndarray and b.ndim == 1 and is_plain(b[:, None]):
        return call("mul", (a, b[:, None]), options)[:, 0]
    product = Call(factors, options, field_of_target(out))
    axes = [axis for axis, place in ((-2, 0), (-1, -1)) if product.operands[place].is_vector]
    wanted, columns = product.without_axes(*axes), [len(factors) - 1]
    if out is None:
        return product.run("mul", {}, wanted, columns)
    direct = None if axes else as_direct_target(out, product.operands)
    result = product.run("mul", {"out": direct}, wanted, columns)
    return out if result is direct else copy_into(out, result)


@combines
def kron(a: MatrixLike, b: MatrixLike, **options: Unpack[ReadOptions]) -> Any:
    """The Kronecker product: each entry of A becomes that entry times B.

    >>> gfmat.kron([[1, 2]], [[1, 3]], field=5)
    array([[1, 3, 2, 1]])
    """
    return call("kron", (a, b), options)


@combines
def add(a: MatrixLike, b: MatrixLike, *more: MatrixLike, **options: Unpack[ReadOptions]) -> Any:
    """The sum.

    >>> gfmat.add([[3, 5]], [[1, 5]], field="2^3")
    array([[2, 0]])
    """
    return call("add", (a, b, *more), options)


@combines
def sub(a: MatrixLike, b: MatrixLike, **options: Unpack[ReadOptions]) -> Any:
    """A − B.

    >>> gfmat.sub([[3, 5]], [[4, 5]], mod=26)
    array([[25,  0]])
    """
    return call("sub", (a, b), options)


@keeps_kind_with_k
def scale(a: MatrixLike, k: Any, **options: Unpack[ReadOptions]) -> Any:
    """Every entry times the element `k`.

    >>> gfmat.scale([[1, 2], [3, 4]], 3, field=7).tolist()
    [[3, 6], [2, 5]]
    """
    return call("scale", (a,), options, factor=k)


@keeps_kind_with_k
def pow(a: MatrixLike, k: int, **options: Unpack[ReadOptions]) -> Any:
    """The k-th power. `k` may be negative, and of any size.

    >>> gfmat.pow([[1, 1], [0, 1]], -2, field=7).tolist()
    [[1, 5], [0, 1]]
    """
    return call("pow", (a,), options, k=k)


def verify(
    a: MatrixLike, b: MatrixLike, *, rhs: MatrixLike | None = None, exact: bool = False, **options: Unpack[ReadOptions]
) -> Literal[True]:
    """Checks that B is the inverse of A, or that A·B = `rhs`, and raises `numpy.linalg.LinAlgError` if it is not.

    The test is random, and errs with a chance below 2^-64. `exact` multiplies out.

    >>> gfmat.verify([[2, 3], [1, 1]], [[6, 3], [1, 5]], field=7)
    True
    """
    Call((a, b) if rhs is None else (a, b, rhs), options).run("verify", {"exact": exact}, columns=(1, 2))
    return True


def diff(a: MatrixLike, b: MatrixLike, **options: Unpack[ReadOptions]) -> None:
    """Compares values, and raises a `numpy.linalg.LinAlgError` that names the first difference. `==` gives a bool.

    >>> gfmat.diff([[1, 8]], [[1, 2]], field=7)
    Traceback (most recent call last):
    numpy.linalg.LinAlgError: the first difference is at row 0, column 1: a has 1, and b has 2
    """
    call("diff", (a, b), options)
