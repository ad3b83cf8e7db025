"""Runs and times the binary."""

import json
import shlex
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
MIB = 2**20
PRIMES = {f"2^{bits} - {gap}": 2**bits - gap for bits, gap in ((20, 3), (23, 15), (26, 5), (31, 1), (60, 93))}


def flag_of(field: str) -> str:
    return str(PRIMES.get(field, field))


def describe_traffic(run: dict[str, Any], size: int) -> str:
    from_cache = 1 - min(1, (run["bytes_read_from_disk"] or 0) / run["bytes_read"])
    return (
        f"peak {run['peak_memory_bytes'] / MIB:.0f} MiB, scratch {run['peak_scratch_bytes'] / size**2:.2f} matrices, "
        f"read {run['bytes_read'] / 1e9:.1f} GB ({from_cache:.0%} from the page cache), "
        f"wrote {run['bytes_written'] / 1e9:.1f} GB"
    )


@dataclass
class Timed:
    seconds: float
    peak_mib: float


class Bench:
    def __init__(self, gfmat: Path, directory: Path, repeats: int) -> None:
        self.gfmat, self.directory, self.repeats = gfmat, directory, repeats

    def run(self, line: str) -> dict[str, Any]:
        """The command's JSON, with `wall` for the seconds of the whole process."""
        start = time.perf_counter()
        output = subprocess.check_output([self.gfmat, *shlex.split(line), "--json"], cwd=self.directory)
        return {"wall": time.perf_counter() - start, **json.loads(output)}

    def timed(self, *command: object) -> Timed:
        """Any program. A process's peak counts that of its parent before the exec, so a small one starts it."""
        script = (
            "import os, sys; _, status, usage = os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0);"
            "print('\\n', usage.ru_maxrss); sys.exit(status != 0)"
        )
        start, line = time.perf_counter(), [sys.executable, "-S", "-c", script, *map(str, command)]
        output = subprocess.check_output(line, cwd=self.directory, stderr=subprocess.DEVNULL)
        return Timed(time.perf_counter() - start, int(output.split()[-1]) / 1024)

    def best(self, *lines: str) -> list[dict[str, Any]]:
        """The fastest run of each command. They take turns, so that noise falls on all alike."""
        rounds = [[self.run(line) for line in lines] for _ in range(self.repeats)]
        return [min(runs, key=lambda run: float(run["wall"])) for runs in zip(*rounds, strict=True)]

    def repaired(self, field: str, size: int) -> None:
        self.run(f"gen --field {flag_of(field)} --size {size} --seed 1 -o a.gfm")
        self.run("repair a.gfm -o a.gfm")

    def invert(self, flags: str = "") -> dict[str, Any]:
        """From a.gfm to b.gfm. Deleting an earlier result is no part of it."""
        (self.directory / "b.gfm").unlink(missing_ok=True)
        return self.run(f"invert a.gfm -o b.gfm {flags}")
