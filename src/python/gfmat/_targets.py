"""The array that a caller gives as `out`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._native import FieldName
from ._operands import INTEGERS, Operand
from ._options import UNNAMED, galois_class, name_field


def field_of_target(out: object) -> FieldName:
    """Refuses what cannot be written to. A galois array names its field."""
    if out is None:
        return UNNAMED
    if not isinstance(out, np.ndarray):
        raise TypeError(f"`out` is a NumPy array, not {type(out).__name__}; `np.frombuffer` makes one of a buffer")
    if hasattr(out, "mask"):
        raise TypeError("`out` is a masked array, whose mask would hide the result; give its `data`")
    if not out.flags.writeable:
        raise ValueError("`out` is read-only; give an array that can be written to")
    galois = galois_class(type(out))
    return name_field(galois) if galois else UNNAMED


def as_direct_target(out: NDArray[Any], operands: Sequence[Operand]) -> NDArray[Any] | None:
    """The array, if the native half can write to it while it still reads the operands."""
    arrays = (array for o in operands for array in (o.entries if isinstance(o.entries, list) else [o.entries]))
    overlaps = any(isinstance(array, np.ndarray) and np.may_share_memory(out, array) for array in arrays)
    is_plain = out.dtype in INTEGERS and out.flags.c_contiguous and out.flags.aligned
    return out.view(np.ndarray) if is_plain and not overlaps else None


def copy_into(out: NDArray[Any], result: Any) -> NDArray[Any]:
    """Leaves `out` as it was, unless it can hold the whole result exactly."""
    entries = np.asarray(result.toarray() if hasattr(result, "toarray") else result)
    if entries.shape != out.shape:
        raise ValueError(f"the result has the shape {entries.shape}, and `out` has {out.shape}; give one that fits")
    try:
        converted = entries.astype(out.dtype, copy=False)
    except OverflowError:
        converted = None
    # A comparison of two types may round, and the way back may wrap around, but not both.
    if converted is None or not (
        np.array_equal(converted, entries) and np.array_equal(converted.astype(entries.dtype), entries)
    ):
        raise ValueError(f"`out` is an array of {out.dtype}, which cannot hold the result; give one of {entries.dtype}")
    out.view(np.ndarray)[...] = converted
    return out
