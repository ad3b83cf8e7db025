"""The class `Matrix`, its files, and its big jobs."""

import base64
import os
import pickle
import re
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster

import gfmat


def test_operators(rng):
    x, y = rng.integers(0, 7, (2, 5, 5))
    a, b = gfmat.Matrix(x, field=7), gfmat.Matrix(y, field=7)
    for ours, theirs in [
        (a + b, x + y),
        (x - b, x - y),
        (a - y.tolist(), x - y),
        (-a, -x),
        (3 * a * np.int64(2), 6 * x),
        (x @ b, x @ y),
        (a.T @ b, x.T @ y),
        (a**3, x @ x @ x),
    ]:
        assert isinstance(ours, gfmat.Matrix) and np.array_equal(np.asarray(ours), theirs % 7)
    assert np.array_equal(a @ y[0], x @ y[0] % 7) and np.array_equal(y[0] @ a, y[0] @ x % 7)
    assert a == x and x == a and a == x + 7 and a == gfmat.Matrix(a)
    assert a != b and a != x[:2] and a != gfmat.Matrix(x, field=11) and a != "a.gfm" and a != [[0.5]] and a != 1
    for wrong in (lambda: a * b, lambda: a * y, lambda: a + 1, lambda: a @ "a.gfm", lambda: hash(a)):
        with pytest.raises(TypeError):
            wrong()


@pytest.mark.parametrize("field", [7, "Q"])
def test_indexing_is_that_of_numpy(field, rng):
    x = rng.integers(0, 7, (6, 9))
    a, at = gfmat.Matrix(x, field=field), np.s_
    keys = [at[2, 3], at[-1, -9], at[2], at[:, 4], at[1:4], at[::-1, 7:2:-2], at[4:2], at[1:4, [5, 0, 5]], at[..., 2]]
    keys += [
        at[[0, 5], [1, -1]],
        at[[0, 5], 2],
        np.ix_([0, 5], [1, 2, 3]),
        at[x[:, 0] > 2],
        at[1:99, x[0] > 2],
        at[...],
    ]
    for key in keys:
        assert isinstance(a[key], gfmat.Matrix) == (x[key].ndim == 2) and np.array_equal(a[key], x[key]), key
    assert np.array_equal(list(a), x)
    for key in (6, at[0, -10], at[0, 0, 0], 1.5, [0, 6], [True], "a", 10**30):
        with pytest.raises(IndexError):
            a[key]


@pytest.mark.parametrize(
    "options", [{"field": 256, "poly": 0x11B}, {"field": "Q"}, {"mod": 26}, {"field": "R", "digits": 30}]
)
def test_pickles_and_files_keep_the_field(options, rng):
    a = gfmat.Matrix(rng.integers(0, 26, (4, 7)), memory="100M", **options)
    a.save("a.txt")
    a.save(Path("a.data"), to="gfm")
    for same in (pickle.loads(pickle.dumps(a)), gfmat.open("a.txt"), gfmat.open("a.data")):
        assert same == a and (same.field, same.poly, same.digits) == (a.field, a.poly, a.digits)
    assert gfmat.info("a.data")["format"] == "gfm" and gfmat.transpose("a.txt") == a.T


def test_the_flags_for_reading():
    Path("shifts").write_text("1 -1\n")
    assert gfmat.open("shifts", lift=2).tolist() == [[0, 1, 0, 0], [1, 0, 0, 0]]
    Path("bytes").write_bytes(bytes([1, 2, 3, 4]))
    assert gfmat.open("bytes", from_="raw", size=2, field=256).tolist() == [[1, 2], [3, 4]]
    Path("a.txt").write_text("# mod 3\n1 0\n0 1\n")
    with pytest.warns(RuntimeWarning, match=r"GF\(3\)") as caught:
        assert gfmat.open("a.txt").field == "GF(3)"
    assert caught[0].filename == __file__
    assert gfmat.open("a.txt", ignore_comments=True).field == "GF(2)"


