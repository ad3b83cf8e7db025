"""The rationals, beside python-flint."""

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
