"""Each kind of operand is read rightly, is left as it was, and comes back as the same kind."""

from fractions import Fraction

import galois
import numpy as np
import pytest
import schoolbook
import scipy.sparse

import gfmat

TYPES = ["?", "i1", "u1", "i2", ">u2", "i4", "u4", ">i8", "u8", "q", "f2", "f4", ">f8", "g", "c8", "c16", "O", "U4"]


def unaligned(a):
    if a.dtype == object:
        return a
    records = np.zeros(a.shape, [("gap", "u1"), ("entry", a.dtype)])
    records["entry"] = a
    return records["entry"]


LAYOUTS = [np.asarray, np.asfortranarray, lambda a: a[::-1, ::-2], lambda a: np.broadcast_to(a[0], a.shape), unaligned]


def field_class(*arguments, **options):
    return galois.GF(*arguments, **options, compile="python-calculate")


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("p", [2, 7, 257, 2**31 - 1, 2**61 - 1])
def test_arrays_of_any_type_and_layout(dtype, p, rng):
    least, end = (0, 2) if dtype == "?" else (0, 128) if "u" in dtype else (-128, 128)
    # Rows of elements take a quicker way than rows that have to be reduced.
    values = np.vstack([rng.integers(least, end, (3, 531)), rng.integers(0, min(p, end), (3, 531))])
    for layout in LAYOUTS:
        a = layout(values.astype(dtype))
        before = a.copy()
        result = gfmat.transpose(a, field=p)
        assert result.T.tolist() == (layout(values) % p).tolist() and np.array_equal(a, before)
        assert result.flags.c_contiguous and result.flags.writeable and not np.shares_memory(a, result)


def test_a_result_has_the_type_of_its_operand_if_that_holds_the_field():
    def type_of(dtype, field):
        return gfmat.invert(np.eye(2, dtype=dtype), field=field).dtype

    assert [type_of("i1", 127), type_of("u1", 256), type_of(">i4", 7), type_of("?", 2)] == ["i1", "u1", "i4", "u1"]
    assert [type_of("i1", 131), type_of("f4", 7), type_of("i8", "2^63"), type_of("i8", "2^64")] == ["i8"] * 3 + ["u8"]


def test_arrays_that_are_converted_on_all_threads(rng):
    for p in (2, 251, 65521):
        a = rng.integers(-p, p, (1301, 1099))
        assert np.array_equal(gfmat.transpose(a.T, field=p), a % p)
        assert np.array_equal(gfmat.Matrix(a, field=p), a % p)


def test_no_large_integer_is_rounded():
    p = 2**61 - 1
    for row in ([2**63 + 1, -1], [2**60 + 1, 1.0], [10**40, np.uint64(2**64 - 1)], [2.0**80, np.longdouble(3)]):
        assert gfmat.Matrix([row], field=p).tolist() == [[int(entry) % p for entry in row]]
    assert gfmat.Matrix([[Fraction(1, 2), "0x10"]], field=7).tolist() == [[4, 2]]


@pytest.mark.parametrize(
    ("order", "poly"),
    [(2, None), (65521, None), (256, 0x11B), (3**5, None), (9, "x^2+1"), (2**32, None), (2**64, None)],
)
def test_galois_arrays(order, poly):
    field = field_class(order, irreducible_poly=poly)
    a = field.Random((6, 6), seed=2)
    a = a + field.Identity(6) * int(np.linalg.det(a) == 0)
    wide = np.hstack([a[:4], a[:4]])
    for ours, theirs in [
        (gfmat.rref(wide), wide.row_reduce()),
        (gfmat.kernel(wide), wide.null_space()),
        (gfmat.det(a), np.linalg.det(a)),
        (gfmat.mul(a, a[0]), a @ a[0]),
        (gfmat.mul(np.stack([a, a.T]), np.eye(6, dtype=int)), np.stack([a, a.T])),
        (gfmat.transpose(list(a)), a.T),
        (gfmat.gen(6, kind="identity", field=field), field.Identity(6)),
    ]:
        assert type(ours) is field and np.array_equal(ours, theirs)
    assert gfmat.Matrix(a) * a[0, 0] == a * a[0, 0]
    assert a @ gfmat.Matrix(a) == a @ a
    with galois.printoptions(coeffs="asc"), field.repr("poly"):
        assert gfmat.Matrix(a) == gfmat.Matrix(a.view(np.ndarray), field=order, poly=field.irreducible_poly)


