"""Brings each kind of operand to one of the few forms that the native half reads."""

import re
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import MaybeRounded, exact_array, parts_of
from ._bases import Held, PackedBits
from ._native import FieldName
from ._neighbours import is_sympy_matrix, neighbour_kind
from ._options import UNNAMED, galois_class, merged, name_field

INTEGERS = frozenset(np.dtype(f"{kind}{size}") for kind in "iu" for size in (1, 2, 4, 8))
INT64 = np.dtype(np.int64)
# Several digits, several entries, or a Pauli string.
_ROW = re.compile(r"\s*(\d\d+|.*[^\s,;|][\s,;|]+[^\s,;|].*|[+-]?i?[IXYZ_]+)\s*")


@dataclass(slots=True)
class Operand:
    given: Any
    # A `Stored`, a tuple for a sparse matrix, a list of shards, or an array of numbers, of objects or of packed bits.
    entries: Any
    field: FieldName = UNNAMED
    galois: Any = None
    # The type that it suggests for a result.
    dtype: np.dtype[Any] = INT64
    # Whether it holds a matrix of python-flint or SymPy. If that has no field, it means Q.
    is_neighbour: bool = False
    # Whether it means Q even if it holds only 0 and 1. Of those matrices, only SymPy's `Matrix` then means GF(2).
    is_never_bits: bool = False

    @property
    def is_vector(self) -> bool:
        return isinstance(self.entries, np.ndarray) and self.entries.ndim == 1

    @property
    def is_sparse(self) -> bool:
        return isinstance(self.entries, tuple)

    @property
    def stack_shape(self) -> tuple[int, ...]:
        return self.entries.shape[:-2] if isinstance(self.entries, np.ndarray) else ()

    @property
    def matrix_shape(self) -> tuple[int, ...]:
        """A vector counts as one row."""
        if isinstance(self.entries, list):
            return len(self.entries), len(self.entries[0])
        has_own_shape = isinstance(self.given, PackedBits) or self.is_sparse
        return (1, *(self.given if has_own_shape else self.entries).shape)[-2:]

    def may_be_bits(self) -> bool:
        """Whether it may be read over GF(2) if no field is named. The native half judges strings."""
        values = self.entries[4] if self.is_sparse else self.entries
        if self.is_never_bits or not isinstance(values, np.ndarray):
            return False
        if values.dtype == object:
            return all(isinstance(value, str) or value in (0, 1) for value in values.flat)
        return bool(((values == 0) | (values == 1)).all())

    def lines(self, has_reading_options: bool) -> list[str] | None:
        """The strings of a flat list, unless each is clearly one number and no option says how to read them."""
        if not self.is_vector or self.entries.dtype != object:
            return None
        words = self.entries.tolist()
        if not words or not all(isinstance(word, str) for word in words):
            return None
        return words if has_reading_options or any(map(_ROW.fullmatch, words)) else None

    def refuse_rounding(self) -> None:
        has_objects = isinstance(self.entries, np.ndarray) and self.entries.dtype == object
        if has_objects and MaybeRounded in set(map(type, self.entries.flat)):
            kind = type(self.given).__name__
            raise ValueError(f"this {kind} gives floats beyond 2^53, which may be rounded; give its rows as lists")

    def for_native(self) -> object:
        if isinstance(self.given, PackedBits):
            return "packed", self.entries, self.given.shape[-1], self.given.bitorder
        if isinstance(self.entries, np.ndarray) and self.entries.dtype == object:
            return "objects", self.entries.shape, self.entries.ravel().tolist()
        return self.entries


