"""Brings each kind of operand to one of the few forms that the native half reads."""

import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ._native import FieldName, Stored
from ._options import UNNAMED, galois_class, merged, name_field
from ._packed import Packed

_Held = TypeVar("_Held", bound="Held")
INTEGERS = frozenset(np.dtype(f"{kind}{size}") for kind in "iu" for size in (1, 2, 4, 8))
INT64 = np.dtype(np.int64)


class Held:
    """All of a `Matrix` that the functions need."""

    _stored: Stored
    _field: FieldName
    _limits: Mapping[str, Any]

    @classmethod
    def _of(cls: type[_Held], stored: Stored, limits: Mapping[str, Any]) -> _Held:
        held = object.__new__(cls)
        held._stored, held._field, held._limits = stored, stored.field_name(), limits
        return held


@dataclass(slots=True)
class Operand:
    given: Any
    # A `Stored`, a tuple for a sparse matrix, or an array of numbers, of objects or of packed bits.
    entries: Any
    field: FieldName = UNNAMED
    galois: Any = None
    # The type that it suggests for a result.
    dtype: np.dtype[Any] = INT64

    @property
    def is_vector(self) -> bool:
        return isinstance(self.entries, np.ndarray) and self.entries.ndim == 1

    @property
    def is_sparse(self) -> bool:
        return isinstance(self.entries, tuple)

    @property
    def stack_shape(self) -> tuple[int, ...]:
        return self.entries.shape[:-2] if isinstance(self.entries, np.ndarray) else ()

    def for_native(self) -> object:
        if isinstance(self.given, Packed):
            return "packed", self.entries, self.given.shape[-1], self.given.bitorder
        if isinstance(self.entries, np.ndarray) and self.entries.dtype == object:
            return "objects", self.entries.shape, self.entries.ravel().tolist()
        return self.entries


def operand_of(given: Any) -> Operand:
    if isinstance(given, Held):
        return Operand(given, given._stored, given._field)
    if isinstance(given, Packed):
        return Operand(given, given.bits, name_field(2), dtype=np.dtype(np.uint8))
    if galois := galois_class(type(given)):
        field, array = name_field(galois), given.view(np.ndarray)
        return Operand(given, _readable(array), field, galois, _suggested(array.dtype))
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(given):
        if given.ndim == 2:
            return Operand(given, _listed(given), dtype=_suggested(given.dtype))
        given = given.toarray()
    if isinstance(given, list | tuple):
        return _of_lists(given)
    _refuse_masked(given)
    array = np.asarray(given)
    return Operand(given, _readable(array), dtype=_suggested(array.dtype))


def _refuse_masked(given: object) -> None:
    if "numpy.ma" in sys.modules and np.ma.is_masked(given):
        raise ValueError("a masked entry has no value; give it one with `filled`")


def _suggested(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """A product of bools would be wrong in NumPy, so they give bytes."""
    return dtype.newbyteorder("=") if dtype.kind in "iu" else np.dtype(np.uint8) if dtype.kind == "b" else INT64


def _readable(array: NDArray[Any]) -> NDArray[Any]:
    """The same values, as integers or floats of this machine, or else as objects."""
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
        return array.view(np.uint8)
    dtype = np.dtype(np.float64) if kind == "f" else array.dtype.newbyteorder("=")
    return array if array.dtype == dtype and array.flags.aligned else array.astype(dtype)


def _parts(rows: list[Any] | tuple[Any, ...]) -> Iterator[Any]:
    """The arrays and matrices within nested lists."""
    if not set(map(type, rows)) <= {int, bool, float}:
        for row in rows:
            if isinstance(row, list | tuple):
                yield from _parts(row)
            elif isinstance(row, np.ndarray | Held | Packed):
                yield row


def _of_lists(given: list[Any] | tuple[Any, ...]) -> Operand:
    try:
        array = np.asarray(given)
    except ValueError as error:
        raise ValueError("the rows of a matrix are lists of numbers, all equally long") from error
    if array.dtype.kind not in "biu":
        # NumPy rounds large integers that stand beside floats, or beside negative ones.
        array = np.array(given, dtype=object)
    operand = Operand(given, _readable(array), dtype=_suggested(array.dtype))
    # NumPy has also forgotten the fields that the rows were over.
    for part in _parts(given):
        _refuse_masked(part)
        if galois := galois_class(type(part)):
            operand.field, operand.galois = merged(operand.field, name_field(galois)), galois
        elif not isinstance(part, np.ndarray):
            operand.field = merged(operand.field, operand_of(part).field)
    return operand


def _listed(sparse: Any) -> tuple[Any, ...]:
    """The entries that `toarray` would show, each place once."""
    if sparse.format not in ("csr", "csc", "coo"):
        sparse = sparse.tocsr()
    if not sparse.has_canonical_format:
        sparse = sparse.copy()
        sparse.sum_duplicates()
    entries = sparse.tocoo(copy=False)
    values = _readable(entries.data)
    if values.dtype == object:
        raise ValueError(f"a sparse array holds integers, bools or floats of up to 64 bits, not {sparse.dtype}")
    rows, cols = (np.ascontiguousarray(indices, np.int64) for indices in (entries.row, entries.col))
    return "sparse", sparse.shape, rows, cols, np.ascontiguousarray(values)
