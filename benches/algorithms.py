"""The methods of inversion, the enumeration, and programs of row moves."""

import statistics
import subprocess
import time
from pathlib import Path

import numpy as np
from harness import HERE, Bench


def methods(bench: Bench) -> None:
    names = ("auto", "plu", "schur")
    for field in ("2^8", "2^16", "2^32"):
        for size in (1000, 2000, 4000, 8000):
            bench.repaired(field, size)
            runs = bench.best(*(f"invert a.gfm -o b.gfm --method {name}" for name in names))
            # It is so far behind that one run tells.
            runs.append(bench.run("invert a.gfm -o b.gfm --method gauss-jordan"))
            seconds = [run["wall"] for run in runs]
            figures = ", ".join(
                f"{name} {wall:.2f} s" for name, wall in zip((*names, "gauss-jordan"), seconds, strict=True)
            )
            print(
                f"GF({field}) n={size}: {figures}; auto is {seconds[0] / min(seconds):.2f} times the best", flush=True
            )


def seconds_to_nowhere(*command: str | Path) -> float:
    start = time.perf_counter()
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


def enumeration(bench: Bench) -> None:
    peer = bench.directory / "brute_force"
    subprocess.run(["cc", "-O3", "-march=native", HERE / "brute_force.c", "-o", peer], check=True)
    command = (bench.gfmat, "enumerate", "--size", "5", "--threads", "1")
    rounds = [(seconds_to_nowhere(*command), seconds_to_nowhere(peer)) for _ in range(5)]
    ours, theirs = map(min, zip(*rounds, strict=True))
    print(f"GL(5, 2): enumerate {ours:.2f} s, testing all candidates {theirs:.2f} s: {theirs / ours:.1f} times as fast")


def write_mix_columns(path: Path) -> None:
    """The circulant of 2, 3, 1, 1 of FIPS 197, with each entry as the 8x8 matrix of its multiplication."""
    one, two = np.eye(8, dtype=int), np.eye(8, k=-1, dtype=int)
    two[[0, 1, 3, 4], 7] = 1
    row = [two, two ^ one, one, one]
    np.savetxt(path, np.block([row[-shift:] + row[:-shift] for shift in range(4)]), fmt="%d")


def moves(bench: Bench) -> None:
    line = "moves a.txt --free-permutation --seconds 10 -o moves.txt"
    for size, count, published in (
        (16, 3, (52.9, 67.9, 91.7)),
        (32, 10, (237.4, 279.9, 386.2)),
        (64, 3, (978.9, 1160.9, 1317.8)),
    ):
        lengths = []
        for seed in range(count):
            bench.run(f"gen --size {size} --kind invertible --seed {seed} -o a.txt")
            lengths.append(bench.run(line)["moves"])
        best, greedy, sections = published
        print(
            f"n={size}: mean {statistics.mean(lengths):.1f} of {count};",
            f"published: best {best}, greedy {greedy}, PMH {sections}",
        )
    write_mix_columns(bench.directory / "a.txt")
    print(f"AES MixColumns: {bench.run(line)['moves']}; published: 92")
