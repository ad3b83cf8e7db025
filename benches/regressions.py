"""The same commands under this build and under another, such as the last release. They take turns."""

import os
import sys
from pathlib import Path

from harness import Bench

INVERSES = (("2", 24000), ("2^8", 8000), ("2^16", 4000), ("3", 8000), ("65521", 3000), ("2147483647", 1500))
TEXTS = (("a.txt", "5300"), ("a.csv", "5300"), ("a.mtx", "80000 --density 0.001"))


def baseline(bench: Bench) -> Bench:
    other = os.environ.get("GFMAT_BASELINE") or sys.exit("set GFMAT_BASELINE to the gfmat to compare with")
    return Bench(Path(other), bench.directory, bench.repeats)


def compare(bench: Bench, title: str, *lines: str) -> None:
    builds = (bench, baseline(bench))
    rounds = [[sum(build.run(line)["wall"] for line in lines) for build in builds] for _ in range(bench.repeats)]
    ours, theirs = map(min, zip(*rounds, strict=True))
    print(f"{title}: {ours:.2f} s, the baseline {theirs:.2f} s: {ours / theirs:.2f} of its time", flush=True)


def main_job(bench: Bench) -> None:
    compare(
        bench,
        "the README's main job",
        "gen --field 2^8 --size 20000 --seed 1 -o a.gfm",
        "repair a.gfm -o a.gfm",
        "invert a.gfm -o b.gfm --memory 256M",
        "verify a.gfm b.gfm",
    )


def regressions(bench: Bench) -> None:
    for field, size in INVERSES:
        bench.repaired(field, size)
        compare(bench, f"invert over GF({field}), n={size}", "invert a.gfm -o b.gfm")
    bench.repaired("2^8", 10000)
    for line in (
        "rank a.gfm",
        "mul a.gfm a.gfm -o b.gfm",
        "transpose a.gfm -o b.gfm",
        "invert a.gfm -o b.gfm --memory 64M",
    ):
        compare(bench, f"{line}, over GF(2^8), n=10000", line)
    for ring, size in (("Q", 200), ("Z/26", 700), ("R", 1500)):
        # An older build may not read what this one writes.
        baseline(bench).run(f"gen --field {ring} --size {size} --kind invertible --seed 1 -o a.gfm")
        compare(bench, f"invert over {ring}, n={size}", "invert a.gfm -o b.gfm --quiet")


def reading(bench: Bench) -> None:
    for name, size in TEXTS:
        bench.run(f"gen --field 2^8 --size {size} --seed 1 -o {name}")
        compare(bench, f"reading {name}", f"info {name} --field 2^8")
    for name, size in (("bits.txt", "7000"), ("a.alist", "200000 --density 0.0001")):
        bench.run(f"gen --size {size} --seed 1 -o {name}")
        compare(bench, f"reading {name}", f"info {name}")
