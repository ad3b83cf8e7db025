"""Products that are no squares: erasure codes beside ISA-L, and every thin shape beside its limit."""

import ctypes
import ctypes.util
import os
import subprocess
import sys
from functools import partial

import numpy as np
from from_python import Call, seconds_of
from harness import HERE, Bench
from inverses import duration, print_heading, print_row
from numpy.typing import NDArray

# The parity shards, the data shards, and the bytes of each.
CODES = ((4, 10, 20_000_000), (3, 17, 2**20), (8, 32, 2**18))


def isal_encoder(coefficients: NDArray[np.uint8], data: NDArray[np.uint8], parity: NDArray[np.uint8]) -> Call:
    """Its tables are made beforehand, as a program that encodes many stripes would."""
    isal = ctypes.CDLL(ctypes.util.find_library("isal") or sys.exit("ISA-L is missing; install libisal2"))
    rows, depth = coefficients.shape
    tables = ctypes.create_string_buffer(32 * rows * depth)
    isal.ec_init_tables(depth, rows, coefficients.ctypes, tables)
    sources, targets = ((ctypes.c_void_p * len(a))(*(row.ctypes.data for row in a)) for a in (data, parity))
    # Where gfmat is held to AVX2, so is the peer.
    encode = isal.ec_encode_data_avx2 if os.environ.get("GFMAT_BACKEND") == "avx2" else isal.ec_encode_data
    return partial(encode, data.shape[1], depth, rows, tables, sources, targets)


def erasure(bench: Bench) -> None:
    import gfmat

    print_heading("Product", "ISA-L", "gfmat, from an array", "Times as fast", "From `bytes`", "Times as fast")
    generator = np.random.default_rng(1)
    for rows, depth, length in CODES:
        coefficients = gfmat.gen((rows, depth), field=256, kind="cauchy").astype(np.uint8)
        data = generator.integers(0, 256, (depth, length), dtype=np.uint8)
        parities = [np.ones((rows, length), np.uint8) for _ in range(3)]
        encode = partial(gfmat.mul, coefficients, field=256, threads=1)
        calls: dict[str, Call] = {
            "peer": isal_encoder(coefficients, data, parities[0]),
            "array": partial(encode, data, out=parities[1]),
            "bytes": partial(encode, [row.tobytes() for row in data], out=parities[2]),
        }
        peer, *ours = seconds_of(calls, 3 * bench.repeats).values()
        if not all(np.array_equal(parity, parities[0]) for parity in parities):
            sys.exit("gfmat and ISA-L disagree")
        cells = (cell for seconds in ours for cell in (duration(seconds), f"{peer / seconds:.2f}"))
        print_row(f"{rows}×{depth} by {depth}×{length:,}", duration(peer), *cells)


def limits(_: Bench) -> None:
    subprocess.run(["cargo", "bench", "--quiet", "--features", "simulator", "--bench", "limits"], cwd=HERE, check=True)
