#!/usr/bin/env python3
"""Times gfmat as a whole process, from file to file, beside whatever it is measured against.

Run it on a quiet machine after `cargo build --release --bins --examples`.
docs/performance.md says what each group needs.
"""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from algorithms import enumeration, methods, moves
from cliffs import cliffs
from clusters import hosts, simulated, simulated_sieve, traffic
from distances import distances, records
from from_python import python
from harness import HERE, MIB, Bench, describe_traffic
from inverses import against_size, floors, huge, library, meataxe, primes, small, table
from loops import loops
from rationals import rationals, rings
from regressions import main_job, reading, regressions
from shapes import erasure, limits
from sieves import dependencies, echelon_forms, large_sieve
from sparse import against_ldpc, large_sparse, sparse, spasm, unstructured
from subspaces import subspaces


def kernels(bench: Bench) -> None:
    subprocess.run([bench.gfmat, "bench"], check=True)


def out_of_core(bench: Bench) -> None:
    size, line = 32768, "invert a.gfm -o b.gfm --memory"
    bench.repaired("2^8", size)
    roomy, *tight = bench.best(f"{line} 4G", f"{line} 256M", f"{line} 256M --drop-cache")
    print(f"GF(2^8) n={size} in memory: {roomy['wall']:.1f} s")
    for name, run in zip(("256M", "256M, evicted"), tight, strict=True):
        print(f"{name}: {run['wall']:.1f} s, {run['wall'] / roomy['wall']:.2f} times; {describe_traffic(run, size)}")


def toolkit(bench: Bench) -> None:
    for field, size in (("2", 32768), ("2^8", 10000)):
        bench.repaired(field, size)
        lines = ("invert a.gfm -o b.gfm", "rank a.gfm", "det a.gfm", "mul a.gfm b.gfm -o c.gfm")
        inverse, *others = (run["wall"] for run in bench.best(*lines))
        shares = (f"{line.split()[0]} {wall / inverse:.2f}" for line, wall in zip(lines[1:], others, strict=True))
        print(f"GF({field}) n={size}: invert {inverse:.2f} s; as a share of that, {', '.join(shares)}")
    for field in ("2^4", "2^13", "2^64", "3", "251", "65521", "2147483647", "18446744073709551557", "3^5"):
        bench.repaired(field, 2000)
        print(f"GF({field}) n=2000: invert {bench.run('invert a.gfm -o b.gfm')['wall']:.2f} s")


def python_seconds(setup: str, call: str, bench: Bench) -> float:
    """The call alone, without the start of Python or its imports."""
    script = f"import timeit; print(min(timeit.repeat({call!r}, {setup!r}, number=1, repeat={bench.repeats})))"
    return float(subprocess.check_output([sys.executable, "-c", script], cwd=bench.directory))


def formats(bench: Bench) -> None:
    cases = (
        ("a.txt", 5300, "", "import numpy", "numpy.loadtxt('a.txt', dtype='u1')"),
        ("a.csv", 5300, "", "import numpy", "numpy.loadtxt('a.csv', dtype='u1', delimiter=',')"),
        ("a.mtx", 80000, "--density 0.001", "import scipy.io", "scipy.io.mmread('a.mtx')"),
    )
    for name, size, flags, setup, call in cases:
        bench.run(f"gen --field 2^8 --size {size} {flags} --seed 1 -o {name}")
        megabytes, line = (bench.directory / name).stat().st_size / 1e6, f"info {name} --field 2^8"
        ours, theirs = bench.best(line)[0]["wall"], python_seconds(setup, call, bench)
        print(f"{name}, {megabytes:.0f} MB: {ours:.2f} s, {call} {theirs:.2f} s: {theirs / ours:.1f} times as fast")
        line = f"convert {name} --field 2^8 -o a.gfm --memory 64M"
        small = bench.run(line)
        bench.run(f"gen --field 2^8 --size {10 * size}x{size} {flags} --seed 1 -o {name}")
        large = bench.run(line)
        print(
            f"  to gfm in 64M: {small['wall']:.2f} s; ten times the rows take {large['wall'] / small['wall']:.1f}",
            f"times as long, with a peak of {large['peak_memory_bytes'] / MIB:.0f} MiB",
        )
        (bench.directory / name).unlink()


GROUPS: dict[str, Callable[[Bench], None]] = {
    group.__name__.replace("_", "-"): group
    for group in (
        table,
        meataxe,
        library,
        python,
        primes,
        erasure,
        loops,
        distances,
        records,
        limits,
        floors,
        huge,
        against_size,
        sparse,
        spasm,
        large_sparse,
        against_ldpc,
        unstructured,
        dependencies,
        large_sieve,
        echelon_forms,
        small,
        kernels,
        out_of_core,
        toolkit,
        subspaces,
        formats,
        hosts,
        simulated,
        simulated_sieve,
        traffic,
        methods,
        enumeration,
        moves,
        rationals,
        rings,
        cliffs,
        main_job,
        regressions,
        reading,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="+", choices=list(GROUPS))
    parser.add_argument("--gfmat", type=Path, default=HERE.parent / "target/release/gfmat")
    parser.add_argument("--directory", type=Path, default=Path("/var/tmp"), help="on a disk, for the matrices")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    for name in arguments.groups:
        with tempfile.TemporaryDirectory(dir=arguments.directory) as directory:
            GROUPS[name](Bench(arguments.gfmat.resolve(), Path(directory).resolve(), arguments.repeats))


if __name__ == "__main__":
    main()