def test_a_long_chain_of_sums_stays_shallow():
    step = gfmat.Matrix.gen((2, 3000), field=65521, seed=1)
    total = step
    for _ in range(3000):
        total = total + step
    assert total == 3001 * step


def test_out_of_core_with_scratch_that_goes_with_the_result():
    os.mkdir("scratch")
    gfmat.Matrix.gen(5000, field=256, seed=1).repair().save("a.gfm")
    a = gfmat.open("a.gfm", memory="32M", scratch="scratch")
    assert gfmat.dry_run(a.invert)["out_of_core"] and os.listdir("scratch") == []
    inverse = a.invert()
    os.chdir("scratch")
    assert len(os.listdir()) == 1 and a.verify(inverse)
    assert np.array_equal(inverse, gfmat.invert(np.asarray(a), field=256))
    del inverse
    assert os.listdir() == []


def on_workers(**options):
    a = gfmat.gen(1500, field=251, kind="invertible", seed=1)
    gfmat.convert(a, "a.gfm", field=251)
    gfmat.open("a.gfm", scratch=".", memory="64M", **options).invert().save("b.gfm")
    assert np.array_equal(a.astype(float) @ np.asarray(gfmat.open("b.gfm")) % 251, np.eye(1500))
    assert not list(Path().glob("gfmat-*"))


def test_hosts_run_the_command_of_the_wheel(monkeypatch):
    monkeypatch.setenv("PATH", "/usr/bin:/bin")
    on_workers(hosts=["first", "second"], ssh="""sh -c 'touch "$0"; exec sh -c "$1"'""")
    assert Path("first").exists() and Path("second").exists()


def test_a_dask_client(monkeypatch):
    monkeypatch.delenv("GFMAT_PYTHON", raising=False)
    cluster = LocalCluster(host="127.0.0.1", n_workers=2, threads_per_worker=1, dashboard_address=None)
    with cluster, Client(cluster) as client:
        on_workers(dask=client)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 2
        assert pickle.loads(pickle.dumps(gfmat.Matrix([[1]], dask=client))).shape == (1, 1)


def test_a_notebook_gets_a_picture():
    a = gfmat.Matrix.gen("1M", kind="identity")
    text, picture = re.fullmatch(r"<pre>(.*)</pre>.*base64,(.*)\">", a._repr_html_(), re.DOTALL).groups()
    assert text.startswith("1000000x1000000 matrix over GF(2)\n1 0 0") and len(text) < 2000
    assert base64.b64decode(picture) == a.plot("a.png", pixels=256) == Path("a.png").read_bytes()
    assert "<img" not in gfmat.Matrix.gen("1M", seed=1)._repr_html_()


@pytest.mark.parametrize("quiet", [False, True])
def test_a_notebook_gets_a_progress_bar(quiet, monkeypatch):
    shown = []

    def display(content, **_):
        shown.append(content["text/html"])
        return types.SimpleNamespace(update=display)

    shell = types.SimpleNamespace(kernel=None)
    monkeypatch.setitem(sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(sys.modules, "IPython.display", types.SimpleNamespace(display=display))
    gfmat.moves(gfmat.gen(30, kind="invertible", seed=1), seconds=2, quiet=quiet)
    assert (shown == []) if quiet else re.match(r"<progress value=.*searching \d+%", shown[0]) and shown[-1] == ""


def test_the_command_is_installed():
    command = Path(sys.executable).with_name("gfmat")
    assert subprocess.check_output([command, "--version"], text=True) == f"gfmat {gfmat.__version__}\n"
    singular = subprocess.run([command, "invert"], input="1 1\n1 1\n", capture_output=True, text=True)
    assert singular.returncode == 1 and "rank 1" in singular.stderr
    assert subprocess.run([command, "rank", "--nonsense"], capture_output=True).returncode == 2
