"""The installed Python package beside the packages that its users have, from a NumPy array to the result."""

import subprocess
import sys
import timeit
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from harness import Bench
from inverses import duration, print_heading, print_row
from numpy.typing import NDArray

Call = Callable[[], Any]


def seconds_of(calls: dict[str, Call], repeats: int) -> dict[str, float]:
    """The best time of each. They take turns, in rounds of about 50 ms, after a first call that may compile."""
    counts = {name: max(int(0.05 / min(timeit.repeat(call, number=1, repeat=2))), 1) for name, call in calls.items()}
    rounds = [
        {name: timeit.timeit(call, number=counts[name]) / counts[name] for name, call in calls.items()}
        for _ in range(repeats)
    ]
    return {name: min(times[name] for times in rounds) for name in calls}


def peers_of(a: NDArray[Any], order: int) -> dict[str, tuple[Call, Call]]:
    """The rank and the inverse by each peer that has the field. Each gives its result in its own type."""
    import bitgauss
    import flint
    import galois
    import ldpc.mod2

    field = galois.GF(order)
    peers: dict[str, tuple[Call, Call]] = {
        "galois": (lambda: np.linalg.matrix_rank(field(a)), lambda: np.linalg.inv(field(a)))
    }
    # python-flint has no matrices over extension fields.
    if field.degree == 1:
        peers["python-flint"] = (
            lambda: flint.nmod_mat(a.tolist(), order).rank(),
            lambda: flint.nmod_mat(a.tolist(), order).inv(),
        )
    if order == 2:
        peers["ldpc.mod2"] = (lambda: ldpc.mod2.rank(a), lambda: ldpc.mod2.inverse(a))
        peers["bitgauss"] = (
            lambda: bitgauss.BitMatrix.from_int_list(a.tolist()).rank(),
            lambda: bitgauss.BitMatrix.from_int_list(a.tolist()).inverse(),
        )
    return peers


def import_seconds(statement: str, repeats: int) -> float:
    script = f"import time; start = time.perf_counter(); {statement}; print(time.perf_counter() - start)"
    return min(float(subprocess.check_output([sys.executable, "-c", script])) for _ in range(3 * repeats))


def python(bench: Bench) -> None:
    import numba
    from threadpoolctl import threadpool_limits

    import gfmat

    numba.set_num_threads(1)
    threadpool_limits(1)
    print_heading("Field", "n", "Rank", "Best peer", "Ratio", "Inverse", "Best peer", "Ratio")
    for name, order in (("2", 2), ("2^8", 256), ("65521", 65521)):
        for size in (64, 256, 1024):
            a = gfmat.gen(size, field=order, kind="invertible", seed=1).astype(np.min_scalar_type(order - 1))
            peers, cells = peers_of(a, order), []
            for place, function in enumerate(getattr(gfmat, name) for name in ("rank", "invert")):
                calls = {peer: both[place] for peer, both in peers.items()}
                ours: Call = partial(function, a, field=order, threads=1)
                if not np.array_equal(ours(), calls["galois"]()):
                    sys.exit(f"gfmat and galois disagree over GF({name}) at n = {size}")
                times = seconds_of({"gfmat": ours, **calls}, bench.repeats)
                best = min(calls, key=times.__getitem__)
                cells += [
                    duration(times["gfmat"]),
                    f"{best} {duration(times[best])}",
                    f"{times[best] / times['gfmat']:.0f}",
                ]
            print_row(f"GF({name})", f"{size:,}", *cells)

    print_heading("8×8 inverses", "One", "Over NumPy's time", "Each of a stack of 100,000", "Over NumPy's time")
    floats = np.random.default_rng(1).random((100_000, 8, 8))
    for name, order in (("2", 2), ("2^8", 256), ("65521", 65521)):
        stack = np.random.default_rng(1).integers(0, order, floats.shape).astype(np.min_scalar_type(order - 1))
        stack = gfmat.repair(stack, field=order)
        invert = partial(gfmat.invert, field=order, threads=1)
        arrays = (stack[0], floats[0], stack, floats)
        calls = {str(place): partial(np.linalg.inv if place % 2 else invert, a) for place, a in enumerate(arrays)}
        one, theirs, many, their_many = seconds_of(calls, 3 * bench.repeats).values()
        print_row(
            f"GF({name})", duration(one), f"{one / theirs:.2f}", duration(many / len(stack)), f"{many / their_many:.2f}"
        )

    print()
    for statement in ("import gfmat", "import numpy", "import gfmat; gfmat.rank([[1]])"):
        print(f"{statement}: {duration(import_seconds(statement, bench.repeats))}")
