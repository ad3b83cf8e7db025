"""Reads a gfm file into NumPy, checking every byte. It follows format-spec/gfm.md and shares no code with gfmat.

Needs numpy, xxhash and zstandard. As a script, it prints the rows of the file that it is given.
"""

import struct
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import zstandard
from numpy.typing import NDArray
from xxhash import xxh3_64_intdigest as checksum

SIGNATURE = b"\x89GFM\r\n\x1a\n"
ZEROS, ROWS, COMPRESSED_ROWS, LIST, COMPRESSED_LIST = range(5)

Entries = NDArray[np.unsignedinteger[Any]]


@dataclass(frozen=True)
class Matrix:
    """`modulus` is numbered like an element and includes its leading term; a prime field has none."""

    characteristic: int
    degree: int
    modulus: int | None
    entries: Entries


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


def read(file: BinaryIO) -> Matrix:
    """Reads from a binary file or a pipe. Raises ValueError for a damaged or unknown one."""
    header = _take(file, 64)
    signature, version, ring, degree, precision, prime, tail, rows, cols, height, width, key = struct.unpack(
        "<8sHBBIQQQQIIQ", header
    )
    _require(signature == SIGNATURE and key == checksum(header[:56]), "its header is damaged")
    _require((version, ring, precision) == (1, 1, 0), "its version or ring is newer than this reader")
    order = prime**degree
    _require(2 <= order <= 2**64 and 0 < height * width <= 2**23, "its header is impossible")
    dtype = np.min_scalar_type(order - 1).newbyteorder("<")
    entries, value_bytes = np.zeros((rows, cols), dtype), 0 if order == 2 else dtype.itemsize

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
        most = count - number if kind == ZEROS else rows_bytes
        _require(kind <= COMPRESSED_LIST and 0 < size <= most, f"the record of tile {number} is impossible")
        padding = _take(file, -(offset + 16) % 64 if kind == ROWS else 0)
        payload = _take(file, 0 if kind == ZEROS else size)
        seed = checksum(struct.pack("<QQQ", key, number, word))
        _require(not any(padding) and checksum(payload, seed) == expected, f"tile {number} is damaged")
        if kind != ZEROS:
            _fill(tile, kind, payload, value_bytes, rows_bytes)
        number += size if kind == ZEROS else 1
        offset += 16 + len(padding) + len(payload)

    footer = struct.pack("<QQQ", len(index) // 16, checksum(index, key), checksum(heads, key))
    ending = bytes(index) + footer + struct.pack("<Q", checksum(footer, key))
    _require(file.read(len(ending) + 1) == ending, "its index or footer is damaged")
    _require(int(entries.max(initial=0)) < order, "an entry is not in the field")
    return Matrix(prime, degree, order + tail if degree > 1 else None, entries)


def load(path: str | Path) -> Matrix:
    with open(path, "rb") as file:
        return read(file)


if __name__ == "__main__":
    np.savetxt(sys.stdout, load(sys.argv[1]).entries, fmt="%d")
