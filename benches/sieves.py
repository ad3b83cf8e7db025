"""Dependencies among a sieve's relations, against msieve and CADO-NFS, and echelon forms against SparseRREF."""

import os
import shutil
from pathlib import Path

from harness import MIB, Bench, Timed
from inverses import duration, print_heading, print_row
from patterns import by_name

THREADS = len(os.sched_getaffinity(0))
DEPENDENCIES = "kernel a.dat.mat --any --limit 64 --to deps -o a.dep"


def ours(bench: Bench, line: str) -> Timed:
    return bench.timed(bench.gfmat, *line.split())


def programs(variable: str, what: str) -> list[Path]:
    found = [Path(path).resolve() for path in os.environ.get(variable, "").split(os.pathsep) if path]
    if not found:
        print(f"{what} is not timed: set {variable}.")
    return found


def save_for_msieve(bench: Bench, name: str) -> int:
    """Returns the number of entries, about. msieve wants a composite and its polynomial even for the matrix alone."""
    matrix = by_name(name)
    matrix.save_relations(bench.directory / "a.dat.mat", [matrix.shape[1], 0, matrix.shape[0]])
    number, root = (10**50 + 151) * (2 * 10**50 + 309), 10**25
    digits = "".join(f"A{power} {number // root**power % root}\n" for power in range(5))
    (bench.directory / "msieve.fb").write_text(f"N {number}\nR0 {-root}\nR1 1\n{digits}")
    (bench.directory / "worktodo.ini").write_text(f"{number}\n")
    return (bench.directory / "a.dat.mat").stat().st_size // 4 - matrix.shape[0]


def block_wiedemann(bench: Bench, folder: Path, name: str) -> Timed:
    matrix, work = bench.directory / "a.bin", bench.directory / "bwc"
    by_name(name).save_relations(matrix, [])
    bench.timed(folder / "mf_scan2", matrix)
    shutil.rmtree(work, ignore_errors=True)
    sizes = (f"thr={THREADS}x1", "m=128", "n=64", "interval=1000")
    return bench.timed(folder / "bwc.pl", ":complete", *sizes, "nullspace=left", f"matrix={matrix}", f"wdir={work}")


def dependencies(bench: Bench) -> None:
    """Each run takes minutes, so there is one of each. gfmat gets twice the memory of the first msieve."""
    name = os.environ.get("SIEVE_MATRIX", "merged400000")
    save_for_msieve(bench, name)
    solving = ("-t", THREADS, "-s", "a.dat", "-nc2", "skip_matbuild=1")
    peers = {path.name: bench.timed(path, *solving) for path in programs("MSIEVE", "msieve")}
    budget = 2 * int(next(iter(peers.values())).peak_mib) if peers else 300
    for folder in programs("CADO_BWC", "CADO-NFS"):
        peers["CADO-NFS"] = block_wiedemann(bench, folder, name)
    runs = {
        f"gfmat, `--memory {size}`": ours(bench, f"{DEPENDENCIES} --memory {size}")
        for size in (f"{budget}M", "128M", "4G")
    }
    print_heading("Program", "Time", "Peak memory", "Over gfmat's first")
    first = next(iter(runs.values()))
    for program, run in (runs | peers).items():
        print_row(program, duration(run.seconds), f"{run.peak_mib:,.0f} MiB", f"{run.seconds / first.seconds:.2f}")


def large_sieve(bench: Bench) -> None:
    """The whole job, with the time of an entry in an iteration."""
    print_heading("Matrix", "Iterations", "Time", "By `--dry-run`", "Peak memory", "An entry and iteration")
    for name in ("merged400000", "merged2000000"):
        entries, line = save_for_msieve(bench, name), f"{DEPENDENCIES} --memory 2G"
        plan, run = bench.run(f"{line} --dry-run"), bench.run(line)
        times = (duration(seconds) for seconds in (run["wall"], plan["estimated_seconds"]))
        peak, each = run["peak_memory_bytes"] / MIB, 1e9 * run["wall"] / entries / run["iterations"]
        print_row(name, f"{run['iterations']:,}", *times, f"{peak:,.0f} MiB", f"{each:.2f} ns")


def echelon_forms(bench: Bench) -> None:
    peers = programs("SPARSE_RREF", "SparseRREF")
    print_heading("Matrix", "Field", "gfmat", "Peak memory", "SparseRREF", "Times as fast")
    wide = str(2**61 - 1)
    cases = (("ibp10-3", wide), ("ibp10-3", "Q"), ("ibp12-4", wide), ("cyclic7-11", "65521"), ("katsura10-7", "65521"))
    for name, field in cases:
        by_name(name).save(bench.directory / "a.sms")
        runs = [ours(bench, f"rref a.sms --field {field} --trim -o r.sms") for _ in range(bench.repeats)]
        run, theirs = min(runs, key=lambda run: run.seconds), ("", "")
        for peer in peers if name != "ibp12-4" else []:
            over = ("-F", "QQ") if field == "Q" else ("-F", "Zp", "-p", field)
            seconds = bench.timed(peer, "a.sms", *over, "-t", THREADS, "-o", "r.mtx").seconds
            theirs = duration(seconds), f"{seconds / run.seconds:.1f}"
        print_row(name, field, duration(run.seconds), f"{run.peak_mib:,.0f} MiB", *theirs)