def test_fields_never_mix():
    aes, conway = field_class(256, irreducible_poly=0x11B)([[2]]), field_class(256)([[2]])
    assert gfmat.invert(aes, field=256) == aes**-1
    for mixed in (
        lambda: gfmat.mul(aes, conway),
        lambda: gfmat.rank([aes[0], conway[0]]),
        lambda: gfmat.rank(aes, field=7),
        lambda: gfmat.rank(aes, poly=0x11D),
        lambda: gfmat.Matrix(aes) * conway[0, 0],
        lambda: gfmat.Matrix([[1]]) + gfmat.Matrix([[1]], field="Q"),
    ):
        with pytest.raises(ValueError, match="never mix"):
            mixed()


@pytest.mark.parametrize("family", ["array", "matrix"])
@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "lil", "dok", "bsr", "dia"])
def test_sparse_arrays(layout, family, rng):
    dense = rng.integers(-9, 9, (20, 30)) * (rng.random((20, 30)) < 0.1)
    a = getattr(scipy.sparse, f"{layout}_{family}")(dense)
    form = gfmat.rref(a, field=7)
    assert type(form).__name__ == f"{'csr' if layout in ('bsr', 'dia') else layout}_{family}"
    assert form.toarray().tolist() == schoolbook.rref(dense, 7) and np.array_equal(a.toarray(), dense)
    assert np.array_equal(gfmat.mul(a, dense.T, field=7), dense @ dense.T % 7)
    assert np.array_equal(gfmat.mul(a, a.T, mod=26).toarray(), dense @ dense.T % 26)
    assert np.array_equal(gfmat.transpose(a.astype(float) / 4, field="R").toarray(), dense.T / 4)
    assert np.array_equal(gfmat.transpose(a, field="Q"), dense.T)
    assert gfmat.rank(a, field="Q") == np.linalg.matrix_rank(dense)


def test_repeated_places_mean_what_they_mean_to_scipy():
    a = scipy.sparse.coo_array(([1, 1, 0], ([0, 0, 1], [1, 1, 0])), shape=(2, 2))
    assert gfmat.Matrix(a, field=4).tolist() == [[0, 2], [0, 0]] and a.nnz == 3
    with pytest.raises(ValueError, match="row 0, column 1"):
        gfmat.rank(a)


def test_a_vast_sparse_matrix_never_becomes_dense():
    size = 200_000
    identity = scipy.sparse.eye_array(size, dtype=np.int8, format="csr")
    cycle = identity - identity[np.roll(np.arange(size), 1)]
    assert gfmat.rank(cycle, field=3, memory="256M") == gfmat.rank(cycle, field="Q", memory="256M") == size - 1
    kernel = gfmat.kernel(cycle, field=3, memory="256M")
    assert kernel.shape == (1, size) and kernel.nnz == kernel.sum() == size
    assert gfmat.det(cycle, field="Q", memory="256M") == 0
    plan = gfmat.dry_run(gfmat.det, cycle, field="Q", memory="256M", method="dense")
    assert plan["out_of_core"] and plan["memory_bytes"] <= 256 << 20
    with pytest.raises(MemoryError, match="memory"):
        gfmat.factor("plu", cycle, field="Q")


@pytest.mark.parametrize("bitorder", ["big", "little"])
@pytest.mark.parametrize("cols", [1, 8, 13, 64, 333])
def test_packed_bits(bitorder, cols, rng):
    stack = rng.integers(0, 2, (3, 10, cols), dtype=np.uint8)
    packed = gfmat.Packed(np.packbits(stack, axis=-1, bitorder=bitorder), cols, bitorder)
    forms = gfmat.rref(packed)
    expected = np.array([schoolbook.rref(a, 2) for a in stack], np.uint8)
    assert np.array_equal(forms.bits, np.packbits(expected, axis=-1, bitorder=bitorder))
    one = gfmat.Packed(packed.bits[0], cols, bitorder)
    assert np.array_equal(gfmat.transpose(one), stack[0].T)
    assert np.array_equal(
        gfmat.Matrix(one)[:, : cols - 1].to_packed(bitorder).bits,
        np.packbits(stack[0, :, :-1], axis=-1, bitorder=bitorder),
    )


def test_bits_in_the_wrong_order_are_noticed():
    with pytest.raises(ValueError, match="order of bits"):
        gfmat.rank(gfmat.Packed(np.packbits([[1, 0, 0]], axis=-1), 3, "little"))


