"""The inverse against the floor, against other libraries, against n, and against the start of the process."""

import os
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from harness import HERE, MIB, Bench

PRIMES = {"2^31 - 1": 2**31 - 1, "2^60 - 93": 2**60 - 93}


def flag_of(field: str) -> str:
    return str(PRIMES.get(field, field))


@dataclass
class Floor:
    field: str
    size: int
    # 512-bit affine products for each 64 multiply-adds of the classical algorithm.
    instructions: float
    at_most: float


@dataclass
class Peer:
    field: str
    size: int
    name: str
    at_least: int
    on_one_avx2_thread: bool = False


FLOORS = (
    Floor("2", 65536, 1 / 64, 1.5),
    Floor("2^8", 20000, 1, 1.25),
    Floor("2^16", 10000, 3, 1.5),
    Floor("2^32", 8000, 7, 1.6),
    Floor("3", 10000, 1, 1),
)
PEERS = (
    Peer("251", 4000, "FFLAS-FFPACK", 3),
    Peer("65521", 4000, "FFLAS-FFPACK", 3),
    Peer("2^31 - 1", 2000, "NTL", 4),
    Peer("2^60 - 93", 2000, "NTL", 4),
    Peer("2", 16384, "M4RI", 2, on_one_avx2_thread=True),
    Peer("2^8", 4000, "M4RIE", 2, on_one_avx2_thread=True),
    Peer("2", 32768, "M4RI", 10),
    Peer("2^8", 10000, "M4RIE", 15),
)


def weighted_sum(path: Path) -> int:
    """The checksum that the peers' programs print."""
    total, position = 0, 1
    for row in np.load(path, mmap_mode="r"):
        total += int(row @ np.arange(position, position + len(row), dtype=np.uint64))
        position += len(row)
    return total % 2**64


def build_peers(directory: Path) -> None:
    subprocess.run(["cc", "-O2", HERE / "m4ri_peer.c", "-o", directory / "m4ri", "-lm4rie", "-lm4ri"], check=True)
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "fflas-ffpack"], text=True).split()
    compiler = ["c++", "-O3", "-march=native", str(HERE / "prime_peer.cpp")]
    subprocess.run([*compiler, "-o", directory / "prime", *flags, "-lntl"], check=True)


def time_peer(bench: Bench, case: Peer) -> tuple[float, int]:
    degree = {"M4RI": "1", "M4RIE": "8"}.get(case.name)
    command = ["./m4ri", degree] if degree else ["./prime", flag_of(case.field)]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    # Debian's OpenBLAS does not know the newest CPUs, and would leave their wider vectors unused.
    if "avx512dq" in Path("/proc/cpuinfo").read_text():
        environment["OPENBLAS_CORETYPE"] = "SkylakeX"
    output = subprocess.check_output([*command, str(case.size), "a.npy"], cwd=bench.directory, env=environment)
    seconds, checksum = output.split()
    return float(seconds), int(checksum)


def time_inverse(bench: Bench, on_one_avx2_thread: bool = False) -> tuple[float, int, str]:
    """The seconds, the threads, and the peak memory. Deleting an earlier result is no part of it."""
    (bench.directory / "b.gfm").unlink(missing_ok=True)
    flags, backend = ("--threads 1", "avx2") if on_one_avx2_thread else ("", None)
    run = bench.run(f"invert a.gfm -o b.gfm {flags}", backend)
    return run["wall"], run["threads"], f"{run['peak_memory_bytes'] / MIB:,.0f} MiB"


def print_row(case: Floor | Peer, ours: tuple[float, int, str], *others: str) -> None:
    seconds, threads, peak = ours
    cells = (f"GF({case.field})", f"{case.size:,}", str(threads), f"{seconds:.2f} s", peak, *others)
    print(f"| {' | '.join(cells)} |", flush=True)


def inverses(bench: Bench) -> None:
    build_peers(bench.directory)
    print("| Field | n | Threads | gfmat | Peak memory | Against | Ratio | Target |\n" + "|---" * 8 + "|")
    for floor in FLOORS:
        bench.repaired(floor.field, floor.size)
        rate = bench.run("bench --field 2^8 --size 256")["affine_per_second"]
        ours = min(time_inverse(bench) for _ in range(bench.repeats))
        bench.run("verify a.gfm b.gfm")
        seconds = rate and floor.instructions * floor.size**3 / 64 / rate
        against = (f"the floor, {seconds:.2f} s", f"{ours[0] / seconds:.2f} floors") if rate else ("no floor", "")
        print_row(floor, ours, *against, f"at most {floor.at_most} floors")
    for peer in PEERS:
        bench.repaired(flag_of(peer.field), peer.size)
        bench.run("convert a.gfm -o a.npy")
        rounds = [(time_peer(bench, peer), time_inverse(bench, peer.on_one_avx2_thread)) for _ in range(bench.repeats)]
        (seconds, checksum), ours = min(theirs for theirs, _ in rounds), min(ours for _, ours in rounds)
        bench.run("convert b.gfm -o a.npy")
        if weighted_sum(bench.directory / "a.npy") != checksum:
            sys.exit(f"gfmat and {peer.name} disagree over GF({peer.field})")
        ratio = f"{seconds / ours[0]:.1f} times as fast"
        print_row(peer, ours, f"{peer.name}, {seconds:.2f} s", ratio, str(peer.at_least))


def scaling(bench: Bench) -> None:
    """Draws docs/time-against-size.png."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 5), layout="constrained")
    axes = figure.subplots()
    for field in ("2^60 - 93", "2^32", "65521", "2^16", "251", "2^8", "3", "2"):
        seconds: dict[int, float] = {}
        while max(seconds.values(), default=0) < 2:
            size = 250 << len(seconds)
            bench.repaired(flag_of(field), size)
            seconds[size] = min(time_inverse(bench)[0] for _ in range(bench.repeats))
        axes.loglog(list(seconds), list(seconds.values()), marker="o", markersize=4, label=f"GF({field})")
    run = bench.run("invert a.gfm -o b.gfm")
    sizes = [250 << step for step in range(round(np.log2(axes.get_xlim()[1] / 250)) + 1)]
    axes.set_xticks(sizes, [f"{size:,}" for size in sizes])
    axes.set_xticks([], minor=True)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set(
        xlabel="n", ylabel="seconds", title=f"gfmat invert, file to file: {run['backend']}, {run['threads']} threads"
    )
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(HERE.parent / "docs/time-against-size.png", dpi=100, metadata={"Software": None})


def small(bench: Bench) -> None:
    def seconds_of(argument: str, matrix: bytes) -> float:
        start = time.perf_counter()
        subprocess.run([bench.gfmat, argument], input=matrix, stdout=subprocess.PIPE, check=True)
        return time.perf_counter() - start

    fields = ("2", "2^8", "2^16", "2^32", "3", "251", "65521", *PRIMES)
    for field, name in [(field, "a.gfm") for field in fields] + [("2", "a.txt"), ("2^8", "a.txt")]:
        bench.run(f"gen --field {flag_of(field)} --size 128 --kind invertible --seed 1 -o {name}")
        matrix = (bench.directory / name).read_bytes()
        rounds = [(seconds_of("--version", b""), seconds_of("invert", matrix)) for _ in range(300)]
        bare, whole = (1000 * statistics.median(times) for times in zip(*rounds, strict=True))
        print(f"GF({field}) n=128 as {name[2:]}: {whole:.1f} ms, --version {bare:.1f} ms: {whole / bare:.2f} times")
