"""An echelon form that takes rows as they arrive."""

# The first overload that fits decides, and the last one takes any operand.
# mypy: disable-error-code="overload-overlap"

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar, final, overload

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._bases import Held, PackedBits
from ._call import Call, Wanted, is_plain
from ._kinds import Array, MatrixLike, Sparse, Vector
from ._matrix import Matrix
from ._options import UNNAMED, Options, field_of, limits_of, portable
from ._packed import Packed
from ._words import count_of_columns

if TYPE_CHECKING:
    from typing_extensions import Unpack

_Kind = TypeVar("_Kind", bound=Held | PackedBits | Sparse)


@final
class Echelon:
    """The reduced row echelon form of all rows that have been added, over a finite field and in memory.

    A row is a vector. Over GF(2) it may be an integer whose bit j is column j, and over GF(2^8) `bytes`. Several rows
    are a matrix of any kind. Unless an option names a field, it is GF(2), and entries are only 0 and 1.

    >>> echelon = gfmat.Echelon(cols=3)
    >>> echelon.add([1, 1, 0]), echelon.add([[0, 1, 1], [1, 0, 1]]), echelon.rank
    (True, array([ True, False]), 2)
    >>> echelon.reduce(0b001), echelon.matrix().tolist()
    (4, [[1, 0, 1], [0, 1, 1]])
    """

    __module__ = "gfmat"

    def __init__(self, cols: int, **options: Unpack[Options]) -> None:
        self._cols, self._limits = count_of_columns(cols), limits_of(options)
        self._field, self._wants_arrays = field_of(options), bool(options.get("dense_result"))
        self._rows = _native.EchelonRows(min(self._cols, 2**63), self._field, portable(options))

    @property
    def cols(self) -> int:
        """The length of a row."""
        return self._cols

    @property
    def field(self) -> str:
        """Such as "GF(2^8)"."""
        return self._field.parts()[0]

    @property
    def rank(self) -> int:
        """How many of the rows were independent."""
        return self._rows.rank()

    @property
    def pivot_cols(self) -> list[int]:
        """The column of each row's pivot in `matrix`, ascending."""
        return self._rows.pivot_cols()

    def _read(self, given: Any) -> tuple[object, bool, Wanted]:
        """The rows as the native half takes them, whether they are a single one, and how to ask for their kind."""
        if type(given) is np.ndarray and given.ndim == 1 and is_plain(row := given[None]):
            return row, True, ("array", given.dtype, lambda rows: rows[0])
        if isinstance(given, int | np.integer) and not isinstance(given, bool):
            if self.field != "GF(2)":
                raise ValueError(f"an integer is a row of bits, not of {self.field}; give a list of its entries")
            packed = Packed.from_ints([given], self._cols)
            return ("packed", packed.bits, self._cols, "little"), True, ("little", None, _as_integer)
        if isinstance(given, bytes | bytearray | memoryview):
            shard = Call(([given],), {}, self._field).operands[0].for_native()
            return shard, True, ("array", np.dtype(np.uint8), lambda rows: rows.tobytes())
        whole = Call((given,), {**self._limits, "dense_result": self._wants_arrays}, self._field)
        if whole.stack_shape:
            raise ValueError("give one row or a matrix of rows, and not a stack")
        is_single = whole.operands[0].is_vector
        wanted = whole.without_axes(-2) if is_single else whole.kind()
        return whole.run("convert", {}, ("stored", None, None)), is_single, wanted

    @overload
    def add(self, rows: int | bytes | bytearray | memoryview | Vector) -> bool: ...
    @overload
    def add(self, rows: Array) -> bool | NDArray[np.bool_]: ...
    @overload
    def add(self, rows: MatrixLike) -> NDArray[np.bool_]: ...
    def add(self, rows: Any) -> Any:
        """Adds a row, and says whether the rank grew. Several rows give an array of such bools.

        Rows that are refused change nothing. After Ctrl-C, some first rows of several may have been added.

        >>> gfmat.Echelon(2, field=256).add(b"ok")
        True
        """
        entries, is_single, _ = self._read(rows)
        grew = self._rows.add(entries)
        return grew[0] if is_single else np.array(grew, bool)

    @overload
    def reduce(self, rows: int) -> int: ...
    @overload
    def reduce(self, rows: bytes | bytearray | memoryview) -> bytes: ...
    @overload
    def reduce(self, rows: _Kind) -> _Kind: ...
    @overload
    def reduce(self, rows: MatrixLike) -> Array: ...
    def reduce(self, rows: Any) -> Any:
        """What is left of a row, or of several, once the pivot columns are cleared. It is zero just if it is spanned.

        >>> echelon = gfmat.Echelon(2, field=7)
        >>> echelon.add([1, 2]), echelon.reduce([2, 5])
        (True, array([0, 1]))
        """
        entries, _, wanted = self._read(rows)
        return _native.call("convert", [self._rows.reduce(entries)], {}, self._field, self._limits, wanted)

    def matrix(self) -> Matrix:
        """The form so far, which has no rows of zeros.

        >>> gfmat.Echelon(5).matrix().shape
        (0, 5)
        """
        return Matrix._of(self._rows.form(), self._limits)

    def __getstate__(self) -> tuple[Matrix, Mapping[str, Any]]:
        name, poly, _ = self._field.parts()
        naming = {} if self._field is UNNAMED else {"field": name, "poly": poly}
        return self.matrix(), {**self._limits, **naming, "dense_result": self._wants_arrays}

    def __setstate__(self, state: tuple[Matrix, Mapping[str, Any]]) -> None:
        form, options = state
        Echelon.__init__(self, form.shape[1], **options)
        self.add(form)

    def __repr__(self) -> str:
        return f"echelon form of rank {self.rank} in {self._cols} columns over {self.field}"


def _as_integer(parts: tuple[NDArray[np.uint8], int]) -> int:
    return int.from_bytes(parts[0].tobytes(), "little")
