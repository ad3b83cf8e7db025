"""A matrix that gfmat holds, in memory or in files."""

# The first overload that fits decides, and the last one takes any operand.
# mypy: disable-error-code="overload-overlap"

from __future__ import annotations

import base64
import builtins
import html
import numbers
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, overload

import numpy as np
from numpy.typing import DTypeLike, NDArray

from . import _algebra, _arranging, _distance, _factors, _files, _moves, _native, _numpy, _subspaces, _systems
from ._bases import Held
from ._call import Call, Wanted, call, open_all, packed_as, sparse_like
from ._generating import generate
from ._kinds import Array, Entry, MatrixLike, Vector
from ._neighbours import is_error_model, neighbour_kind
from ._options import UNNAMED, FilePath, Options, ReadOptions, Size, field_of, galois_class, limits_of
from ._packed import Packed

if TYPE_CHECKING:
    from typing_extensions import Unpack

# A notebook draws a dense matrix unasked only up to this size, since that reads all of it.
_MOST_ENTRIES_DRAWN = 1 << 30

_Index: TypeAlias = int | np.integer[Any]
_List: TypeAlias = list[int] | list[bool] | range


def _is_operand(side: object) -> bool:
    """Whether an operator takes it as a matrix or a vector."""
    is_foreign = neighbour_kind(side) or is_error_model(side)
    return bool(isinstance(side, Held | list | tuple) or getattr(side, "shape", None) or is_foreign)


