"""The rank of sparse matrices: against SpaSM and ldpc, against the dense method, and against their size."""

import os
import re
import statistics
import subprocess
import sys
import time
from pathlib import Path

from harness import Bench
from inverses import duration, print_heading, print_row
from patterns import by_name
from peers import in_turns

PRIME = 42013
AGAINST_SPASM = ("mk11.b4", "ch7-6.b4", "mk12.b4", "ch7-7.b5", "ch7-8.b4", "toric1000", "band1000000")


class Ranked:
    """One run of `gfmat rank`. It has no --json, which would ask for the first independent rows and columns too."""

    def __init__(self, bench: Bench, arguments: str) -> None:
        self.command, self.directory = [str(bench.gfmat), "rank", *arguments.split()], bench.directory
        start = time.perf_counter()
        self.rank = int(subprocess.check_output(self.command, cwd=self.directory))
        self.seconds = time.perf_counter() - start

    def peak_mib(self, bench: Bench) -> float:
        """Of a second run."""
        return bench.timed(*self.command).peak_mib


def fastest(bench: Bench, *lines: str) -> list[Ranked]:
    rounds = [[Ranked(bench, line) for line in lines] for _ in range(bench.repeats)]
    return [min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True)]


def against_spasm(bench: Bench, program: Path, name: str) -> float:
    matrix = by_name(name)
    matrix.save(bench.directory / "a.sms")
    threads = len(os.sched_getaffinity(0))
    ranks = set()

    def ours() -> float:
        run = Ranked(bench, f"a.sms --field {PRIME}")
        ranks.add(run.rank)
        return run.seconds

    def theirs() -> float:
        command = [str(program), "--matrix", "a.sms", "--modulus", str(PRIME)]
        environment = os.environ | {"OMP_NUM_THREADS": str(threads)}
        start = time.perf_counter()
        run = subprocess.run(command, cwd=bench.directory, env=environment, capture_output=True, text=True, check=True)
        seconds = time.perf_counter() - start
        ranks.add(int(re.findall(r"rank = (\d+)", run.stdout + run.stderr)[-1]))
        return seconds

    race = in_turns(bench, "SpaSM", threads, ours, theirs)
    if len(ranks) > 1:
        sys.exit(f"gfmat and SpaSM disagree on {name}: {ranks}")
    shape = f"{matrix.shape[0]:,} × {matrix.shape[1]:,}"
    print_row(name, shape, f"{ranks.pop():,}", duration(race.ours), duration(race.theirs), f"{race.ratio:.1f}")
    return race.ratio


def spasm(bench: Bench) -> None:
    program = Path(os.environ.get("SPASM_RANK", "")).resolve()
    if not program.is_file():
        print("SpaSM is missing, so it is not timed: set SPASM_RANK to its `rank` program.")
        return
    print_heading("Matrix", "Shape", "Rank", "gfmat", "SpaSM", "Times as fast")
    ratios = [against_spasm(bench, program, name) for name in AGAINST_SPASM]
    print(f"\nThe least ratio is {min(ratios):.1f}, and the geometric mean {statistics.geometric_mean(ratios):.1f}.")


def large_sparse(bench: Bench) -> None:
    print_heading("Matrix", "Flags", "Rank", "gfmat", "Peak memory")
    cases = [(name, f"--field {PRIME} --memory 2G") for name in ("mk13.b5", "ch7-8.b5", "ch8-8.b5")]
    scaled = [(name, f"--field {PRIME}") for name in ("toric316", "toric1000", "band100000", "band1000000")]
    for name, flags in [*cases, *scaled, ("ldpc1000000", "--field 2 --memory 512M")]:
        by_name(name).save(bench.directory / "a.sms")
        run = fastest(bench, f"a.sms {flags}")[0]
        print_row(name, f"`{flags}`", f"{run.rank:,}", duration(run.seconds), f"{run.peak_mib(bench):,.0f} MiB")
    bench.run("gen --size 65536 --seed 1 -o a.gfm")
    sparse, dense = fastest(bench, "a.sms --field 2 --memory 512M", "a.gfm")
    print(f"\nA dense rank at n = 65,536 takes {duration(dense.seconds)},", end=" ")
    print(f"and ldpc1000000 {sparse.seconds / dense.seconds:.2f} of that.")


def against_ldpc(bench: Bench) -> None:
    """The peer has one thread, and is timed as the call alone."""
    by_name("toric300").save(bench.directory / "a.sms")
    bench.run("convert a.sms --field 2 -o a.mtx")
    script = """
import time, ldpc.mod2, scipy.io, scipy.sparse
a = scipy.sparse.csr_matrix(scipy.io.mmread("a.mtx"), dtype="u1")
start = time.perf_counter()
print(ldpc.mod2.rank(a, method="sparse"), time.perf_counter() - start)"""
    peer = subprocess.run([sys.executable, "-c", script], cwd=bench.directory, capture_output=True, text=True)
    if peer.returncode != 0:
        print(f"ldpc is not timed, and `pip install ldpc` may cure that: {peer.stderr.splitlines()[-1]}")
        return
    ours, (rank, seconds) = fastest(bench, "a.mtx --threads 1")[0], peer.stdout.split()
    if ours.rank != int(rank):
        sys.exit("gfmat and ldpc disagree on toric300")
    theirs = float(seconds)
    print(f"toric300: {duration(ours.seconds)}, ldpc {duration(theirs)}: {theirs / ours.seconds:.0f} times as fast")


def unstructured(bench: Bench) -> None:
    """The time of gfmat's own choice over that of the dense method."""
    densities = (0.001, 0.003, 0.01, 0.03, 0.1, 0.5)
    print_heading("Field", "n", *(f"{100 * density:g}%" for density in densities))
    for field, size in (("2", 24000), ("2^8", 8000), ("65521", 5000)):
        ratios = []
        for density in densities:
            bench.run(f"gen --field {field} --size {size} --density {density} --seed 1 -o a.gfm")
            chosen, dense = fastest(bench, "a.gfm", "a.gfm --method dense")
            ratios.append(f"{chosen.seconds / dense.seconds:.2f}")
        print_row(f"GF({field})", f"{size:,}", *ratios)


def sparse(bench: Bench) -> None:
    for group in (spasm, large_sparse, against_ldpc, unstructured):
        group(bench)
