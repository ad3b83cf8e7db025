"""Threads, signals and processes."""

import multiprocessing
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gfmat

# The handler interrupts only once `ready()` holds, and since it runs at all, the call does look for signals.
INTERRUPTING = """
import contextlib, glob, os, signal, threading, time, warnings
import numpy as np, gfmat

def interrupted(call, ready=lambda: True):
    def handler(*_):
        if ready():
            signal.setitimer(signal.ITIMER_REAL, 0)
            raise KeyboardInterrupt
    signal.signal(signal.SIGALRM, handler)
    signal.setitimer(signal.ITIMER_REAL, 0.3, 0.05)
    try:
        call()
    except KeyboardInterrupt as interrupt:
        return interrupt
    raise SystemExit("the call ran to its end")

def name_of(task):
    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
        return open(task).read().strip()

def await_idle():
    start = time.monotonic()
    while any(name_of(task) == "gfmat" for task in glob.glob("/proc/self/task/*/comm")):
        assert time.monotonic() < start + 30, "the work goes on behind the interrupt"
        time.sleep(0.05)
"""


def test_importing_and_small_calls_start_no_thread_and_install_no_handler(fresh_python):
    fresh_python("""
        import re, sys
        def state():
            return re.findall("(?:Threads|SigCgt|SigIgn|SigBlk):.*", open("/proc/self/status").read())
        before = state()
        import gfmat
        assert state() == before and "numpy" not in sys.modules
        import numpy as np
        before = state()
        for field in (2, 256, 65521):
            a = gfmat.repair(np.random.default_rng(1).integers(0, field, (64, 64)), field=field)
            for name in "rank det trace invert adjugate pinv rref kernel basis systematic charpoly minpoly".split():
                getattr(gfmat, name)(a, field=field)
            for name in "mul add solve intersect verify diff".split():
                getattr(gfmat, name)(a, gfmat.invert(a, field=field) if name == "verify" else a, field=field)
            repr(gfmat.Matrix(a, field=field) ** 5)
        assert state() == before
    """)


@pytest.mark.parametrize(
    "call",
    [
        'gfmat.Matrix.gen(60_000, field=256, seed=1, memory="64M", scratch=".").invert()',
        'gfmat.Matrix.gen(20_000, field="2^32", seed=1, memory="8G").rank()',
        'gfmat.Matrix.gen(300_000, seed=1).save("a.gfm")',
        'gfmat.Matrix.gen("1M", seed=1).plot("a.png")',
        'gfmat.det(np.broadcast_to(np.random.randint(0, 99, (200, 200)), (3000, 200, 200)), field="2^32")',
        'gfmat.moves(gfmat.gen(40, kind="invertible"), seconds=3600)',
        'gfmat.invert(np.random.randint(0, 2**60, (700, 700)), field="Q", memory="12G")',
        'gfmat.det(np.random.randint(0, 2**60, (1500, 1500)), field="Q", memory="12G")',
        'gfmat.solve(np.random.randint(0, 2**60, (1500, 1500)), np.ones(1500, int), field="Q", memory="12G")',
        'gfmat.factor("plu", np.random.randint(0, 2**60, (500, 500)), field="Q", memory="12G")',
        'gfmat.moves(np.random.randint(0, 99, (300, 300)), field="Q", memory="12G")',
        'gfmat.rank([["1e100000"] * 200_000], field="Q")',
        'gfmat.mul(*[np.random.rand(900, 900)] * 2, field="R", digits=50, memory="12G")',
        "gfmat.invert(np.random.randint(0, 2**60, (2500, 2500)), mod=2**62)",
        "gfmat.mul(*[np.random.randint(0, 2**60, (5000, 5000))] * 2, mod=2**62)",
        """gfmat.Matrix.gen(5000, hosts="slow", ssh="sh -c 'sleep 60'", scratch=".").rank()""",
    ],
)
def test_an_interrupt_ends_the_work_and_leaves_nothing(call, fresh_python):
    fresh_python(f"{INTERRUPTING}\ninterrupted(lambda: {call})\nawait_idle()\nassert gfmat.det([[3]], field='Q') == 3")
    assert os.listdir() == []


