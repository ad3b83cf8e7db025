"""Matrices over GF(2) with eight entries a byte."""

import operator
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _numpy
from ._algebra import mul
from ._bases import PackedBits


class Packed(PackedBits):
    """Rows over GF(2), as `numpy.packbits(a, axis=-1, bitorder=bitorder)` gives them, and their number of columns.

    Every function takes one, or a stack, and gives back the same kind. It refers to `bits`, and does not copy them.

    >>> a = gfmat.Packed(np.packbits([[1, 1], [0, 1]], axis=-1), cols=2)
    >>> gfmat.invert(a).bits
    array([[192],
           [ 64]], dtype=uint8)
    """

    __module__ = "gfmat"

    def __init__(self, bits: ArrayLike, cols: int, bitorder: Literal["big", "little"] = "big") -> None:
        self._bits, self._cols, self._bitorder = np.asarray(bits), operator.index(cols), bitorder
        if self._bits.dtype != np.uint8 or self._bits.ndim < 2:
            raise ValueError("packed bits are rows of uint8, as numpy.packbits(a, axis=-1) gives them")
        if self._cols < 0 or self._bits.shape[-1] != (self._cols + 7) // 8:
            raise ValueError(f"rows of {self._bits.shape[-1]} bytes do not hold {cols} columns; check `cols`")
        if bitorder not in ("big", "little"):
            raise ValueError(f"`bitorder` takes big or little, not {bitorder!r}")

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

    def __matmul__(self, other: Any) -> Any:
        return mul(self, other)

    def __rmatmul__(self, other: Any) -> Any:
        return mul(other, self)

    def __repr__(self) -> str:
        return f"Packed({self._bits!r}, cols={self._cols}, bitorder={self._bitorder!r})"
