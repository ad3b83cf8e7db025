"""The operations that only move entries."""

from __future__ import annotations

import builtins
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, SupportsIndex, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._call import Call, call
from ._kinds import MatrixLike
from ._options import ReadOptions
from ._signatures import keeps_kind, keeps_kind_with_picks, stacks

if TYPE_CHECKING:
    from typing_extensions import Unpack

Picks: TypeAlias = SupportsIndex | builtins.slice | Sequence[int] | NDArray[Any]


def ranges_of(picks: Picks, length: int, what: str) -> NDArray[np.uint64]:
    """Picks as NumPy takes them, as pairs that are the ends of ranges. One outside the side is an `IndexError`."""
    if isinstance(picks, builtins.slice):
        picks = range(*picks.indices(length))
    if isinstance(picks, range) and picks.step == 1 and 0 <= picks.start <= picks.stop <= length:
        return np.array([[picks.start, picks.stop]], np.uint64)
    numbers = np.atleast_1d(np.asarray(picks))
    if numbers.dtype == bool and numbers.shape == (length,):
        numbers = np.flatnonzero(numbers)
    if numbers.ndim != 1 or (numbers.size and numbers.dtype.kind not in "iu"):
        raise IndexError(f"pick {what} by a number, a slice, a list of numbers, or a mask of {length} bools")
    for extreme in (int(numbers.min()), int(numbers.max())) if numbers.size else ():
        if not -length <= extreme < length:
            raise IndexError(f"{extreme} does not lie within the matrix, which has {length} {what}")
    starts = numbers.astype(np.int64) % max(length, 1)
    return np.stack([starts, starts + 1], axis=1).astype(np.uint64)


@keeps_kind_with_picks
def slice(
    a: MatrixLike,
    rows: Picks | None = None,
    cols: Picks | None = None,
    *,
    drop_rows: Picks | None = None,
    drop_cols: Picks | None = None,
    **options: Unpack[ReadOptions],
) -> Any:
    """Some rows and columns, in any order and with repeats. Each pick is a number, a slice, a list or a mask.

    >>> gfmat.slice([[1, 2, 3], [4, 5, 6]], rows=[1, 0], drop_cols=1, field=7).tolist()
    [[4, 6], [1, 3]]
    """
    whole = Call((a,), options)
    operand = whole.operands[0]
    height, width = operand.matrix_shape
    sides = {"rows": (height, "rows"), "cols": (width, "columns")}
    given = {"rows": rows, "cols": cols, "drop_rows": drop_rows, "drop_cols": drop_cols}
    try:
        ranges = {name: ranges_of(picks, *sides[name[-4:]]) for name, picks in given.items() if picks is not None}
    except IndexError as error:
        raise ValueError(*error.args) from None
    return whole.run("slice", ranges)


@stacks
def stack(a: MatrixLike, *more: MatrixLike, beside: bool = False, **options: Unpack[ReadOptions]) -> Any:
    """The matrices below each other, or `beside` each other.

    >>> gfmat.stack([[1, 0]], [[1]], beside=True)
    array([[1, 0, 1]])
    """
    return call("stack", (a, *more), options, beside=beside)


@keeps_kind
def transpose(a: MatrixLike, **options: Unpack[ReadOptions]) -> Any:
    """The transpose.

    >>> gfmat.transpose([[1, 0]]).tolist()
    [[1], [0]]
    """
    return call("transpose", (a,), options)
