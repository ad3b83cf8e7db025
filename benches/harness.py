"""Runs and times the binary."""

import json
import os
import shlex
import subprocess
import time
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
MIB = 2**20


class Bench:
    def __init__(self, gfmat: Path, directory: Path, repeats: int) -> None:
        self.gfmat, self.directory, self.repeats = gfmat, directory, repeats

    def run(self, line: str, backend: str | None = None) -> dict[str, Any]:
        """The command's JSON, with `wall` for the seconds of the whole process."""
        environment = (os.environ | {"GFMAT_BACKEND": backend}) if backend else None
        start = time.perf_counter()
        output = subprocess.check_output(
            [self.gfmat, *shlex.split(line), "--json"], cwd=self.directory, env=environment
        )
        return {"wall": time.perf_counter() - start, **json.loads(output)}

    def best(self, *lines: str) -> list[dict[str, Any]]:
        """The fastest run of each command. They take turns, so that noise falls on all alike."""
        rounds = [[self.run(line) for line in lines] for _ in range(self.repeats)]
        return [min(runs, key=lambda run: float(run["wall"])) for runs in zip(*rounds, strict=True)]

    def repaired(self, field: str, size: int) -> None:
        self.run(f"gen --field {field} --size {size} --seed 1 -o a.gfm")
        self.run("repair a.gfm -o a.gfm")