def operand_of(given: Any) -> Operand:
    if isinstance(given, Held):
        return Operand(given, given._stored, given._field)
    if isinstance(given, PackedBits):
        return Operand(given, given.bits, name_field(2), dtype=np.dtype(np.uint8))
    if galois := galois_class(type(given)):
        field, array = name_field(galois), given.view(np.ndarray)
        return Operand(given, _readable(array), field, galois, _suggested(array.dtype))
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(given):
        entries = _listed(given) if given.ndim == 2 else _readable(_dense(given))
        return Operand(given, entries, dtype=_suggested(given.dtype))
    if shards := _shards(given):
        return Operand(given, shards, dtype=shards[0].dtype)
    array = exact_array(given)
    operand = Operand(given, _readable(array), dtype=_suggested(array.dtype))
    # NumPy has forgotten the fields that the rows were over.
    for part in parts_of(given):
        _refuse_masked(part)
        if galois := galois_class(type(part)):
            operand.field, operand.galois = merged(operand.field, name_field(galois)), galois
        elif isinstance(part, Held | PackedBits):
            operand.field = merged(operand.field, operand_of(part).field)
        elif kind := neighbour_kind(part):
            operand.field, operand.is_neighbour = merged(operand.field, kind.field(part)), True
            operand.is_never_bits |= not is_sympy_matrix(part)
    return operand


def _shards(given: object) -> list[NDArray[np.uint8]]:
    """The rows of a list of `bytes` or the like, where they lie. For anything else the list is empty."""

    def has_bytes(row: object) -> bool:
        if isinstance(row, memoryview):
            return row.format == "B" and row.ndim == 1 and row.contiguous
        return isinstance(row, bytes | bytearray)

    if not isinstance(given, list | tuple) or not all(map(has_bytes, given)):
        return []
    shards = [np.frombuffer(row, np.uint8) for row in given]
    for place, shard in enumerate(shards):
        if len(shard) != len(shards[0]):
            raise ValueError(f"shard {place} has {len(shard)} bytes, and shard 0 has {len(shards[0])}; pad them alike")
    return shards


def _refuse_masked(given: object) -> None:
    if "numpy.ma" in sys.modules and np.ma.is_masked(given):
        raise ValueError("a masked entry has no value; give it one with `filled`")


def _suggested(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """A product of bools would be wrong in NumPy, so they give bytes."""
    return dtype.newbyteorder("=") if dtype.kind in "iu" else np.dtype(np.uint8) if dtype.kind == "b" else INT64


def _readable(array: NDArray[Any]) -> NDArray[Any]:
    """The values of an array, as integers or floats of this machine, or else as objects."""
    kind = array.dtype.kind
    if array.ndim == 0:
        raise ValueError(f"a matrix is an array or a list of rows, not one {type(array.item()).__name__}")
    if kind not in "biufcOUT":
        raise ValueError(f"an array of {array.dtype} holds no numbers; convert it with astype")
    if kind == "c" and not array.imag.any():
        return _readable(array.real)
    if kind in "cOUT" or array.itemsize > 8:
        return array.astype(object, copy=False)
    if kind == "b":
        # Any byte but 0 is true, and Pillow writes 255.
        bits = array.view(np.uint8)
        return bits if bits.max(initial=0) <= 1 else np.minimum(bits, 1)
    dtype = np.dtype(np.float64) if kind == "f" else array.dtype.newbyteorder("=")
    return array if array.dtype == dtype and array.flags.aligned else array.astype(dtype)


def _listed(sparse: Any) -> tuple[Any, ...]:
    """The entries as they are stored. The native half adds up those that share a place."""
    entries = sparse.tocoo(copy=False)
    values = _readable(entries.data)
    if values.dtype == object:
        raise ValueError(f"a sparse array holds integers, bools or floats of up to 64 bits, not {sparse.dtype}")
    rows, cols = (np.ascontiguousarray(indices, np.int64) for indices in (entries.row, entries.col))
    return "sparse", sparse.shape, rows, cols, np.ascontiguousarray(values), sparse.dtype == bool


def _dense(sparse: Any) -> NDArray[Any]:
    """A sparse vector or stack. Where SciPy would wrap around or round a sum, Python's numbers do not."""
    entries = sparse.tocoo(copy=False)
    places = np.ravel_multi_index(entries.coords, sparse.shape)
    if sparse.dtype.kind not in "iuf" or len(np.unique(places)) == len(places):
        return np.asarray(sparse.toarray())
    if sparse.dtype.kind == "f" and not all(value.is_integer() for value in entries.data.tolist()):
        raise ValueError("a sparse vector or stack repeats a place and holds fractions; call its sum_duplicates first")
    sums = np.zeros(sparse.shape, object)
    for place, value in zip(places.tolist(), entries.data.tolist(), strict=True):
        sums.flat[place] += int(value)
    return sums
