"""The time to a known weight, beside dist-m4ri and beside the search of the qLDPC challenge's leaderboard."""

import json
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from harness import Bench
from inverses import duration, print_heading, print_row
from numpy.typing import NDArray

SEEDS = range(1, 6)
RECORDS = (("360-8-48", 45), ("600-8-96", 92))
# A search that has not reached its weight by then counts as having taken this long.
MOST_SECONDS = 10
RECORD_SECONDS = 600

Checks = list[NDArray[np.int8]]


def named_path(variable: str) -> Path | None:
    if variable not in os.environ:
        print(f"{variable} is not set, so that peer is left out", file=sys.stderr)
        return None
    return Path(os.environ[variable])


def bicycle_756() -> Checks:
    x, y = (np.roll(np.eye(side, dtype=np.int8), 1, axis=1) for side in (21, 18))

    def monomial(i: int, j: int) -> NDArray[Any]:
        return np.kron(np.linalg.matrix_power(x, i), np.linalg.matrix_power(y, j))

    a, b = monomial(3, 0) + monomial(0, 10) + monomial(0, 17), monomial(0, 5) + monomial(3, 0) + monomial(19, 0)
    return [np.hstack([a, b]), np.hstack([b.T, a.T])]


def listed_code(folder: Path, name: str) -> tuple[Checks, int]:
    entry = json.loads((folder / "codes" / f"{name}.json").read_text())
    sides = [np.array([np.isin(range(entry["n"]), row) for row in entry["checks"][side]], np.int8) for side in "XZ"]
    return sides, entry["distance"]["d"]


def chosen_codes(folder: Path) -> list[str]:
    """For each fifty columns from 200 to 700, the code of the median distance among those of at least 20."""
    names = [path.stem for path in (folder / "codes").glob("*.json")]
    codes = [(int(name.split("-")[0]), int(name.split("-")[2]), name) for name in names]
    groups = ([(d, name) for n, d, name in codes if 0 <= n - least < 50 and d >= 20] for least in range(200, 700, 50))
    return [sorted(group)[(len(group) - 1) // 2][1] for group in groups]


def against_dist_m4ri(bench: Bench, program: Path) -> None:
    import gfmat

    for name, checks in zip(("hx", "hz"), bicycle_756(), strict=True):
        gfmat.convert(checks, bench.directory / f"{name}.mtx")
    ours = theirs = 0.0
    for seed in SEEDS:
        ours += seconds_of_process(
            [bench.gfmat, *f"distance hx.mtx --checks --modulo hz.mtx --until 40 --seed {seed} -j 1".split()], bench
        )
        theirs += seconds_of_process(
            [
                program,
                *f"method=1 wmin=40 steps=100000000 timeout=1000 threads=1 seed={seed} finH=hx.mtx finG=hz.mtx".split(),
            ],
            bench,
        )
    print(f"[[756, 16]] to weight 40, five seeds: {duration(ours)}, dist-m4ri {duration(theirs)}:", end=" ")
    print(f"{theirs / ours:.0f} times as fast")


def seconds_of_process(arguments: list[Any], bench: Bench) -> float:
    start = time.perf_counter()
    output = subprocess.run(arguments, cwd=bench.directory, check=True, capture_output=True, text=True).stdout
    if not any(0 < abs(int(word)) <= 40 for word in output.splitlines()[-1].split()[-2:]):
        sys.exit(f"{arguments[0]} has not reached the weight: {output}")
    return time.perf_counter() - start


def seconds_to_weight(weight_after: Any, wanted: int, seed: int) -> float:
    """Neither search is told which side has the word. Each goes in rounds, which grow slowly, until it has one."""
    start, number = time.perf_counter(), 0
    while weight_after(1.2**number, 1000 * seed + number) > wanted and time.perf_counter() - start < MOST_SECONDS:
        number += 1
    return time.perf_counter() - start


def against_leaderboard(folder: Path) -> None:
    import gfmat

    sys.path.append(str(folder / "verify"))
    import gf2_fast

    print_heading("Code", "gfmat", "Seeds that got there", "Its own search", "Seeds that got there", "Times as fast")
    ratios = []
    for name in chosen_codes(folder):
        (x, z), wanted = listed_code(folder, name)

        def ours(size: float, seed: int, x: Any = x, z: Any = z, wanted: int = wanted) -> int:
            flags: Any = {"checks": True, "trials": int(100 * size), "until": wanted, "seed": seed, "threads": 1}
            first = gfmat.distance(x, modulo=z, **flags)
            return first if first <= wanted else gfmat.distance(z, modulo=x, **flags)

        def theirs(size: float, seed: int, x: Any = x, z: Any = z) -> int:
            return int(gf2_fast.distance_rand(x, z, trials=int(10 * size), seed=seed))

        own, peer = ([seconds_to_weight(search, wanted, seed) for seed in SEEDS] for search in (ours, theirs))
        ratios.append(sum(peer) / sum(own))
        cells = ((duration(sum(times)), str(sum(each < MOST_SECONDS for each in times))) for times in (own, peer))
        print_row(f"`{name}`", *(cell for pair in cells for cell in pair), f"{ratios[-1]:.1f}")
    print(f"\nThe geometric mean is {statistics.geometric_mean(ratios):.1f}.")


def distances(bench: Bench) -> None:
    if program := named_path("DIST_M4RI"):
        against_dist_m4ri(bench, program)
    if folder := named_path("QLDPC_CHALLENGE"):
        against_leaderboard(folder)


def records(_: Bench) -> None:
    """The weights that took a GPU, on all threads. The two sides of these codes have the same distance."""
    import gfmat

    if folder := named_path("QLDPC_CHALLENGE"):
        for name, wanted in RECORDS:
            (x, z), start = listed_code(folder, name)[0], time.perf_counter()
            found = gfmat.distance(x, checks=True, modulo=z, until=wanted, seconds=RECORD_SECONDS)
            print(
                f"{name}: weight {found} in {time.perf_counter() - start:.1f} s and {found.trials:,} trials", flush=True
            )