def test_a_large_sparse_array_over_q_is_never_dense():
    size = 200_000
    path = scipy.sparse.diags_array([[1] * size, [-1] * size], offsets=[0, 1], shape=(size, size + 1), dtype=np.int64)
    assert gfmat.kernel(path, field="Q", memory="400M").tolist() == [[1] * (size + 1)]
    assert gfmat.det(path.tocsr()[:, 1:], field="Q", memory="400M") == 1
    form = gfmat.rref(gfmat.Matrix(path, field="Q"))
    assert (form[7, 7], form[7, 8], form[7, size]) == (1, 0, -1)


def test_iteration_finds_kernel_vectors_and_solutions(rng):
    a = scipy.sparse.csr_array(rng.integers(1, 7, (60, 70)) * (rng.random((60, 70)) < 0.2))
    options = {"field": 7, "method": "iterative", "sequences": 2, "any": True, "dense_result": True}
    vectors, b = gfmat.kernel(a, limit=4, **options), a @ rng.integers(0, 7, 70) % 7
    assert schoolbook.rank(vectors, 7) == 4 and not np.any(a @ vectors.T % 7)
    assert np.array_equal(a @ gfmat.solve(a, b, **options) % 7, b)


@pytest.mark.parametrize("options", [{}, {"threads": 1}, {"method": "sparse"}], ids=str)
def test_stacks(options, rng):
    over = {"field": 7, **options}
    stack = np.array([schoolbook.invertible(rng, 5, 7) for _ in range(24)], np.int16).reshape(2, 3, 4, 5, 5)
    flat, vector = stack.reshape(-1, 5, 5), rng.integers(0, 7, 5)
    assert np.array_equal(stack @ gfmat.invert(stack, **over) % 7, np.broadcast_to(np.eye(5), stack.shape))
    assert np.array_equal(gfmat.det(stack, **over), np.rint(np.linalg.det(stack)) % 7)
    assert np.array_equal(gfmat.mul(stack, stack[0, 0], flat[1], **over), stack @ stack[0, 0] @ flat[1] % 7)
    assert np.all(np.einsum("kij,kj->ki", flat, gfmat.solve(flat, vector, **over)) % 7 == vector)
    assert np.array_equal(gfmat.charpoly(stack, **over)[..., 1], -np.trace(stack, axis1=-2, axis2=-1) % 7)
    low = flat * (rng.random(flat.shape) < 0.3)
    ranks = [schoolbook.rank(a, 7) for a in low]
    assert gfmat.rank(low, **over).tolist() == ranks and len(set(ranks)) > 1
    assert [len(kernel) for kernel in gfmat.kernel(low, **over)] == [5 - rank for rank in ranks]
    forms, transforms = gfmat.rref(low, transform=True, **over)
    assert np.array_equal(transforms @ low % 7, forms)
    assert [factors.rank for factors in gfmat.factor("plu", low, **over)] == ranks


def test_a_long_stack_names_its_first_singular_matrix(rng):
    stack = np.tile(np.eye(4, dtype=np.uint8), (50_000, 1, 1))
    stack[[20_000, 25_001, 49_999], 0, 0] = 0
    assert np.flatnonzero(gfmat.rank(stack) == 3).tolist() == [20_000, 25_001, 49_999]
    with pytest.raises(np.linalg.LinAlgError, match="matrix 20000 of the stack") as caught:
        gfmat.invert(stack)
    assert caught.value.rank == 3


def test_stacks_over_rings(rng):
    stack = rng.integers(-9, 9, (20, 3, 3)) + 30 * np.eye(3, dtype=int)
    assert np.all(gfmat.invert(stack, field="Q") @ stack == np.eye(3))
    assert np.allclose(gfmat.invert(stack, field="R"), np.linalg.inv(stack))
    assert np.array_equal(gfmat.det(stack, mod=26), np.rint(np.linalg.det(stack)) % 26)


def test_empty_matrices_and_stacks():
    assert gfmat.rank(np.zeros((0, 3))) == gfmat.rank([[], []]) == 0 and gfmat.det(np.zeros((0, 0))) == 1
    assert np.array_equal(gfmat.kernel(np.zeros((0, 3))), np.eye(3))
    assert np.array_equal(gfmat.mul(np.zeros((2, 0), int), np.zeros((0, 3), int)), np.zeros((2, 3)))
    none = np.zeros((0, 4, 4), int)
    assert (gfmat.invert(none).shape, gfmat.rank(none).shape, gfmat.kernel(none)) == ((0, 4, 4), (0,), [])
    assert gfmat.invert(np.zeros((5, 0, 0))).shape == (5, 0, 0)
