"""Reads a gfm file into NumPy, checking every byte. It follows format-spec/gfm.md and shares no code with gfmat.

Needs numpy, xxhash and zstandard. As a script, it prints the rows of the file that it is given.
"""

import io
import struct
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import zstandard
from numpy.typing import NDArray
from xxhash import xxh3_64_intdigest as checksum

SIGNATURE = b"\x89GFM\r\n\x1a\n"
ZEROS, ROWS, COMPRESSED_ROWS, LIST, COMPRESSED_LIST, NUMBERS, COMPRESSED_NUMBERS, PACKED = range(8)
NUMBER_LIST, COMPRESSED_NUMBER_LIST = 8, 9
FINITE_FIELD, RATIONALS, RESIDUES, REALS = range(1, 5)
MAX_NUMBERS_BYTES = 2**30

Entries = NDArray[Any]


@dataclass(frozen=True)
class Matrix:
    """`modulus` is numbered like an element and includes its leading term; a prime field has none.

    Over Q the entries are Fractions, and over R floats, or Decimals if there are `digits`.
    """

    characteristic: int
    degree: int
    modulus: int | None
    entries: Entries
    ring: int = FINITE_FIELD
    digits: int | None = None


def _require(condition: bool, problem: str) -> None:
    if not condition:
        raise ValueError(f"not a sound gfm file: {problem}")


def _take(file: BinaryIO, count: int) -> bytes:
    data = file.read(count)
    _require(len(data) == count, "it is truncated")
    return data


def _listed(data: bytes, value_bytes: int) -> Iterator[tuple[int, int]]:
    place, at = -1, 0
    while at < len(data):
        last = next((end for end, byte in enumerate(data[at : at + 4]) if byte < 0x80), len(data))
        end = at + last + 1 + value_bytes
        _require(end <= len(data), "a list is malformed")
        place += 1 + sum((byte & 0x7F) << 7 * index for index, byte in enumerate(data[at : at + last + 1]))
        yield place, int.from_bytes(data[end - value_bytes : end], "little") if value_bytes else 1
        at = end


def _fill(tile: Entries, kind: int, payload: bytes, value_bytes: int, rows_bytes: int) -> None:
    """`value_bytes` is 0 over GF(2)."""
    if kind in (COMPRESSED_ROWS, COMPRESSED_LIST):
        payload = zstandard.ZstdDecompressor().stream_reader(payload).read(rows_bytes + 1)
    if kind in (LIST, COMPRESSED_LIST):
        for place, value in _listed(payload, value_bytes):
            _require(place < tile.size and value != 0, "a list is malformed")
            tile[divmod(place, tile.shape[1])] = value
        return
    _require(len(payload) == rows_bytes, "a tile has the wrong size")
    rows = np.frombuffer(payload, tile.dtype).reshape(len(tile), -1)
    if not value_bytes:
        rows = np.unpackbits(rows, axis=1, bitorder="little")
        _require(not rows[:, tile.shape[1] :].any(), "padding bits are set")
    tile[:] = rows[:, : tile.shape[1]]


