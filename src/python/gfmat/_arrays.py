"""Makes a NumPy array of whatever looks like one, with every value as it was given.

NumPy by itself rounds large integers that stand beside floats or negative numbers, and forgets whose rows it joins.
"""

import re
import sys
from collections.abc import Iterable, Iterator
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._neighbours import neighbour_kind

# Up to this magnitude, an integer that became a float has kept its value.
_EXACT_FLOATS = 2.0**53
_PLAIN = frozenset({int, bool, float, str})
_FLOAT_TYPE = re.compile(r"(\w+\.)?(b?float\d*|complex\d+|double)", re.IGNORECASE)
_MOST_DIMENSIONS = 64


class MaybeRounded(float):
    """A large float from an object that may have made it of an integer. Only over R can that do no harm."""


def _is_pauli_string(given: object) -> bool:
    return isinstance(given, getattr(sys.modules.get("stim"), "PauliString", ()))


def _are_scalars(items: Iterable[Any]) -> bool:
    kinds = set(map(type, items))
    return kinds <= _PLAIN or all(issubclass(kind, Number | np.generic | str) for kind in kinds)


def _is_nested(given: object) -> bool:
    """Whether NumPy would take it item by item."""
    kind = type(given)
    return kind in (list, tuple) or (
        all(hasattr(kind, name) for name in ("__len__", "__getitem__"))
        and not hasattr(kind, "keys")
        and not any(hasattr(given, name) for name in ("__array__", "__array_interface__", "tocoo", "typecode"))
        and not isinstance(given, str | bytes | bytearray | memoryview | np.generic)
        and not _is_pauli_string(given)
        and not neighbour_kind(given)
    )


def parts_of(given: Any) -> Iterator[Any]:
    """All within nested sequences and arrays of objects that is neither such a sequence nor a plain number."""
    level = [given]
    for _ in range(_MOST_DIMENSIONS):
        inner: list[Any] = []
        for part in level:
            is_nested = _is_nested(part)
            if not is_nested:
                yield part
            if is_nested or (type(part) is np.ndarray and part.dtype == object):
                items = part if is_nested else part.ravel().tolist()
                inner += () if _are_scalars(items) else items
        if not (level := inner):
            return


def _may_be_rounded(array: NDArray[Any]) -> bool:
    return array.dtype.kind in "fc" and bool((np.abs(array) >= _EXACT_FLOATS).any())


def _of_foreign(given: Any) -> NDArray[Any]:
    """From an object that makes its array itself."""
    array = np.asarray(given)
    if array.dtype.kind == "f" and (hasattr(given, "column_names") or hasattr(given, "get_columns")):
        # Tables of Arrow and polars have a type for each column.
        columns = [_of_foreign(c) for c in (given.columns if hasattr(given, "column_names") else given.get_columns())]
        if _may_be_rounded(array) or any(column.dtype == object for column in columns):
            return np.column_stack([column.astype(object) for column in columns])
    if not _may_be_rounded(array) or _FLOAT_TYPE.fullmatch(str(getattr(given, "dtype", getattr(given, "type", "")))):
        return array
    if hasattr(type(given), "iloc"):
        # Only this way does pandas convert each column by itself.
        return np.asarray(given.astype(object))
    doubted = np.frompyfunc(lambda x: MaybeRounded(x) if isinstance(x, float) and abs(x) >= _EXACT_FLOATS else x, 1, 1)
    return np.asarray(doubted(np.asarray(given, dtype=object)))


def _with_exact_parts(given: Any) -> Any:
    if _is_pauli_string(given):
        # As a sequence it has a number from 0 to 3 for each qubit. Its row is its X bits, and then its Z bits.
        return np.concatenate(given.to_numpy())
    if _is_nested(given):
        items = list(given)
        return items if _are_scalars(items) else [_with_exact_parts(item) for item in items]
    if kind := neighbour_kind(given):
        return kind.entries(given)
    is_foreign = hasattr(given, "__array__") and not isinstance(given, np.ndarray | np.generic)
    return _of_foreign(given) if is_foreign else given


def exact_array(given: Any) -> NDArray[Any]:
    try:
        exact = _with_exact_parts(given)
        array = np.asarray(exact)
    except (ValueError, RecursionError) as error:
        if not _is_nested(given):
            raise
        raise ValueError("the rows of a matrix are lists of numbers, all equally long") from error
    # Beside a string, a number has become one too.
    is_exact = array.dtype.kind in "biu" or not isinstance(exact, list)
    return array if is_exact else np.array(exact, dtype=object)
