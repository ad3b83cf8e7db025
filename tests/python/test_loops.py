"""Rows one at a time, stacks of column orders, masks, kept factors, and distances."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import galois
import numpy as np
import pytest
import schoolbook
import scipy.sparse
import stim

import gfmat


def bits(rng, *shape):
    return rng.integers(0, 2, shape, dtype=np.uint8)


@pytest.mark.parametrize("p", [2, 7, 65521, 2**61 - 1])
def test_rows_one_at_a_time_give_the_schoolbook_form(p, rng):
    a = np.array(schoolbook.product(rng.integers(0, p, (70, 45)), rng.integers(0, p, (45, 50)), p))
    a[3] = a[1]
    echelon = gfmat.Echelon(cols=50, field=p)
    grew = [*map(echelon.add, a[:40]), *echelon.add(a[40:].tolist())]
    assert np.cumsum(grew)[[2, 3, 39, 69]].tolist() == [schoolbook.rank(a[:rows], p) for rows in (3, 4, 40, 70)]
    assert echelon.matrix().tolist() == schoolbook.rref(a, p)[: echelon.rank]
    assert not echelon.reduce(a).any() and echelon.reduce(a[0]).shape == (50,)
    for twin in (copy.deepcopy(echelon), copy.copy(echelon), pickle.loads(pickle.dumps(echelon))):
        assert twin.add(np.eye(50, dtype=int)).sum() == 50 - echelon.rank > 0


def test_an_echelon_takes_and_gives_every_kind_of_row():
    echelon = gfmat.Echelon(3)
    assert echelon.add(0b011) is True and echelon.add(np.array([True, True, False])) is False
    assert (echelon.reduce(0b001), echelon.pivot_cols, echelon.cols, echelon.field) == (0b010, [0], 3, "GF(2)")
    assert echelon.reduce(gfmat.Packed.from_ints([1, 3], 3)).to_ints() == [2, 0]
    assert echelon.reduce(scipy.sparse.csr_array([[1, 0, 1]])).toarray().tolist() == [[0, 1, 1]]
    assert echelon.reduce(gfmat.Matrix([[1, 0, 0]])) == [[0, 1, 0]]
    assert echelon.add(np.zeros((0, 3), int)).shape == (0,)
    aes = galois.GF(2**8, irreducible_poly=0x11B)
    packets = gfmat.Echelon(2, field=aes)
    assert packets.add(b"\x53\x01") and packets.matrix().tolist() == [[1, 0xCA]]
    assert packets.reduce(b"\x01\x00") == b"\x00\xca" and type(packets.reduce(aes([1, 0]))) is aes


@pytest.mark.parametrize(
    "rows, words",
    [
        ([1, 0], "2 entries"),
        ([[1, 0, 0], [0, 2, 0.5]], "column 2"),
        (np.zeros((2, 2, 3), int), "stack"),
        (5, "list"),
        (b"abc", "GF"),
        (gfmat.Matrix([[1, 0, 0]]), "mix"),
    ],
)
def test_refused_rows_change_nothing(rows, words):
    echelon = gfmat.Echelon(3, field=7)
    with pytest.raises(ValueError, match=words):
        echelon.add(rows)
    assert echelon.rank == 0


def test_an_echelon_is_over_a_finite_field_and_of_a_sound_width():
    for cols, field in ((3, "Q"), (3, "Z/26"), (-1, 2), (2**70, 2)):
        with pytest.raises(ValueError):
            gfmat.Echelon(cols, field=field)


@pytest.mark.parametrize("p", [2, 7])
@pytest.mark.parametrize("kind", [np.asarray, scipy.sparse.csr_array, gfmat.Matrix])
def test_each_order_of_a_stack_solves_its_permuted_copy(p, kind, rng):
    h = rng.integers(0, p, (12, 40)) * (rng.random((12, 40)) < 0.2)
    h[11] = h[0]
    given = kind(h, field=p) if kind is gfmat.Matrix else kind(h)
    sides = h @ rng.integers(0, p, (2, 3, 40, 2)) % p
    sides[1, 0, 11, 1] += 1
    orders = np.argsort(rng.random((2, 3, 40)))
    x, solved = gfmat.solve(given, sides % p, prefer_cols=orders, mask=True, field=p)
    assert solved.tolist() == [[True] * 3, [False, True, True]] and not x[1, 0].any()
    forms = gfmat.rref(given, prefer_cols=orders, trim=True, field=p)
    for place in zip(*np.nonzero(solved), strict=True):
        order = orders[place]
        assert np.array_equal(x[place][order], gfmat.solve(h[:, order], sides[place], field=p))
        assert np.array_equal(x[place], gfmat.solve(h, sides[place], prefer_cols=order, field=p))
        assert forms[place][:, order].tolist() == schoolbook.rref(h[:, order], p)[: schoolbook.rank(h, p)]
    with pytest.raises(np.linalg.LinAlgError, match=r"matrix 3 of the stack.*column 1") as refusal:
        gfmat.solve(given, sides % p, prefer_cols=orders, field=p)
    assert refusal.value.rank == schoolbook.rank(h, p)


def test_orders_and_sides_broadcast(rng):
    h, orders = bits(rng, 4, 9), np.argsort(rng.random((5, 9)))[:, :6]
    b = h[:, 0] ^ h[:, 5]
    each = np.array([gfmat.solve(h, b, prefer_cols=order.tolist()) for order in orders])
    assert np.array_equal(gfmat.solve(h, b, prefer_cols=orders), each)
    assert np.array_equal(gfmat.solve(h, gfmat.Matrix(b[None]), prefer_cols=orders)[..., 0], each)
    assert np.array_equal(gfmat.solve(h, np.tile(b[:, None], (3, 1, 1)), prefer_cols=orders[2])[..., 0], each[[2] * 3])
    assert np.array_equal(gfmat.solve([h, h], b, prefer_cols=orders[1]), each[[1, 1]])
    assert type(gfmat.solve(galois.GF2(h), b, prefer_cols=orders)) is galois.GF2
    packed = gfmat.rref(gfmat.Packed(np.packbits(h, axis=-1), 9), prefer_cols=orders)
    assert np.array_equal(packed, gfmat.rref(h, prefer_cols=orders)) and type(packed) is gfmat.Packed
    assert gfmat.solve(h, b, prefer_cols=orders[:0]).shape == (0, 9)
    assert gfmat.rref(h, prefer_cols=orders[:0]).shape == (0, 4, 9)
    assert np.array_equal(gfmat.rref(h, prefer_cols=[]), gfmat.rref(h))


@pytest.mark.parametrize(
    "arguments, words",
    [
        ({"prefer_cols": [[0], [2]]}, "0:2"),
        ({"prefer_cols": [-1]}, "from 0"),
        ({"prefer_cols": [0.5]}, "list"),
        ({"prefer_cols": [[0], [0, 1]]}, "equally long"),
        ({"prefer_cols": [[0], [1]], "left": True}, "without"),
        ({"prefer_cols": [[0], [1]], "field": "Q"}, "finite"),
        ({"mask": True, "free_variables": True}, "only one"),
    ],
)
def test_what_orders_and_masks_refuse(arguments, words):
    with pytest.raises(ValueError, match=words):
        gfmat.solve([[1, 0], [0, 1]], [1, 0], **arguments)


@pytest.mark.parametrize("field, size", [(2, 4), (2, 40), (9, 2), ("Q", 2), ("Z/26", 3)])
def test_a_mask_marks_the_singular_matrices_of_a_stack(field, size, rng):
    stack = bits(rng, 30, size, size)
    inverses, is_regular = gfmat.invert(stack, mask=True, field=field)
    assert 0 < is_regular.sum() < 30 and not inverses[~is_regular].any()
    assert np.array_equal(inverses[is_regular], gfmat.invert(stack[is_regular], field=field))
    for singular in stack[~is_regular]:
        with pytest.raises(np.linalg.LinAlgError):
            gfmat.invert(singular, field=field)
        assert gfmat.invert(singular, mask=True, field=field)[1] is False
    x, solved = gfmat.solve(stack, np.eye(size, dtype=int), left=True, mask=True, field=field)
    assert np.array_equal(x, inverses) and np.array_equal(solved, is_regular)


def test_a_masked_solve_has_zeros_of_the_right_shape():
    a = [[1, 1, 1], [1, 1, 1]]
    for matrix in (a, gfmat.factor("plu", a)):
        for b, left, shape in (([1, 0], False, (3,)), ([[1, 0]], False, (3, 1)), ([[1, 0, 0]] * 4, True, (4, 2))):
            x, solved = gfmat.solve(matrix, b, left=left, mask=True)
            assert (x.shape, x.any(), solved) == (shape, False, False)


def test_factors_that_change_are_read_and_checked_again(rng):
    a, b = schoolbook.invertible(rng, 6, 7), rng.integers(0, 7, 6)
    p, lower, upper = factors = gfmat.factor("plu", a, field=7)
    assert np.array_equal(gfmat.solve(factors, b), gfmat.solve(a, b, field=7))
    assert np.array_equal(gfmat.solve(pickle.loads(pickle.dumps(factors)), b), gfmat.solve(factors, b))
    upper[0, 5] += 1
    changed = gfmat.mul(p, lower, upper, field=7)
    for left in (False, True):
        assert np.array_equal(gfmat.solve(factors, b, left=left), gfmat.solve(changed, b, left=left, field=7))
    lower[0, 5] = 1
    with pytest.raises(ValueError, match="not the factors"):
        gfmat.solve(factors, b)


def test_a_vector_of_the_wrong_length_is_no_matrix_of_one_row():
    with pytest.raises(ValueError):
        gfmat.solve(np.array([[1, 1]]), np.array([1, 0, 1]))


@pytest.mark.parametrize("field", [2, 7, "Q", "Z/26", "R"])
def test_row_weights(field, rng):
    a = bits(rng, 9, 70)
    for given in (a, scipy.sparse.csr_array(a)):
        assert np.array_equal(gfmat.Matrix(given, field=field).row_weights(), a.sum(axis=1))
    assert gfmat.Matrix(scipy.sparse.eye_array(10**5), field=field).T.row_weights().sum() == 10**5


@pytest.mark.parametrize("size", [3, 5])
def test_the_distance_of_an_error_model_is_that_which_stim_finds(size):
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=size, rounds=size, after_clifford_depolarization=0.001
    )
    model = circuit.detector_error_model()
    found = gfmat.distance(model, checks=True, modulo=gfmat.kernel(model, member="observables"), trials=2000)
    assert found == len(circuit.shortest_graphlike_error()) == size and not found.exact
    assert not gfmat.mul(model, found.word).any() and gfmat.mul(model, found.word, member="observables").all()
    assert pickle.loads(pickle.dumps(found)).support == np.flatnonzero(found.word).tolist()


def test_an_interrupted_search_hands_over_its_word(fresh_python):
    script = """
        import signal, gfmat
        a = gfmat.gen((100, 200), seed=1)
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        for seconds in (0.1 * 2**k for k in range(9)):
            try:
                signal.setitimer(signal.ITIMER_REAL, seconds)
                gfmat.distance(a, until=2)
            except KeyboardInterrupt as interrupt:
                if found := getattr(interrupt, "distance", None):
                    print(found == found.word.sum(), gfmat.rank([*a, found.word]), str(found) in str(interrupt))
                    break
    """
    assert fresh_python(script) == "True 100 True\n"


def test_an_echelon_without_a_named_field_takes_only_bits():
    for echelon in (gfmat.Echelon(3), copy.copy(gfmat.Echelon(3, threads=1))):
        for row in ([2, 4, 6], np.array([2, 4, 6])):
            with pytest.raises(ValueError, match="field"):
                echelon.add(row)
    assert gfmat.Echelon(3, field=2).add([3, 4, 6])
    assert type(gfmat.Echelon(2, dense_result=True).reduce(scipy.sparse.csr_array([[1, 0]]))) is np.ndarray


def test_a_bad_entry_on_the_right_is_named_by_its_own_place():
    h, stack = np.eye(3, dtype=int), np.zeros((2, 3, 1), int)
    stack[1, 2, 0] = 9
    with pytest.raises(ValueError, match=r"^row 2, column 0"):
        gfmat.solve(h, stack[1, :, 0], field=8)
    with pytest.raises(ValueError, match="matrix 1 of the stack: row 2, column 0"):
        gfmat.solve(h, stack, prefer_cols=[[0], [1]], field=8)


def test_packed_operands_stay_packed_and_their_factors_may_change():
    a = gfmat.Packed.from_ints([0b01, 0b10], 2)
    assert type(gfmat.solve(a, gfmat.Packed(np.zeros((3, 2, 1), np.uint8), 1), prefer_cols=[1])) is gfmat.Packed
    factors = gfmat.factor("plu", a)
    assert [gfmat.solve(factors, [0, 1]).tolist() for _ in range(3)] == [[0, 1]] * 3
    factors.U.bits[0] = 0b11
    assert gfmat.solve(factors, [0, 1]).tolist() == [1, 1]


def test_threads_share_an_echelon(rng):
    a, echelon = rng.integers(0, 7, (200, 150)), gfmat.Echelon(150, field=7)
    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(echelon.add, a)) == 150
    assert echelon.matrix() == np.eye(150, dtype=int)