def _fill_packed(tile: Entries, payload: bytes, width: int) -> None:
    _require(len(payload) == -(-tile.size * width // 8), "a tile has the wrong size")
    bits = np.unpackbits(np.frombuffer(payload, np.uint8), bitorder="little")
    _require(not bits[tile.size * width :].any(), "padding bits are set")
    tile[:] = bits[: tile.size * width].reshape(*tile.shape, width) @ (1 << np.arange(width, dtype=np.uint64))


def _count(file: BinaryIO) -> int:
    count = 0
    for shift in range(0, 70, 7):
        (byte,) = _take(file, 1)
        count |= (byte & 0x7F) << shift
        if byte < 0x80:
            return count
    raise ValueError("not a sound gfm file: a count does not end")


def _integer(file: BinaryIO) -> int:
    length, is_negative = divmod(_count(file), 2)
    return int.from_bytes(_take(file, length), "little") * (-1 if is_negative else 1)


def _number(file: BinaryIO, ring: int, digits: int) -> int | float | Fraction | Decimal:
    if ring == RESIDUES:
        return _count(file)
    if ring == REALS and not digits:
        return float(struct.unpack("<d", _take(file, 8))[0])
    first, second = _integer(file), _integer(file)
    if ring == REALS:
        return Decimal((*Decimal(first).as_tuple()[:2], second))
    _require(second > 0, "a denominator is not positive")
    return Fraction(first, second)


def _fill_numbers(tile: Entries, kind: int, payload: bytes, ring: int, digits: int) -> None:
    if kind in (COMPRESSED_NUMBERS, COMPRESSED_NUMBER_LIST):
        payload = zstandard.ZstdDecompressor().decompressobj().decompress(payload)
    numbers = io.BytesIO(payload)
    is_list, place = kind in (NUMBER_LIST, COMPRESSED_NUMBER_LIST), 0
    while numbers.tell() < len(payload):
        place += _count(numbers) if is_list else 0
        _require(place < tile.size, "a tile has too many entries")
        tile[divmod(place, tile.shape[1])] = _number(numbers, ring, digits)
        place += 1
    _require(is_list or place == tile.size, "a tile has too few entries")


def read(file: BinaryIO) -> Matrix:
    """Reads from a binary file or a pipe. Raises ValueError for a damaged or unknown one."""
    header = _take(file, 64)
    signature, version, ring, degree, precision, prime, tail, rows, cols, height, width, key = struct.unpack(
        "<8sHBBIQQQQIIQ", header
    )
    _require(signature == SIGNATURE and key == checksum(header[:56]), "its header is damaged")
    is_known = version in (1, 2, 3) and FINITE_FIELD <= ring <= REALS and (ring == REALS or precision == 0)
    _require(is_known, "its version or ring is newer than this reader")
    has_numbers = ring in (RATIONALS, REALS) or (ring == RESIDUES and version < 3)
    if ring == RESIDUES and not has_numbers:
        prime = prime or 2**64
    order, is_finite = prime ** max(degree, 1), ring in (FINITE_FIELD, RESIDUES)
    _require((2 <= order <= 2**64) == is_finite and 0 < height * width <= 2**23, "its header is impossible")
    if is_finite:
        entries = np.zeros((rows, cols), np.min_scalar_type(order - 1).newbyteorder("<"))
    else:
        entries = np.full((rows, cols), Fraction() if ring == RATIONALS else Decimal() if precision else 0.0)
    value_bytes = 0 if order == 2 else entries.itemsize
    kinds = [NUMBERS, COMPRESSED_NUMBERS] if has_numbers else [ROWS, COMPRESSED_ROWS, LIST, COMPRESSED_LIST]
    packed_bits = (order - 1).bit_length()
    if version >= 2 and not has_numbers and packed_bits <= 7 * value_bytes:
        kinds.append(PACKED)
    if version >= 3 and has_numbers:
        kinds += [NUMBER_LIST, COMPRESSED_NUMBER_LIST]

    across = -(-cols // width)
    count = -(-rows // height) * across
    number, offset, last_indexed, index, heads = 0, 64, -4096, bytearray(), bytearray()
    while number < count:
        if offset >= last_indexed + 4096:
            index += struct.pack("<QQ", number, offset)
            last_indexed = offset
        heads += _take(file, 16)
        word, expected = struct.unpack("<QQ", heads[-16:])
        kind, size = word & 0xFF, word >> 8
        top, left = number // across * height, number % across * width
        tile = entries[top : top + height, left : left + width]
        rows_bytes = len(tile) * (tile.shape[1] * value_bytes or -(-tile.shape[1] // 8))
        most = count - number if kind == ZEROS else MAX_NUMBERS_BYTES if has_numbers else rows_bytes
        _require(kind in (ZEROS, *kinds) and 0 < size <= most, f"the record of tile {number} is impossible")
        padding = _take(file, -(offset + 16) % 64 if kind == ROWS else 0)
        payload = _take(file, 0 if kind == ZEROS else size)
        seed = checksum(struct.pack("<QQQ", key, number, word))
        _require(not any(padding) and checksum(payload, seed) == expected, f"tile {number} is damaged")
        if kind == PACKED:
            _fill_packed(tile, payload, packed_bits)
        elif kind >= NUMBERS:
            _fill_numbers(tile, kind, payload, ring, precision)
        elif kind != ZEROS:
            _fill(tile, kind, payload, value_bytes, rows_bytes)
        number += size if kind == ZEROS else 1
        offset += 16 + len(padding) + len(payload)

    footer = struct.pack("<QQQ", len(index) // 16, checksum(index, key), checksum(heads, key))
    ending = bytes(index) + footer + struct.pack("<Q", checksum(footer, key))
    _require(file.read(len(ending) + 1) == ending, "its index or footer is damaged")
    _require(not is_finite or int(entries.max(initial=0)) < order, "an entry is not in the field")
    return Matrix(prime, degree, order + tail if degree > 1 else None, entries, ring, precision or None)


def load(path: str | Path) -> Matrix:
    with open(path, "rb") as file:
        return read(file)


if __name__ == "__main__":
    np.savetxt(sys.stdout, load(sys.argv[1]).entries, fmt="%s")