class Matrix(Held):
    """A matrix that knows its field, never changes, and may be larger than memory.

    It is made of anything that the functions take, or by `gfmat.open` or `Matrix.gen`. The functions are its methods.
    It and its results keep the limits among the options, such as `memory`. A result is temporary until it is saved.

    >>> a = gfmat.Matrix([[2, 3], [1, 1]], field=7)
    >>> a @ a.invert() == a**0
    True
    >>> 2 * a.T
    2x2 matrix over GF(7)
    4 2
    6 2
    """

    __module__ = "gfmat"
    # This has NumPy leave `array @ matrix` and `array + matrix` to the matrix, which knows the field.
    __array_ufunc__ = None
    ndim = 2

    def __init__(self, a: MatrixLike, **options: Unpack[ReadOptions]) -> None:
        self._stored, whole = _files.stored_of(a, options)
        self._field, self._limits = self._stored.field_name(), limits_of(whole.options)

    @classmethod
    def gen(
        cls,
        size: Size,
        *,
        kind: str = "random",
        rank: int | None = None,
        density: float | None = None,
        seed: int | None = None,
        **options: Unpack[Options],
    ) -> Matrix:
        """Generates a matrix as `gfmat.gen` does. Most kinds take no room until they are saved.

        >>> gfmat.Matrix.gen("1M", field="2^8", seed=1).shape
        (1000000, 1000000)
        """
        stored = generate(options, ("stored", None, None), seed, size=size, kind=kind, rank=rank, density=density)
        return cls._of(stored, limits_of(options))

    @property
    def shape(self) -> tuple[int, int]:
        """The rows and the columns."""
        return self._stored.shape

    @property
    def field(self) -> str:
        """Such as "GF(2^8)", "Q", "Z/26" or "R"."""
        return self._field.parts()[0]

    @property
    def poly(self) -> str | None:
        """The modulus of an extension field."""
        return self._field.parts()[1]

    @property
    def digits(self) -> int | None:
        """The significant digits over R, unless the entries are floats."""
        return self._field.parts()[2]

    @property
    def T(self) -> Matrix:
        """The transpose."""
        return self.transpose()

    add = _algebra.add
    adjugate = _algebra.adjugate
    basis = _subspaces.basis
    charpoly = _algebra.charpoly
    det = _algebra.det
    diff = _algebra.diff
    distance = _distance.distance
    intersect = _subspaces.intersect
    invert = inverse = inv = _algebra.invert
    kernel = nullspace = _subspaces.kernel
    kron = _algebra.kron
    minpoly = _algebra.minpoly
    moves = _moves.moves
    mul = _algebra.mul
    pinv = _algebra.pinv
    plot = _files.plot
    pow = _algebra.pow
    rank = _algebra.rank
    rank_profile = _algebra.rank_profile
    repair = _algebra.repair
    rref = _subspaces.rref
    scale = _algebra.scale
    save = _files.convert
    slice = _arranging.slice
    solve = _systems.solve
    stack = _arranging.stack
    sub = _algebra.sub
    systematic = _subspaces.systematic
    trace = _algebra.trace
    transpose = _arranging.transpose
    verify = _algebra.verify

    def factor(self, kind: str, **options: Unpack[Options]) -> _factors.Factors[Matrix]:
        """The factors of the matrix, as `gfmat.factor` gives them.

        >>> gfmat.Matrix([[1, 1], [1, 1]]).factor("leu").rank
        1
        """
        factors: _factors.Factors[Matrix] = _factors.factor(kind, self, **options)
        return factors

    def row_weights(self) -> NDArray[np.int64]:
        """How many entries of each row are not zero. `T.row_weights()` gives those of the columns.

        >>> gfmat.Matrix([[1, 0, 1], [0, 0, 0]]).row_weights()
        array([2, 0])
        """
        weights: NDArray[np.int64] = call("row_weights", (self,), {})
        return weights

    def _as(self, wanted: Wanted) -> Any:
        return Call((self,), {}).run("convert", {}, wanted)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError("a Matrix becomes an array only by a copy")
        stand_in = _numpy.stand_in(sys._getframe().f_back, self.field)
        return np.asarray(self._as(("array", None, None)), dtype) if stand_in is None else stand_in

    def __array_function__(
        self, function: Callable[..., Any], types: object, args: Sequence[Any], kwargs: Mapping[str, Any]
    ) -> Any:
        return _numpy.array_function(self, function, args, kwargs)

    def tolist(self) -> list[list[Any]]:
        """The rows, as lists of Python's numbers.

        >>> gfmat.Matrix([["1/2", 0.25]], field="Q").tolist()
        [[Fraction(1, 2), Fraction(1, 4)]]
        """
        return list(np.asarray(self).tolist())

    def to_packed(self, bitorder: Literal["big", "little"] = "big") -> Packed:
        """A matrix over GF(2), with eight entries a byte.

        >>> gfmat.Matrix([[1, 0, 1]]).to_packed("little").bits
        array([[5]], dtype=uint8)
        """
        if self.field != "GF(2)" or bitorder not in ("big", "little"):
            raise ValueError("only a matrix over GF(2) is packed, and its `bitorder` is big or little")
        packed: Packed = self._as(packed_as(Packed, bitorder))
        return packed

    def to_scipy(self) -> Any:
        """A `scipy.sparse.csr_array`, which takes only the room of the non-zero entries.

        >>> gfmat.Matrix.gen("1M", kind="identity").to_scipy().nnz
        1000000
        """
        import scipy.sparse

        if self.field == "Q" or self.digits:
            raise ValueError("SciPy holds neither fractions nor long floats; numpy.asarray gives an array of them")
        return self._as(sparse_like(scipy.sparse.csr_array((1, 1)), None))

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[NDArray[Any]]:
        return (self[row] for row in range(len(self)))

    @overload
    def __getitem__(self, key: tuple[_Index, _Index]) -> Entry: ...
    @overload
    def __getitem__(
        self,
        key: _Index
        | tuple[_Index, builtins.slice | _List]
        | tuple[builtins.slice, _Index]
        | tuple[_List, _Index | _List],
    ) -> Array: ...
    @overload
    def __getitem__(
        self, key: builtins.slice | _List | tuple[builtins.slice, builtins.slice | _List] | tuple[_List, builtins.slice]
    ) -> Matrix: ...
    @overload
    def __getitem__(self, key: object) -> Any: ...
    def __getitem__(self, key: Any) -> Any:
        """Indexes as NumPy does. A part with two dimensions is a `Matrix`, and a row or a column is an array."""
        picks = key if isinstance(key, tuple) else (key,)
        if len(picks) > 2:
            raise IndexError("a matrix has two dimensions")
        both: list[Any] = [np.s_[:] if pick is ... else pick for pick in (*picks, ..., ...)]
        row, col = both[:2]
        is_outer = np.shape(row)[1:] == (1,) and np.shape(col)[:-1] in ((), (1,)) and np.ndim(col) > 0
        if is_outer:
            row, col = np.ravel(row), np.ravel(col)
        rows, cols = (
            _arranging.ranges_of(row, self.shape[0], "rows"),
            _arranging.ranges_of(col, self.shape[1], "columns"),
        )
        is_number = [np.ndim(pick) == 0 and not isinstance(pick, type(np.s_[:])) for pick in (row, col)]
        if all(is_number):
            return self._stored.entry(rows[0, 0], cols[0, 0])
        if np.ndim(row) and np.ndim(col) and not is_outer:
            return self._at_places(row, col)
        part = Call((self,), {}).run("slice", {"rows": rows, "cols": cols})
        return np.asarray(part).ravel() if any(is_number) else part

    def _at_places(self, rows: Any, cols: Any) -> NDArray[Any]:
        """Two lists name places, pair by pair. `numpy.ix_` or `slice` takes every row with every column."""
        places = np.broadcast(
            *(np.flatnonzero(pick) if np.asarray(pick).dtype == bool else pick for pick in (rows, cols))
        )
        return np.array([self[row, col] for row, col in places], np.asarray(self[:0, :0]).dtype)

    def _with(self, name: str, a: Any, b: Any) -> Any:
        if not (_is_operand(a) and _is_operand(b)):
            return NotImplemented
        return _algebra.mul(a, b) if name == "mul" else call(name, (a, b), {})

    @overload
    def __matmul__(self, other: Vector) -> Array: ...
    @overload
    def __matmul__(self, other: MatrixLike) -> Matrix: ...
    def __matmul__(self, other: MatrixLike) -> Any:
        return self._with("mul", self, other)

    @overload
    def __rmatmul__(self, other: Vector) -> Array: ...
    @overload
    def __rmatmul__(self, other: MatrixLike) -> Matrix: ...
    def __rmatmul__(self, other: MatrixLike) -> Any:
        return self._with("mul", other, self)

    def __add__(self, other: MatrixLike) -> Matrix:
        return self._with("add", self, other)  # type: ignore[no-any-return]

    def __radd__(self, other: MatrixLike) -> Matrix:
        return self._with("add", other, self)  # type: ignore[no-any-return]

    def __sub__(self, other: MatrixLike) -> Matrix:
        return self._with("sub", self, other)  # type: ignore[no-any-return]

    def __rsub__(self, other: MatrixLike) -> Matrix:
        return self._with("sub", other, self)  # type: ignore[no-any-return]

    def __neg__(self) -> Matrix:
        negated: Matrix = call("negate", (self,), {})
        return negated

    def __mul__(self, factor: Any) -> Matrix:
        """Every entry times one element. The product of matrices is `@`."""
        if not isinstance(factor, numbers.Number) and getattr(factor, "ndim", None) != 0:
            return NotImplemented
        scaled: Matrix = Call((self,), {"field": galois_class(type(factor))}).run("scale", {"factor": factor})
        return scaled

    __rmul__ = __mul__

    def __pow__(self, k: int) -> Matrix:
        return self.pow(k)

    def __eq__(self, other: object) -> bool:
        """One bool. An array or a list is equal if it gives the same matrix over this field."""
        if not _is_operand(other):
            return NotImplemented
        try:
            both = Call((self, other), {})
            if both.stack_shape or both.operands[1].is_vector:
                return False
            theirs = other if isinstance(other, Held) else Matrix(other, **self._naming())  # type: ignore[arg-type]
        except ValueError:
            return False
        try:
            call("diff", (self, theirs), {})
        except np.linalg.LinAlgError:
            return False
        return True

    def _naming(self) -> Options:
        name, poly, digits = self._field.parts()
        return {"field": name, "poly": poly, "digits": digits}

    def __getstate__(self) -> tuple[bytes, Mapping[str, Any]]:
        """The entries go as a gfm file, which every later release reads."""
        return Call((self,), {}).run("save", {}), self._limits

    def __setstate__(self, state: tuple[bytes, Mapping[str, Any]]) -> None:
        content, self._limits = state
        self._stored = _native.parse("the pickle", content, UNNAMED, {"memory": self._limits.get("memory")})
        self._field = self._stored.field_name()

    def __copy__(self) -> Matrix:
        return self

    def __deepcopy__(self, memo: object) -> Matrix:
        return self

    def __repr__(self) -> str:
        return _files.show(self)

    def _repr_html_(self) -> str:
        text = f"<pre>{html.escape(repr(self))}</pre>"
        entries = self.shape[0] * self.shape[1]
        if entries == 0 or (entries > _MOST_ENTRIES_DRAWN and not self._stored.is_sparse()):
            return text
        picture = base64.b64encode(self.plot(pixels=256)).decode()
        style = "width:256px;max-height:256px;object-fit:contain;image-rendering:pixelated"
        return f'{text}<img alt="Where the non-zero entries are" style="{style}" src="data:image/png;base64,{picture}">'


Held._class_for_paths = Matrix


def open(path: FilePath, **options: Unpack[ReadOptions]) -> Matrix:
    """A file of any format that gfmat reads, as a `Matrix`, which may be larger than memory.

    The matrix and its results keep the limits among the options, such as `memory` and `hosts`. The flags for reading
    are options too: `from_`, `size`, `header`, `entries`, `ignore_comments`, `member`, `lift` and `first_index`.

    >>> gfmat.convert([[2, 3], [1, 1]], "a.gfm", field=7)
    >>> gfmat.open("a.gfm", memory="2G").invert().save("b.gfm")
    """
    matrix: Matrix = open_all([os.fspath(path)], field_of(options), options)[0]
    return matrix
