"""Converts packed rows of bits to and from Python's integers and 64-bit words, whose lowest bit comes first."""

import operator
from collections.abc import Iterable
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from ._bases import PackedBits

_WORD = np.dtype("<u8")
_REVERSED = np.packbits(np.unpackbits(np.arange(256, dtype=np.uint8)), bitorder="little")


def count_of_columns(cols: SupportsIndex) -> int:
    if (count := operator.index(cols)) < 0:
        raise ValueError(f"`cols` takes a whole number from 0 up, not {count}")
    return count


def plain_bytes(packed: PackedBits) -> NDArray[np.uint8]:
    """The rows with the lowest bit first and zeros for padding, so that equal rows have equal bytes."""
    bits = packed.bits if packed.bitorder == "little" else _REVERSED[packed.bits]
    used = packed.shape[-1] % 8
    if used and (bits[..., -1] >> used).any():
        bits = bits.copy()
        bits[..., -1] &= (1 << used) - 1
    return bits


def bytes_of_ints(rows: Iterable[SupportsIndex], cols: int) -> NDArray[np.uint8]:
    width, parts = (cols + 7) // 8, []
    for place, row in enumerate(rows):
        try:
            number = operator.index(row)
        except TypeError:
            raise ValueError(f"row {place} is a {type(row).__name__}; give one integer for each row") from None
        if number < 0:
            raise ValueError(f"row {place} is negative; give its bits as a number from 0 up")
        if number.bit_length() > cols:
            raise ValueError(f"row {place} has {number.bit_length()} bits, and there are {cols} columns; check `cols`")
        parts.append(number.to_bytes(width, "little"))
    return np.frombuffer(bytearray().join(parts), np.uint8).reshape(len(parts), width)


def ints_of_bytes(bits: NDArray[np.uint8]) -> list[Any]:
    if bits.ndim > 2:
        return [ints_of_bytes(matrix) for matrix in bits]
    content, width = bits.tobytes(), bits.shape[1]
    return [int.from_bytes(content[row * width : (row + 1) * width], "little") for row in range(len(bits))]


def _without_gaps_in_rows(array: NDArray[Any]) -> NDArray[Any]:
    return array if array.strides[-1] == array.itemsize else array.copy()


def checked_words(words: NDArray[Any], cols: int) -> NDArray[np.uint64]:
    """The words in a layout that can be viewed as bytes."""
    if words.dtype.kind != "u" or words.itemsize != 8 or words.ndim < 2:
        given = f"an array of {words.dtype} with the shape {words.shape}"
        raise ValueError(f"words are rows of uint64, not {given}; `Packed.from_ints` takes one integer for each row")
    if words.shape[-1] != (cols + 63) // 64:
        raise ValueError(f"{cols} columns take rows of {(cols + 63) // 64} words, not {words.shape[-1]}; check `cols`")
    if cols % 64 and len(places := np.argwhere(words[..., -1] >> np.uint64(cols % 64))):
        *matrix, row = places[0].tolist()
        place = f"matrix {', '.join(map(str, matrix))} of the stack: row {row}" if matrix else f"row {row}"
        raise ValueError(f"{place}: a bit past its last column is set; check `cols`, or mask the last word")
    return _without_gaps_in_rows(words.astype(_WORD, copy=False))


def words_of(packed: PackedBits, source: NDArray[np.uint64] | None) -> NDArray[np.uint64]:
    """The rows as words, with zeros for padding. `source` has the words that the bytes are a part of, if any."""
    if source is not None:
        return source.astype(np.uint64, copy=False)
    bits = plain_bytes(packed)
    if missing := -bits.shape[-1] % 8:
        bits = np.concatenate([bits, np.zeros((*bits.shape[:-1], missing), np.uint8)], axis=-1)
    return np.require(_without_gaps_in_rows(bits).view(_WORD), np.uint64, "A")
