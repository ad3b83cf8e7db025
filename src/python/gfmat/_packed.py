"""Matrices over GF(2) with eight entries a byte."""

# The first overload that fits decides, and the last one takes any operand.
# mypy: disable-error-code="overload-overlap"

from __future__ import annotations

import operator
import sys
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, SupportsIndex, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _numpy, _words
from ._algebra import mul
from ._bases import Held, PackedBits
from ._kinds import MatrixLike

_Held = TypeVar("_Held", bound=Held)


class Packed(PackedBits):
    """Rows over GF(2), as `numpy.packbits(a, axis=-1, bitorder=bitorder)` gives them, and their number of columns.

    Every function takes one, or a stack, and gives back the same kind. It refers to `bits`, and does not copy them.
    Between two of them, `==` gives one bool.

    >>> a = gfmat.Packed(np.packbits([[1, 1], [0, 1]], axis=-1), cols=2)
    >>> gfmat.invert(a).bits
    array([[192],
           [ 64]], dtype=uint8)
    """

    __module__ = "gfmat"

    # The array of `from_words`, whose rows may be longer than those of the bytes.
    _source: NDArray[np.uint64] | None = None
    _hash: int | None = None

    def __init__(self, bits: ArrayLike, cols: int, bitorder: Literal["big", "little"] = "big") -> None:
        self._bits, self._cols, self._bitorder = np.asarray(bits), operator.index(cols), bitorder
        if self._bits.dtype != np.uint8 or self._bits.ndim < 2:
            raise ValueError(
                "packed bits are rows of uint8, as numpy.packbits(a, axis=-1) gives them; "
                "`Packed.from_words` takes rows of uint64, and `Packed.from_ints` one integer for each row"
            )
        if self._cols < 0 or self._bits.shape[-1] != (self._cols + 7) // 8:
            raise ValueError(f"rows of {self._bits.shape[-1]} bytes do not hold {cols} columns; check `cols`")
        if bitorder not in ("big", "little"):
            raise ValueError(f"`bitorder` takes big or little, not {bitorder!r}")

    @classmethod
    def from_ints(cls, rows: Iterable[SupportsIndex], cols: int) -> Packed:
        """A matrix with one row for each integer, whose bit j is column j.

        >>> np.asarray(gfmat.Packed.from_ints([0b001, 0b110], cols=3)).tolist()
        [[1, 0, 0], [0, 1, 1]]
        """
        cols = _words.count_of_columns(cols)
        return cls._of(_words.bytes_of_ints(rows, cols), cols, "little")

    def to_ints(self) -> list[int]:
        """An integer for each row, whose bit j is column j. A stack gives a list of those for each matrix.

        >>> gfmat.kernel(gfmat.Packed.from_ints([0b011, 0b110], cols=3)).to_ints()
        [7]
        """
        return _words.ints_of_bytes(_words.plain_bytes(self))

    @classmethod
    def from_words(cls, words: ArrayLike, cols: int) -> Packed:
        """A matrix or a stack from rows of `uint64`, where bit j % 64 of word j // 64 is column j.

        Bits beyond `cols` must be 0. The words are not copied if they are little-endian and no row has gaps.

        >>> gfmat.Packed.from_words(np.array([[1, 1]], np.uint64), cols=65).to_ints() == [2**64 + 1]
        True
        """
        cols = _words.count_of_columns(cols)
        source = _words.checked_words(np.asarray(words), cols)
        packed = cls._of(source.view(np.uint8)[..., : (cols + 7) // 8], cols, "little")
        packed._source = source
        return packed

    def to_words(self) -> NDArray[np.uint64]:
        """The rows as `from_words` takes them, with zeros beyond the last column. It is a view if the bits lie so.

        >>> gfmat.Packed.from_ints([2**64 + 5], cols=65).to_words()
        array([[5, 1]], dtype=uint64)
        """
        return _words.words_of(self, self._source)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Packed):
            return NotImplemented
        return self.shape == other.shape and np.array_equal(_words.plain_bytes(self), _words.plain_bytes(other))

    def __hash__(self) -> int:
        # The first hash is kept, so that a dict still finds this key after the caller has changed its bits.
        if self._hash is None:
            self._hash = hash((self.shape, zlib.crc32(_words.plain_bytes(self).tobytes())))
        return self._hash

    def __getstate__(self) -> dict[str, Any]:
        """A copy may get bits of its own, to which the words and the hash of the original do not belong."""
        return {name: value for name, value in vars(self).items() if name not in ("_source", "_hash")}

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError("packed bits become an array only by a copy")
        if (stand_in := _numpy.stand_in(sys._getframe().f_back, "GF(2)")) is not None:
            return stand_in
        return np.asarray(np.unpackbits(self._bits, axis=-1, count=self._cols, bitorder=self._bitorder), dtype)

    def __array_function__(
        self, function: Callable[..., Any], types: object, args: Sequence[Any], kwargs: Mapping[str, Any]
    ) -> Any:
        return _numpy.array_function(self, function, args, kwargs)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any) -> Any:
        if ufunc is np.matmul and not kwargs:
            return mul(*inputs)
        # Only products, such as `vecdot`, have a signature.
        if ufunc.signature or any(isinstance(a, Packed) for a in kwargs.get("out", ())):
            return NotImplemented

        def plain(a: Any) -> Any:
            return np.asarray(a) if isinstance(a, Packed) else a

        return getattr(ufunc, method)(*map(plain, inputs), **{name: plain(a) for name, a in kwargs.items()})

    @overload
    def __matmul__(self, other: _Held) -> _Held: ...
    @overload
    def __matmul__(self, other: Packed) -> Packed: ...
    @overload
    def __matmul__(self, other: MatrixLike) -> NDArray[Any]: ...
    def __matmul__(self, other: Any) -> Any:
        return mul(self, other)

    def __rmatmul__(self, other: MatrixLike) -> NDArray[Any]:
        return mul(other, self)

    def __repr__(self) -> str:
        return f"Packed({self._bits!r}, cols={self._cols}, bitorder={self._bitorder!r})"
