"""The inverse against its peers, against the floor, against n, and against the start of the process."""

import statistics
import subprocess
import time

from harness import HERE, MIB, Bench, describe_traffic, flag_of
from peers import MEATAXE, Race, against_library, against_meataxe, meataxe_folder

SMALL_FIELDS = {
    **{"2": 32768, "2^2": 16000, "2^3": 10000, "2^4": 10000, "2^6": 6000, "2^8": 10000, "2^12": 5000, "2^16": 6000},
    **{"3": 16000, "5": 10000, "7": 10000, "11": 6000, "13": 6000, "31": 6000, "101": 6000},
    **{"3^2": 8000, "3^3": 5000, "3^5": 4000, "3^10": 2000, "5^2": 6000, "5^3": 3000, "7^2": 4000, "13^2": 4000},
}
LARGE_PRIMES = (
    ("251", 4000, "FFLAS-FFPACK"),
    ("65521", 4000, "FFLAS-FFPACK"),
    ("2^20 - 3", 4000, "FFLAS-FFPACK"),
    ("2^23 - 15", 4000, "FFLAS-FFPACK"),
    ("2^26 - 5", 4000, "FFLAS-FFPACK"),
    ("2^31 - 1", 2000, "NTL"),
    ("2^60 - 93", 2000, "NTL"),
)
# The GF(2) multiply-adds that one of each field counts as.
WEIGHTS = {"2": 1, "2^8": 24, "2^16": 60, "2^32": 135}
# The largest n that is plotted, and the libraries that have the field.
PLOTTED = {
    "2": (32768, ["M4RI"]),
    "2^8": (8192, ["M4RIE", "FLINT"]),
    "3": (16384, ["FFLAS-FFPACK", "FLINT", "NTL"]),
    "3^2": (8192, ["FLINT"]),
    "65521": (4096, ["FFLAS-FFPACK", "FLINT", "NTL"]),
    "2^60 - 93": (2048, ["FLINT", "NTL"]),
}


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def print_heading(*cells: str) -> None:
    print()
    print_row(*cells)
    print("|---" * len(cells) + "|")


def duration(seconds: float) -> str:
    if seconds >= 0.1:
        return f"{seconds:.2f} s"
    return f"{seconds * 1e3:.3g} ms" if seconds >= 1e-3 else f"{seconds * 1e6:.3g} µs"


def print_race(field: str, size: int, race: Race) -> None:
    times = (duration(race.ours), f"{race.peer} {duration(race.theirs)}")
    print_row(f"GF({field})", f"{size:,}", race.threads, *times, f"{race.ratio:.2f}")


def print_race_heading() -> None:
    print_heading("Field", "n", "Threads", "gfmat", "Peer", "Times as fast")


def meataxe(bench: Bench) -> None:
    if folder := meataxe_folder():
        print_race_heading()
        ratios = []
        for field, size in SMALL_FIELDS.items():
            race = against_meataxe(bench, folder, field, size)
            ratios.append(race.ratio)
            print_race(field, size, race)
        print(
            f"\nThe least ratio is {min(ratios):.2f}, and the geometric mean {statistics.geometric_mean(ratios):.2f}."
        )


def library(bench: Bench) -> None:
    print_race_heading()
    for size in (32, 64, 256, 1024, 4096):
        print_race("2", size, against_library(bench, "M4RI", "2", size))
    for size in (8, 16, 32):
        races = (against_library(bench, peer, "2^60 - 93", size) for peer in ("FLINT", "NTL"))
        print_race("2^60 - 93", size, min(races, key=lambda race: race.ratio))


def primes(bench: Bench) -> None:
    print_race_heading()
    for field, size, peer in LARGE_PRIMES:
        print_race(field, size, against_library(bench, peer, field, size, from_file_to_file=True))


def peak(bench: Bench) -> float:
    """The GF(2) multiply-adds a second that all cores sustain together."""
    rate = bench.run("bench --field 2 --size 256")["peak_per_second"]
    if rate is None:
        raise SystemExit("the portable back end has no floor")
    return float(rate)


