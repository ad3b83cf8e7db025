"""The rationals beside python-flint, and rings beside the same work in memory or over a field."""

import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from harness import MIB, Bench


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def rationals(bench: Bench) -> None:
    import flint

    def rows(name: str) -> list[list[Any]]:
        text = subprocess.check_output([bench.gfmat, "convert", name, "--to", "csv"], cwd=bench.directory, text=True)
        return [[flint.fmpq(word) for word in line.split(",")] for line in text.splitlines()]

    bench.run("gen --field Q --size 400 --seed 1 -o a.gfm")
    bench.run("gen --field Q --size 400x1 --seed 2 -o b.gfm")
    bench.run("gen --field Q --size 200 --kind hilbert -o h.gfm")
    a, b, hilbert = (flint.fmpq_mat(rows(name)) for name in ("a.gfm", "b.gfm", "h.gfm"))
    cases = (
        ("invert a.gfm -o x.gfm", a.inv),
        ("det a.gfm", a.det),
        ("solve a.gfm b.gfm -o x.gfm", partial(a.solve, b)),
        ("invert h.gfm -o x.gfm", hilbert.inv),
    )
    for line, call in cases:
        (ours,), (seconds, expected) = bench.best(f"{line} --threads 1"), timed(call)
        if (ours["det"] != str(expected)) if "det" in ours else (flint.fmpq_mat(rows("x.gfm")) != expected):
            sys.exit(f"gfmat and FLINT disagree on {line}")
        print(f"{line}: {ours['wall']:.2f} s, FLINT {seconds:.2f} s: {seconds / ours['wall']:.1f} times as fast")
        if "peak_memory_bytes" in ours:
            answer = (bench.directory / "x.gfm").stat().st_size
            print(f"  peak {ours['peak_memory_bytes'] / MIB:.0f} MiB, for an answer of {answer / MIB:.1f} MiB as gfm")


def rings(bench: Bench) -> None:
    bench.run("gen --field Q --size 500 --seed 1 -o a.gfm")
    roomy, tight = bench.best("invert a.gfm -o b.gfm", "invert a.gfm -o b.gfm --memory 64M")
    print(
        f"invert over Q, n=500: {roomy['wall']:.2f} s; in 64M {tight['wall']:.2f} s,",
        f"{tight['wall'] / roomy['wall']:.2f} times, with a peak of {tight['peak_memory_bytes'] / MIB:.0f} MiB",
    )
    for modulus, prime in (("2^32", "2^32-5"), ("3^20", "2^32-5"), ("26", "29"), ("2^64", "2^64-59")):
        for name, number in (("ring", modulus), ("field", prime)):
            bench.run(f"gen --mod {number} --size 2000 --kind invertible --seed 1 -o {name}.gfm")
        ring, field = (run["wall"] for run in bench.best("invert ring.gfm -o b.gfm", "invert field.gfm -o b.gfm"))
        print(f"invert over Z/{modulus}, n=2000: {ring:.3f} s; modulo {prime} {field:.3f} s: {ring / field:.2f} times")
