"""The inner loops of decoders: small eliminations, packets one by one, and ordered-statistics decoding."""

import sys
import time
from typing import Any

import numpy as np
from from_python import Call, seconds_of
from harness import Bench
from inverses import duration, print_heading, print_row

SHOTS = 200


def print_ratios(calls: dict[str, Call], repeats: int) -> None:
    """The first call is the one that the others are measured by."""
    (base, base_seconds), *others = seconds_of(calls, repeats).items()
    for name, seconds in others:
        print_row(name, duration(seconds), base, duration(base_seconds), f"{seconds / base_seconds:.2f}")


def small_eliminations(repeats: int) -> None:
    import gfmat

    a = np.random.default_rng(1).integers(0, 2, (128, 256), dtype=np.uint8)
    b, factors = gfmat.mul(a, a[0]), gfmat.factor("plu", a)
    calls: dict[str, Call] = {
        "`rank`": lambda: gfmat.rank(a, threads=1),
        "`rref`": lambda: gfmat.rref(a, threads=1),
        "`solve`": lambda: gfmat.solve(a, b, threads=1),
        "`solve` from factors": lambda: gfmat.solve(factors, b, threads=1),
    }
    print_ratios(calls, 5 * repeats)


def packets(repeats: int) -> None:
    import gfmat

    rows = np.random.default_rng(1).integers(0, 256, (1024, 1024 + 1400), dtype=np.uint8)

    def one_by_one() -> Any:
        echelon = gfmat.Echelon(rows.shape[1], field=256, threads=1)
        for row in rows:
            echelon.add(row)
        return np.asarray(echelon.matrix())

    calls: dict[str, Call] = {
        "One `rref`": lambda: gfmat.rref(rows, trim=True, field=256, threads=1),
        "`Echelon.add` of each packet": one_by_one,
    }
    if not np.array_equal(*(call() for call in calls.values())):
        sys.exit("the two forms differ")
    print_ratios(calls, 3 * repeats)


def decoding(repeats: int) -> None:
    """ldpc has no call for the step alone, so its time is that of a decoder with the step less that of one without."""
    import ldpc
    import scipy.sparse
    import stim

    import gfmat

    noise = ("after_clifford_depolarization", "after_reset_flip_probability", "before_measure_flip_probability")
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=9, rounds=9, **dict.fromkeys(noise, 0.005)
    )
    model = circuit.detector_error_model().flattened()
    checks = gfmat.Matrix(model)
    priors = [instruction.args_copy()[0] for instruction in model if instruction.type == "error"]
    settings = {"error_channel": priors, "max_iter": 10, "bp_method": "minimum_sum", "ms_scaling_factor": 0.625}
    sparse = scipy.sparse.csr_matrix(checks.to_scipy())
    plain, with_step = ldpc.BpDecoder(sparse, **settings), ldpc.BpOsdDecoder(sparse, osd_method="osd_0", **settings)
    # Only where belief propagation fails does the step follow.
    syndromes, beliefs = [], []
    for syndrome in model.compile_sampler(seed=1).sample(SHOTS)[0].astype(np.uint8):
        plain.decode(syndrome)
        if not plain.converge:
            syndromes.append(syndrome)
            beliefs.append(np.array(plain.log_prob_ratios))
    stack, ratios = np.array(syndromes)[..., None], np.array(beliefs)

    def ours() -> Any:
        return gfmat.solve(checks, stack, prefer_cols=np.argsort(ratios), threads=1)

    def seconds_a_shot(call: Call) -> float:
        start = time.perf_counter()
        call()
        return (time.perf_counter() - start) / len(stack)

    if not np.array_equal(sparse @ ours()[..., 0].T % 2, stack[..., 0].T):
        sys.exit("a correction does not give its syndrome")
    calls: list[Call] = [ours, lambda: [*map(plain.decode, syndromes)], lambda: [*map(with_step.decode, syndromes)]]
    own, without, both = np.min([[seconds_a_shot(call) for call in calls] for _ in range(repeats)], axis=0)
    print(f"\nOrder-0 decoding of {len(stack)} shots, {checks.shape[0]}×{checks.shape[1]:,}, with sorting:")
    print(f"{duration(own)} a shot, ldpc {duration(both - without)}: {(both - without) / own:.1f} times as fast")


def loops(bench: Bench) -> None:
    print_heading("Work", "Time", "Against", "Time", "Ratio")
    for part in (small_eliminations, packets, decoding):
        part(bench.repeats)