def time_against_floor(bench: Bench, field: str, size: int, repeats: int, flags: str = "") -> str:
    """The peak is measured before and after each run. Returns what else the fastest run tells."""
    peaks, runs = [peak(bench)], []
    for _ in range(repeats):
        runs.append(bench.invert(flags))
        peaks.append(peak(bench))
    bench.run("verify a.gfm b.gfm")
    run = min(runs, key=lambda run: float(run["wall"]))
    floor = WEIGHTS[field] * size**3 / statistics.mean(peaks)
    times = (f"{run['wall']:,.1f} s", f"{run['peak_memory_bytes'] / MIB:,.0f} MiB", f"{floor:,.1f} s")
    print_row(f"GF({field})", f"{size:,}", run["backend"], *times, f"{run['wall'] / floor:.2f}")
    return describe_traffic(run, size)


def print_floor_heading() -> None:
    print_heading("Field", "n", "Back end", "gfmat", "Peak memory", "Floor", "Floors")


def floors(bench: Bench) -> None:
    print_floor_heading()
    for field, size in (("2", 65536), ("2^8", 20000), ("2^16", 10000), ("2^32", 8000)):
        bench.repaired(field, size)
        time_against_floor(bench, field, size, bench.repeats)


def huge(bench: Bench) -> None:
    print_floor_heading()
    # This matrix has full rank as drawn, as the inverse proves; `repair` would take a third as long again.
    bench.run("gen --field 2^8 --size 100000 --seed 1 -o a.gfm")
    traffic = time_against_floor(bench, "2^8", 100_000, 1, "--memory 2G")
    print(f"\nIn --memory 2G: {traffic}.")


def table(bench: Bench) -> None:
    for group in (meataxe, library, primes, floors, huge):
        group(bench)


def against_size(bench: Bench) -> None:
    """Draws docs/ratio-against-size.png."""
    from matplotlib.figure import Figure

    folder = meataxe_folder()
    figure = Figure(figsize=(8, 5), layout="constrained")
    axes = figure.subplots()
    print_race_heading()
    for field, (largest, libraries) in PLOTTED.items():
        ratios: dict[int, float] = {}
        size = 8
        while size <= largest:
            races = [against_library(bench, peer, field, size) for peer in libraries]
            if folder and field in SMALL_FIELDS and size >= 256:
                races.append(against_meataxe(bench, folder, field, size))
            best = min(races, key=lambda race: race.ratio)
            ratios[size] = best.ratio
            print_race(field, size, best)
            # A library that is slow and beaten is not timed any further.
            libraries = [race.peer for race in races if race.peer != MEATAXE and (race is best or race.theirs < 0.3)]
            size *= 2
        axes.loglog(list(ratios), list(ratios.values()), marker="o", markersize=4, label=f"GF({field})")
    sizes = [8 << step for step in range(0, 13, 2)]
    axes.set_xticks(sizes, [f"{size:,}" for size in sizes])
    axes.set_xticks([], minor=True)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(lambda ratio, _: f"{ratio:g}" if f"{ratio:e}"[0] in "235" else "")
    axes.axhline(1, color="black", linewidth=1)
    axes.set(xlabel="n", ylabel="times as fast as the best peer", title="The inverse, on equal threads")
    axes.grid(alpha=0.3, which="both")
    axes.legend()
    figure.savefig(HERE.parent / "docs/ratio-against-size.png", dpi=100, metadata={"Software": None})


def small(bench: Bench) -> None:
    def seconds_of(argument: str, matrix: bytes) -> float:
        start = time.perf_counter()
        subprocess.run([bench.gfmat, argument], input=matrix, stdout=subprocess.PIPE, check=True)
        return time.perf_counter() - start

    fields = ("2", "2^8", "2^16", "2^32", "3", "251", "65521", "2^31 - 1", "2^60 - 93")
    for field, name in [(field, "a.gfm") for field in fields] + [("2", "a.txt"), ("2^8", "a.txt")]:
        bench.run(f"gen --field {flag_of(field)} --size 128 --kind invertible --seed 1 -o {name}")
        matrix = (bench.directory / name).read_bytes()
        rounds = [(seconds_of("--version", b""), seconds_of("invert", matrix)) for _ in range(300)]
        bare, whole = (1000 * statistics.median(times) for times in zip(*rounds, strict=True))
        print(f"GF({field}) n=128 as {name[2:]}: {whole:.1f} ms, --version {bare:.1f} ms: {whole / bare:.2f} times")
