"""Bad input raises the exception that stands for the command's exit code, and says where and what to do."""

import pickle
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse

import gfmat

ONE = [[1]]
ENDLESS = []
ENDLESS.append(ENDLESS)


@pytest.mark.parametrize(
    ("a", "options", "cause"),
    [
        ([[1, 2], [3]], {}, "equally long"),
        (ENDLESS, {}, "equally long"),
        ([[0, 1], [1, 2]], {}, "row 1, column 1: .*add `field`, such as 2\\^8"),
        ([[-1]], {"field": 256}, "not an element"),
        (np.array([[[0]], [[256]]]), {"field": 256}, "matrix 1 of the stack: row 0, column 0"),
        ([[0.5]], {"field": 7}, "whole number"),
        ([[Decimal("0.5")]], {"mod": 15}, "whole number"),
        (np.array([[0.5]]), {"mod": 15}, "whole number"),
        ([[Fraction(1, 7)]], {"field": 7}, "divides by zero"),
        ([[Fraction(1, 2)]], {"mod": 26}, "divides by zero"),
        ([[np.nan]], {"field": 7}, "not a number"),
        (np.array([[np.inf]]), {"field": "R"}, "not a number"),
        ([[Decimal("1e999999999")]], {"field": "Q"}, "limit"),
        ([[10**400]], {"field": "R"}, "range"),
        ([[None]], {}, "NoneType"),
        ([[1j]], {"field": "R"}, "complex"),
        ([["one"]], {"field": 7}, "not a number"),
        (np.ma.masked_equal([[1, 0]], 0), {}, "masked"),
        (np.zeros((1, 1), "M8[s]"), {}, "astype"),
        (scipy.sparse.csr_array([[1j]]), {}, "complex"),
        (None, {}, "list of rows"),
        ({1: 1}, {}, "list of rows"),
        (5, {}, "list of rows"),
        (ONE, {"field": 6}, "not a prime"),
        (ONE, {"field": [7]}, "field"),
        (ONE, {"field": True}, "True"),
        (ONE, {"field": 256, "poly": 0x101}, "reducible"),
        (ONE, {"field": 7, "mod": 7}, "only one"),
        (ONE, {"digits": 30}, "reals"),
        (ONE, {"tolerance": 0.1}, "tolerance"),
        (ONE, {"threads": 0}, "threads"),
        (ONE, {"threads": -(10**30)}, "threads"),
        (ONE, {"memory": "much"}, "2G"),
        (ONE, {"method": "fast"}, "auto"),
        (ONE, {"checkpoint_every": float("nan")}, "checkpoint_every"),
        (ONE, {"scratch": "missing"}, "not a directory"),
        (ONE, {"hosts": ["-oProxyCommand=x"]}, "option"),
        (ONE, {"dask": 5}, "Client"),
    ],
)
def test_bad_operands_and_options(a, options, cause):
    with pytest.raises(ValueError, match=cause) as caught:
        gfmat.rank(a, **options)
    assert type(caught.value) is ValueError and "--" not in str(caught.value)


@pytest.mark.parametrize(
    "call",
    [
        lambda: gfmat.invert([[1, 0]]),
        lambda: gfmat.invert(ONE, base_case=0),
        lambda: gfmat.mul(np.eye(2, dtype=int), np.eye(3, dtype=int)),
        lambda: gfmat.mul(np.zeros((2, 1, 1)), np.zeros((3, 1, 1))),
        lambda: gfmat.scale(ONE, 2),
        lambda: gfmat.pow(ONE, 0.5),
        lambda: gfmat.kernel(ONE, limit=1),
        lambda: gfmat.slice(ONE, rows=1),
        lambda: gfmat.slice(ONE, rows=0, drop_rows=0),
        lambda: gfmat.systematic(ONE, identity="top"),
        lambda: gfmat.factor("qr", ONE),
        lambda: gfmat.solve(gfmat.factor("leu", ONE), [1]),
        lambda: gfmat.rank_profile(ONE, field="R"),
        lambda: gfmat.gen(-1),
        lambda: gfmat.gen(2**40),
        lambda: gfmat.gen(3, density=2),
        lambda: gfmat.enumerate(2, shard=(0, 0)),
        lambda: gfmat.enumerate(2, start=6),
        lambda: gfmat.enumerate(),
        lambda: gfmat.replay([(0, 5, 1, 1)], ONE),
        lambda: gfmat.convert(ONE, "a.docx"),
        lambda: gfmat.convert([ONE], "a.gfm"),
        lambda: gfmat.plot(ONE, pixels=0),
        lambda: gfmat.Matrix([ONE]),
        lambda: gfmat.Matrix(ONE, field=3).to_packed(),
        lambda: gfmat.Matrix(gfmat.Matrix(ONE), threads=0),
        lambda: gfmat.Packed(np.zeros((1, 1), np.uint8), 9),
    ],
)
def test_bad_arguments(call):
    with pytest.raises(ValueError) as caught:
        call()
    assert type(caught.value) is ValueError and not list(Path().iterdir())


