"""Races between gfmat's inverse and another program's, on equal threads. The two take turns."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from harness import HERE, Bench, flag_of

MEATAXE = "Meataxe64"


@dataclass
class Race:
    peer: str
    threads: int
    ours: float
    theirs: float

    @property
    def ratio(self) -> float:
        return self.theirs / self.ours


def in_turns(bench: Bench, peer: str, threads: int, ours: Callable[[], float], theirs: Callable[[], float]) -> Race:
    rounds = [(ours(), theirs()) for _ in range(bench.repeats)]
    return Race(peer, threads, min(pair[0] for pair in rounds), min(pair[1] for pair in rounds))


def prime_and_degree(field: str) -> tuple[int, int]:
    prime, _, degree = flag_of(field).partition("^")
    return int(prime), int(degree or 1)


def meataxe_folder() -> Path | None:
    """Says so if it is missing."""
    folder = Path(os.environ.get("MEATAXE64_BIN", "")).resolve()
    if all((folder / program).is_file() for program in ("zrd", "ziv")):
        return folder
    print("Meataxe64 is missing, so it is not timed: set MEATAXE64_BIN to the folder that has its zrd and ziv.")
    return None


def against_meataxe(bench: Bench, folder: Path, field: str, size: int) -> Race:
    """From file to file on all cores. Meataxe64 has a format of its own, so it draws a matrix of its own."""
    prime, degree = prime_and_degree(field)

    def run(program: str, *arguments: object) -> bool:
        command = [str(folder / program), *map(str, arguments)]
        return subprocess.run(command, cwd=bench.directory, capture_output=True).returncode == 0

    def theirs() -> float:
        (bench.directory / "b.mtx64").unlink(missing_ok=True)
        start = time.perf_counter()
        if not run("ziv", "a.mtx64", "b.mtx64"):
            sys.exit(f"ziv failed over GF({field})")
        return time.perf_counter() - start

    # ziv fails on a singular matrix, and seven in ten are singular over GF(2).
    seeds = range(1, 60)
    if not any(
        run("zrd", "a.mtx64", prime**degree, size, size, seed) and run("ziv", "a.mtx64", "b.mtx64") for seed in seeds
    ):
        sys.exit(f"Meataxe64 inverted no matrix over GF({field}) at n = {size}")
    bench.repaired(field, size)
    race = in_turns(bench, MEATAXE, len(os.sched_getaffinity(0)), lambda: float(bench.invert()["wall"]), theirs)
    bench.run("verify a.gfm b.gfm")
    return race


def weighted_sum(path: Path) -> int:
    """The checksum that the timing programs print."""
    total, position = 0, 1
    for row in np.load(path, mmap_mode="r"):
        total += int(row @ np.arange(position, position + len(row), dtype=np.uint64))
        position += len(row)
    return total % 2**64


def on_one_thread(bench: Bench, *command: object) -> tuple[float, int]:
    """The seconds and the checksum that a timing program prints."""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "RAYON_NUM_THREADS": "1"}
    # Debian's OpenBLAS does not know the newest CPUs, and would leave their wider vectors unused.
    # Where gfmat is held to AVX2, so is OpenBLAS.
    if "avx512dq" in Path("/proc/cpuinfo").read_text():
        environment["OPENBLAS_CORETYPE"] = "Haswell" if os.environ.get("GFMAT_BACKEND") == "avx2" else "SkylakeX"
    seconds, checksum = subprocess.check_output(list(map(str, command)), cwd=bench.directory, env=environment).split()
    return float(seconds), int(checksum)


def peers_program(bench: Bench) -> Path:
    program = bench.directory / "peers"
    if not program.exists():
        flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "fflas-ffpack"], text=True).split()
        libraries = ["-lntl", "-lflint", "-lm4rie", "-lm4ri"]
        subprocess.run(
            ["c++", "-O3", "-march=native", HERE / "peers.cpp", "-o", program, *flags, *libraries], check=True
        )
    return program


def against_library(bench: Bench, peer: str, field: str, size: int, *, from_file_to_file: bool = False) -> Race:
    """On one thread and one matrix, and the results must agree. The peer works in memory in any case."""
    timer = bench.gfmat.parent / "examples/time-inverse"
    if not timer.exists():
        sys.exit(f"{timer} is missing; run `cargo build --release --bins --examples`")
    program = peers_program(bench)
    bench.repaired(field, size)
    bench.run("convert a.gfm -o a.npy")
    checksums = set()

    def seconds_of(*command: object) -> float:
        seconds, checksum = on_one_thread(bench, *command)
        checksums.add(checksum)
        return seconds

    def ours() -> float:
        return float(bench.invert("--threads 1")["wall"]) if from_file_to_file else seconds_of(timer, "a.gfm")

    race = in_turns(bench, peer, 1, ours, lambda: seconds_of(program, peer, *prime_and_degree(field), size, "a.npy"))
    if from_file_to_file:
        bench.run("convert b.gfm -o b.npy")
        checksums.add(weighted_sum(bench.directory / "b.npy"))
    if len(checksums) > 1:
        sys.exit(f"gfmat and {peer} disagree over GF({field}) at n = {size}")
    return race
