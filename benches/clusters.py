"""Workers on this machine behind a private sshd and in Dask, and simulated clusters."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from harness import HERE, Bench


@contextmanager
def private_sshd(home: Path) -> Iterator[str]:
    """Gives the flag that leads every host name to it."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    for key in ("host", "id"):
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", home / key], check=True)
    (home / "known").write_text(f"[127.0.0.1]:{port} {(home / 'host.pub').read_text()}")
    (home / "server").write_text(
        f"ListenAddress 127.0.0.1:{port}\nHostKey {home}/host\nAuthorizedKeysFile {home}/id.pub\n"
        "StrictModes no\nUsePAM no\nPidFile none\n"
    )
    (home / "client").write_text(
        f"HostName 127.0.0.1\nPort {port}\nIdentityFile {home}/id\nUserKnownHostsFile {home}/known\n"
    )
    with subprocess.Popen(["/usr/sbin/sshd", "-D", "-f", home / "server"]) as server:
        try:
            time.sleep(1)
            yield f"--ssh 'ssh -F {home}/client'"
        finally:
            server.terminate()


def hosts(bench: Bench) -> None:
    from distributed import LocalCluster

    os.environ["GFMAT_PYTHON"] = sys.executable
    bench.repaired("2^8", 32768)
    line, each = "invert a.gfm -o b.gfm", "--threads 1 --memory 256M"
    cluster = LocalCluster(host="127.0.0.1", n_workers=2, threads_per_worker=1, dashboard_address=None)
    with cluster, private_sshd(bench.directory) as ssh:
        local, *shared = bench.best(
            f"{line} --threads 2 --memory 512M",
            f"{line} {each} --hosts a,b {ssh}",
            f"{line} {each} --dask {cluster.scheduler_address}",
        )
    print(f"GF(2^8) n=32768, one process with two threads and 512M: {local['wall']:.1f} s")
    for name, run in zip(("ssh", "Dask"), shared, strict=True):
        busy = sum(worker["busy_seconds"] for worker in run["workers"]) / 2 / run["wall"]
        print(
            f"two {name} workers with one thread and 256M each: {run['wall']:.1f} s,",
            f"{run['wall'] / local['wall']:.2f} times; busy {busy:.0%} of it,",
            f"scratch {run['peak_scratch_bytes'] / 2**30:.2f} matrices",
        )


def simulate(**model: object) -> dict[str, float]:
    """The inverse over GF(2^8), on hosts with the rates of a Zen 3 unless the model has others."""
    usual = {
        "size": 10**6,
        "memory": 6 << 30,
        "threads": 2,
        "product_rate": 245e9,
        "inverse_rate": 166e9,
        "link_bytes": 1.25e9,
        "store_bytes": 20e9,
        "latency": 0.0005,
        "checkpoint_seconds": 300,
    }
    command = ["cargo", "bench", "--quiet", "--locked", "--features", "simulator", "--bench", "simulate"]
    return dict(json.loads(subprocess.check_output([*command, "--", json.dumps(usual | model)], cwd=HERE)))


def simulated(_: Bench) -> None:
    for store in (20e9, 1.25e9):
        print(f"a store of {store / 1e9:g} GB/s")
        classical = 10**18 / 245e9
        for count in (1, 4, 16, 64, 256):
            tally = simulate(hosts=count, store_bytes=store)
            seconds = tally["seconds"]
            computing, moving = (tally[key] / count / seconds for key in ("computing", "moving"))
            writing = tally["writing"] / seconds
            print(
                f"  {count:3} hosts: {seconds / 3600:6.1f} h, efficiency {classical / count / seconds:.0%};",
                f"computing {computing:.0%}, on the store {moving:.0%},",
                f"waiting for tasks {1 - computing - moving - writing:.0%},",
                f"for the output {writing:.0%}; {tally['tasks']} tasks, panels of {tally['panel_cols']},",
                f"read {tally['bytes_read'] / 1e12:.0f} TB, wrote {tally['bytes_written'] / 1e12:.0f} TB,",
                f"scratch {tally['peak_scratch_bytes'] / 1e12:.1f} matrices",
            )


def simulated_sieve(_: Bench) -> None:
    """merged2000000 on hosts with the rates of two Zen 3 cores on merged400000, scaled by the entries."""

    def seconds_of(count: int, sequences: int) -> float:
        sieve = {"entries": 158_000_000, "sequences": sequences, "cutting_seconds": 30, "line_seconds": 0.19}
        return simulate(size=2_000_000, hosts=count, memory=2 << 30, product_rate=9e12, sieve=sieve)["seconds"]

    alone = seconds_of(1, 1)
    for count in (4, 16):
        own, shared = seconds_of(1, count), seconds_of(count, count)
        print(
            f"{count} hosts and sequences: {shared:.0f} s, efficiency {own / count / shared:.0%} against the same job",
            f"on one host ({own:.0f} s), and {alone / count / shared:.0%} against one sequence there ({alone:.0f} s)",
        )


def traffic(bench: Bench) -> None:
    """The bytes of real workers beside those of the simulator, which is given the rate that the planner assumes."""
    for size, count, memory in ((32768, 4, 128), (32768, 8, 256)):
        bench.repaired("2^8", size)
        line = f"invert a.gfm -o b.gfm --threads 1 --memory {memory}M"
        plan = bench.run("invert a.gfm --threads 1 --memory 1000G --dry-run")
        rate = size**3 / plan["estimated_seconds"]
        with private_sshd(Path(tempfile.mkdtemp(dir=bench.directory))) as ssh:
            workers = bench.run(f"{line} --hosts {','.join('a' * count)} {ssh}")["workers"]
        tally = simulate(size=size, hosts=count, threads=1, memory=memory << 20, product_rate=rate, inverse_rate=rate)
        for key in ("bytes_read", "bytes_written"):
            real = sum(worker[key] for worker in workers)
            print(f"n={size}, {count} of {memory}M, {key}: {real / 1e9:.1f} GB, simulated {tally[key] / 1e9:.1f} GB")