def test_an_interrupted_job_resumes_if_asked_to(fresh_python):
    script = """
entries = np.asarray(gfmat.Matrix.gen(4000, field="2^16", seed=1))
a = gfmat.Matrix(entries, field="2^16", memory="32M", scratch=".", checkpoint_every=0)
interrupt = interrupted(a.invert, ready=lambda: glob.glob("*/manifest"))
assert interrupt.checkpoint.is_dir()
with warnings.catch_warnings(record=True) as caught:
    assert a.verify(a.invert())
assert "resuming" in str(caught[0].message)
"""
    fresh_python(INTERRUPTING + script)
    assert os.listdir() == []


def test_scratch_outlives_a_child_but_not_the_process(fresh_python):
    fresh_python("""
        import ctypes, os, sys, gfmat
        a = gfmat.Matrix.gen(5000, field=256, seed=1, memory="32M", scratch=".")
        square = a @ a
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(square))
        if os.fork() == 0:
            sys.exit()
        os.wait()
        assert os.listdir() and a.verify(a, rhs=square)
    """)
    assert os.listdir() == []


def test_other_threads_run_meanwhile():
    a = gfmat.gen(30, kind="invertible", seed=1)
    with ThreadPoolExecutor() as threads:
        search = threads.submit(gfmat.moves, a, seconds=2)
        calls = 0
        while not search.done():
            calls += gfmat.rank(a, memory="64M") == 30
    assert calls > 20 and np.array_equal(gfmat.replay(search.result(), a), np.eye(30))


def test_many_threads_at_once():
    def is_right(seed):
        field, size = (2, 251, 65521)[seed % 3], (8, 70, 600)[seed // 3 % 3]
        a = gfmat.gen(size, field=field, kind="invertible", seed=seed)
        return np.array_equal(a.astype(float) @ gfmat.invert(a, field=field) % field, np.eye(size))

    with ThreadPoolExecutor(8) as threads:
        assert all(threads.map(is_right, range(36)))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn", "forkserver"])
def test_multiprocessing(method):
    matrices = [gfmat.Matrix.gen(1500, field=256, rank=rank, seed=1) for rank in (3, 700, 1500)]
    assert matrices[1].rank() == 700
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert pool.map_async(gfmat.rank, matrices).get(120) == [3, 700, 1500]
        with pytest.raises(np.linalg.LinAlgError) as caught:
            pool.apply_async(gfmat.invert, matrices[:1]).get(120)
    assert caught.value.rank == 3


LIMITED = """
import resource, numpy as np, gfmat
gfmat.rank(np.eye(2000))
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (400 << 20),) * 2)
"""


@pytest.mark.parametrize(
    "call",
    [
        'gfmat.mul(np.ones((2**30, 0), "u1"), np.ones((0, 2**30), "u1"))',
        'gfmat.mul(np.ones((2**20, 1), "u1"), np.ones((1, 2**20), "u1"))',
        'gfmat.mul(np.ones((10**4, 500, 1), "u1"), np.ones((1, 500), "u1"))',
        "gfmat.kron(np.eye(2000), np.eye(2000))",
        "gfmat.kernel(np.ones((1, 10**6), bool))",
        'gfmat.gen("1M", kind="invertible", seed=1)',
        'gfmat.Matrix.gen((1, 2**33), kind="zero").systematic(order=True)',
        'gfmat.Matrix([[str(2**40) + "e9000"] * 200_000], field="Q")',
        'gfmat.Matrix(np.full((2500, 2500), 1e300), field="Q")',
    ],
)
def test_a_lack_of_memory_is_an_exception(call, fresh_python):
    script = f"{LIMITED}\ntry: {call}\nexcept MemoryError: print('caught')\nfinally: print(gfmat.det([[3]], field='Q'))"
    assert fresh_python(script) == "caught\n3\n"


def test_results_that_differ_in_an_argument_never_share_a_checkpoint(fresh_python):
    script = """
a = gfmat.Matrix.gen((900, 3000), field="2^64", seed=1, memory="32M", scratch=".", checkpoint_every=0)
left, right = a.systematic(), a.systematic(identity="right")
earlier = set(glob.glob("*/manifest"))
first = interrupted(lambda: a.T @ left, ready=lambda: set(glob.glob("*/manifest")) - earlier).checkpoint
with warnings.catch_warnings(record=True) as caught:
    assert a.T.verify(right, rhs=a.T @ right)
assert not caught and first.is_dir()
"""
    fresh_python(INTERRUPTING + script)