def test_a_misspelt_option():
    for function in (gfmat.rank, gfmat.Matrix):
        with pytest.raises(TypeError, match="feild"):
            function(gfmat.Matrix(ONE), feild=7)


def test_the_answer_no():
    singular = [[1, 1], [1, 1]]
    for call in (
        lambda: gfmat.invert(singular),
        lambda: gfmat.solve(singular, [0, 1]),
        lambda: gfmat.pow(singular, -1),
    ):
        with pytest.raises(np.linalg.LinAlgError) as caught:
            call()
        assert pickle.loads(pickle.dumps(caught.value)).rank == 1
    for check in (gfmat.verify, gfmat.diff):
        with pytest.raises(np.linalg.LinAlgError):
            check(singular, np.eye(2))


def test_files():
    for call in (lambda: gfmat.open("--missing.gfm"), lambda: gfmat.convert(ONE, "--missing/a.gfm")):
        with pytest.raises(FileNotFoundError, match="--missing"):
            call()
    gfmat.convert(gfmat.gen(300, seed=1), "a.gfm")
    content = bytearray(Path("a.gfm").read_bytes())
    content[len(content) // 2] ^= 1
    Path("a.gfm").write_bytes(content)
    for read in (gfmat.check, gfmat.rank, lambda path: np.asarray(gfmat.open(path))):
        with pytest.raises(ValueError, match="a.gfm"):
            read("a.gfm")
    with pytest.raises(OSError, match="free some space"):
        gfmat.convert(ONE, "/dev/full")


def test_memory():
    with pytest.raises(ValueError, match='memory="') as caught:
        gfmat.rank(ONE, memory=1000)
    assert gfmat.rank(ONE, memory=caught.value.memory_needed) == 1
    for vast in (
        lambda: gfmat.rank(np.broadcast_to(1, (10**8, 10**8))),
        lambda: gfmat.rank(np.broadcast_to(1, (10**7, 10**7)), field="Q"),
        lambda: gfmat.rank(np.zeros((10**15, 0, 0), int)),
        lambda: gfmat.gen(10**8),
        lambda: pickle.dumps(gfmat.Matrix.gen(10**8)),
    ):
        with pytest.raises(MemoryError):
            vast()


def test_a_flag_with_a_value_is_named_as_an_argument():
    with pytest.raises(ValueError, match='field="R"'):
        gfmat.rank(ONE, digits=30)
    with pytest.raises(ValueError, match="say which with header=True or header=False"):
        gfmat.rank(["2 3  1 2 3 4 5 6"], field=7)
    with pytest.raises(ValueError, match='`lift` goes with from_="qc"'):
        gfmat.rank(["1 0"], lift=2, from_="text")


def test_a_warning_names_an_argument_and_a_file_keeps_its_name():
    Path("--memory").write_text("0 1\n\n2\n")
    with pytest.warns(RuntimeWarning, match='^--memory: .*size="2x3" skips'):
        gfmat.open("--memory", from_="lists")
    with pytest.raises(ValueError, match="^--memory: .*`size` says 9 rows"):
        gfmat.open("--memory", from_="lists", size=9)
