"""Thin products and stacks of small matrices, which work in the caller's own arrays."""

import galois
import numpy as np
import pytest

import gfmat

LONG = 40_001


def draw(order, *shape, dtype=np.int64, seed=1):
    return np.random.default_rng(seed).integers(0, order, shape).astype(dtype)


def product(a, b, order):
    if order == 256:
        return np.asarray(galois.GF(256)(a) @ galois.GF(256)(b))
    return a.astype(np.int64) @ b.astype(np.int64) % order


@pytest.mark.parametrize(("order", "dtype"), [(2, "u1"), (256, "u1"), (256, "i8"), (251, "u1"), (65521, "u2")])
@pytest.mark.parametrize("sides", [(3, 5, LONG), (LONG, 4, 2), (2, LONG, 3), (70, 80, 90), (2, 2, 2)])
def test_a_product_is_the_same_in_any_layout_and_in_out(order, dtype, sides):
    a, b = draw(order, *sides[:2], dtype=dtype), draw(order, *sides[1:], dtype=dtype, seed=2)
    expected = product(a, b, order)
    for right in (b, np.asfortranarray(b), np.repeat(b, 2, axis=1)[:, ::2], b.astype(float)):
        result = gfmat.mul(a, right, field=order)
        assert result.dtype == dtype and np.array_equal(result, expected)
    for out in (np.ones(expected.shape, dtype), np.ones(expected.shape, "u4"), np.ones(expected.shape[::-1]).T):
        assert gfmat.mul(a, b, field=order, out=out) is out and np.array_equal(out, expected)


def test_a_prime_field_reduces_a_long_operand():
    a, b = draw(251, 2, 3, dtype="u1"), draw(256, 3, LONG, dtype="u1")
    assert np.array_equal(gfmat.mul(a, b, field=251), product(a, b, 251))
    assert np.array_equal(gfmat.mul(a, b.view("i1"), field=251), product(a, b.view("i1"), 251))


@pytest.mark.parametrize("length", [0, 5, LONG])
def test_shards_are_the_rows_of_a_matrix(length):
    a, data = draw(256, 2, 3, dtype="u1"), draw(256, 3, length, dtype="u1")
    shards = [data[0].tobytes(), bytearray(data[1]), memoryview(data[2].tobytes())]
    expected = product(a, data, 256) if length else np.zeros((2, 0))
    assert np.array_equal(gfmat.mul(a, shards, field=256), expected)
    assert np.array_equal(gfmat.mul(a, shards, field=256, memory="64M"), expected)
    assert np.array_equal(gfmat.slice(shards, rows=[2], field=256), data[2:])
    for field in (7, 2, 65536, "Q"):
        with pytest.raises(ValueError, match="rows of bytes are entries of GF\\(2\\^8\\)"):
            gfmat.mul(a % 2, shards, field=field)
    with pytest.raises(TypeError, match="masked"):
        gfmat.mul(a, shards, field=256, out=np.ma.masked_all(expected.shape, np.uint8))
    with pytest.raises(ValueError, match="shard 1 has 1 bytes"):
        gfmat.mul(a, [b"ab", b"c", b"de"], field=256)


def test_out_may_be_an_operand_a_vector_or_a_galois_array():
    a, data = draw(256, 3, 3, dtype="u1"), draw(256, 3, LONG, dtype="u1")
    expected = product(a, data, 256)
    parity = galois.GF(256).Zeros(data.shape)
    assert gfmat.mul(a, data, out=parity) is parity and np.array_equal(parity, expected)
    assert np.array_equal(gfmat.mul(a[0], data, field=256, out=np.empty(LONG, "u1")), expected[0])
    assert np.array_equal(gfmat.mul(a, data, field=256, out=data), expected)
    assert gfmat.mul([["1/2"]], [[3]], field="Q", out=np.empty((1, 1), object))[0, 0] * 2 == 3


def test_a_refusal_leaves_out_as_it_was():
    a, data = draw(256, 2, 3), draw(256, 3, LONG)
    bad = data.copy()
    bad[2, -1] = 256
    for right, out, words in [
        (bad, np.ones((2, LONG), "u1"), f"row 2, column {LONG - 1}"),
        (data, np.ones((2, LONG), "i1"), "cannot hold"),
        (data, np.ones((LONG, 2), "u1"), "shape"),
        (data, np.broadcast_to(1, (2, LONG)), "read-only"),
    ]:
        with pytest.raises(ValueError, match=words):
            gfmat.mul(a, right, field=256, out=out)
        assert (out == 1).all()
    with pytest.raises(TypeError, match="frombuffer"):
        gfmat.mul(a, data, field=256, out=bytearray(2 * LONG))
    with pytest.raises(ValueError, match="GF"):
        gfmat.mul(a, data, field=257, out=galois.GF(256).Zeros((2, LONG)))


def test_neither_a_long_operand_nor_the_result_is_copied(fresh_python):
    script = """
import resource, sys, numpy as np, gfmat
def peak(): return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // (2**20 if sys.platform == "darwin" else 2**10)
a, data, parity = np.ones((4, 4), "u1"), np.full((4, 1 << 24), 3, "u1"), np.ones((4, 1 << 24), "u1")
shards = [memoryview(row) for row in data]
gfmat.mul(a, data[:, :1 << 18], field=256, threads=2)
before = peak()
for right in (data, shards):
    gfmat.mul(a, right, field=256, threads=2, out=parity)
assert peak() - before < 24 and parity.max() == 0
"""
    fresh_python(script)


@pytest.mark.parametrize("order", [2, 7, 256, 65521, 2**31 - 1])
def test_a_stack_in_lanes_gives_what_each_matrix_does(order):
    stack = gfmat.repair(draw(order, 70, 5, 5), field=order)
    wide = draw(min(order, 3), 70, 5, 7)
    for function, operands in [
        (gfmat.invert, [stack]),
        (gfmat.invert, [stack.transpose(0, 2, 1)]),
        (gfmat.det, [wide[:, :, :5]]),
        (gfmat.rank, [wide[:, :3, :4]]),
        (gfmat.mul, [stack, wide]),
        (gfmat.mul, [stack[0], wide]),
        (gfmat.solve, [stack, wide]),
        (gfmat.solve, [stack, wide[0, :, 0]]),
    ]:
        each = [function(*(a[place] if a.ndim == 3 else a for a in operands), field=order) for place in range(70)]
        assert np.array_equal(function(*operands, field=order), each)


def test_a_stack_in_lanes_names_its_first_fault():
    stack = np.tile(np.eye(3, dtype=np.uint8), (2000, 1, 1))
    stack[1500, 1, 1] = stack[1700, 0, 0] = 0
    with pytest.raises(np.linalg.LinAlgError, match="matrix 1500 of the stack"):
        gfmat.invert(stack)
    assert not gfmat.solve(stack, np.zeros(3, int)).any()
    stack[9, 2, 0] = 2
    with pytest.raises(ValueError, match="matrix 9 of the stack: row 2, column 0"):
        gfmat.rank(stack)
