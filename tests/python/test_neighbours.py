"""The objects of python-flint, SymPy and Stim, rows as integers and words, pictures, and `dense_result`."""

import copy
import pickle
from fractions import Fraction

import flint
import numpy as np
import pytest
import scipy.sparse
import stim
import sympy
from sympy.polys.matrices import DomainMatrix

import gfmat

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

CYCLE = [[1, 1, 0], [0, 1, 1], [1, 0, 1]]
WITH_MODULUS = {
    "nmod_mat": flint.nmod_mat,
    "fmpz_mod_mat": lambda rows, n: flint.fmpz_mod_mat(rows, flint.fmpz_mod_ctx(n)),
    "DomainMatrix": lambda rows, n: DomainMatrix.from_list(rows, sympy.GF(n)),
}
INTEGERS = {
    "fmpz_mat": flint.fmpz_mat,
    "ZZ": lambda rows: DomainMatrix.from_list(rows, sympy.ZZ),
    "sparse ZZ": lambda rows: DomainMatrix.from_list(rows, sympy.ZZ).to_sparse(),
    "Matrix": sympy.Matrix,
    "ImmutableSparseMatrix": sympy.ImmutableSparseMatrix,
}


@pytest.mark.parametrize("kind", WITH_MODULUS)
@pytest.mark.parametrize("p", [7, 65521, 2**64 - 59])
def test_a_prime_modulus_is_the_field(kind, p):
    rows = [[2, p - 3, 0], [1, 1, p - 1], [0, 3, 1]]
    a, inverse = WITH_MODULUS[kind](rows, p), sympy.Matrix(rows).inv_mod(p).tolist()
    assert type(gfmat.invert(a)) is np.ndarray and gfmat.invert(a, verify=True).tolist() == inverse
    assert gfmat.Matrix(a).field == f"GF({p})" and gfmat.Matrix(a) == a
    assert gfmat.Matrix(inverse, field=p) @ a == np.eye(3)
    assert gfmat.solve(gfmat.factor("plu", a), [1, 0, 0]).tolist() == [row[0] for row in inverse]
    assert gfmat.invert([a, a], field=p).tolist() == [inverse, inverse]


@pytest.mark.parametrize("kind", WITH_MODULUS)
def test_other_moduli_and_contradictions(kind):
    a = WITH_MODULUS[kind]([[3, 3], [2, 5]], 26)
    assert gfmat.Matrix(a).field == "Z/26" and gfmat.invert(a).tolist() == [[15, 17], [20, 9]]
    assert gfmat.Matrix(WITH_MODULUS[kind](CYCLE, 4)).field == "Z/4"
    with pytest.raises(ValueError, match="fields never mix"):
        gfmat.det(a, field=13)
    with pytest.raises(ValueError, match="fields never mix"):
        gfmat.add(a, WITH_MODULUS[kind]([[3, 3], [2, 5]], 7))


def test_a_modulus_that_is_too_large_is_refused():
    with pytest.raises(ValueError, match="the modulus of this fmpz_mod_mat"):
        gfmat.det(WITH_MODULUS["fmpz_mod_mat"]([[3]], 10**400))


def test_fractions():
    theirs = sympy.Matrix([[sympy.Rational(1, 3), 10**30], [-2, 5]])
    in_flint = flint.fmpq_mat([[flint.fmpq(1, 3), 10**30], [-2, 5]])
    for a in (theirs, in_flint, DomainMatrix.from_Matrix(theirs)):
        assert sympy.Matrix(gfmat.invert(a)) == theirs.inv()
    assert gfmat.det(flint.fmpq_mat([[1, 2], [3, 4]])) == -2 and gfmat.rank(flint.fmpq_mat(CYCLE)) == 3
    with pytest.raises(ValueError, match="fields never mix"):
        gfmat.det(in_flint, field=7)


@pytest.mark.parametrize("kind", INTEGERS)
def test_integers_are_rationals_unless_a_field_is_named(kind):
    a = INTEGERS[kind]([[2**63, -3], [1, 2]])
    assert gfmat.det(a, threads=1) == 2**64 + 3 and gfmat.Matrix(a).field == "Q"
    assert gfmat.det(a, field=7) == (2**64 + 3) % 7
    assert gfmat.mul(a, flint.nmod_mat([[0], [1]], 7)).tolist() == [[4], [2]]
    assert gfmat.mul(a, gfmat.Matrix([[0], [1]], field=7)).field == "GF(7)"
    assert gfmat.replay([(0, 1, 1, 3)], a).tolist() == gfmat.replay([(0, 1, 1, 3)], a, field="Q").tolist()
    assert gfmat.solve(INTEGERS[kind](CYCLE), [3, 0, 0]).tolist() == [Fraction(3, 2), Fraction(3, 2), Fraction(-3, 2)]


def test_only_a_sympy_matrix_of_bits_is_over_gf2_and_warns():
    a = sympy.Matrix(CYCLE)
    for operand in (a, [a, a]):
        with pytest.warns(RuntimeWarning, match="name the field") as caught:
            assert np.all(gfmat.rank(operand) == 2)
        assert caught[0].filename == __file__
    assert (gfmat.rank(a, field=2), gfmat.rank(a, field="Q")) == (2, 3)
    assert gfmat.rank(flint.fmpz_mat(CYCLE)) == gfmat.rank(INTEGERS["ZZ"](CYCLE)) == 3
    assert gfmat.add(a, flint.fmpz_mat(CYCLE))[0, 0] == 2


def test_symbols_and_other_domains_are_refused():
    for entry in (sympy.Symbol("x"), sympy.sqrt(2)):
        with pytest.raises(ValueError, match="row 1, column 0: .* is symbolic"):
            gfmat.rank(sympy.Matrix([[1, 2], [entry, 3]]))
    for domain in (sympy.RR, sympy.ZZ_I, sympy.QQ[sympy.Symbol("x")]):
        with pytest.raises(ValueError, match="convert_to"):
            gfmat.rank(DomainMatrix.eye(2, domain))


def test_the_floats_of_sympy_are_taken_exactly():
    assert gfmat.det(sympy.Matrix([[0.1]])) == Fraction(0.1)
    assert gfmat.det(sympy.Matrix([[sympy.Float(2**70 + 1, 30)]])) == 2**70 + 1


@pytest.mark.parametrize("shape", [(0, 3), (3, 0), (0, 0)])
def test_empty_shapes(shape):
    of_flint = [flint.nmod_mat(*shape, 7), flint.fmpz_mod_mat(*shape, flint.fmpz_mod_ctx(7))]
    of_flint += [flint.fmpq_mat(*shape), flint.fmpz_mat(*shape)]
    for a in of_flint + [DomainMatrix.zeros(shape, domain) for domain in (sympy.GF(7), sympy.QQ, sympy.ZZ)]:
        assert gfmat.transpose(a).shape == shape[::-1] and gfmat.Matrix(a).shape == shape
    assert gfmat.kernel(sympy.zeros(*shape), field="Q").shape == (shape[1],) * 2


def test_a_detector_error_model_is_read_as_its_file_is():
    circuit = stim.Circuit.generated("repetition_code:memory", distance=3, rounds=20, after_clifford_depolarization=0.1)
    model = circuit.detector_error_model()
    errors = [line.targets_copy() for line in model.flattened() if line.type == "error"]
    detectors = [[stim.target_relative_detector_id(i) in error for error in errors] for i in range(model.num_detectors)]
    observables = [[stim.target_logical_observable_id(0) in error for error in errors]]
    assert gfmat.Matrix(model) == detectors and gfmat.Matrix(model, member="observables") == observables
    transposed = gfmat.transpose(model, member="observables")
    assert type(transposed) is gfmat.Matrix and transposed == np.transpose(observables)
    assert gfmat.mul(model, np.eye(len(errors))[0]).tolist() == [row[0] for row in detectors]
    assert gfmat.Matrix(stim.DetectorErrorModel()).shape == (0, 0)
    with pytest.raises(ValueError, match=r"the model: it is over GF\(2\)"):
        gfmat.rank(model, field=7)


def test_a_detector_error_model_stays_sparse():
    model = stim.DetectorErrorModel("repeat 300000 {\n error(0.1) D0 D1\n shift_detectors 1\n}")
    assert gfmat.transpose(model, memory="200M").to_scipy().nnz == 600_000


@pytest.mark.parametrize("cols", [0, 1, 8, 63, 64, 65, 100, 125, 128])
@pytest.mark.parametrize("rows", [0, 5])
def test_rows_as_integers_and_words(rng, rows, cols):
    a = rng.integers(0, 2, (rows, cols), dtype=np.uint8)
    ints = [sum(bit << j for j, bit in enumerate(row)) for row in a.tolist()]
    count = (cols + 63) // 64
    words = np.array([[row >> 64 * k & 2**64 - 1 for k in range(count)] for row in ints], np.uint64).reshape(
        rows, count
    )
    layouts = [words, np.asfortranarray(words), words.astype(">u8"), np.repeat(words, 2, axis=1)[:, ::2]]
    every = [gfmat.Packed.from_words(layout, cols) for layout in layouts] + [gfmat.Packed.from_ints(iter(ints), cols)]
    every += [gfmat.Packed(np.asfortranarray(np.packbits(a, axis=-1, bitorder=o)), cols, o) for o in ("big", "little")]
    for packed in every:
        assert np.array_equal(np.asarray(packed), a) and np.array_equal(np.asarray(gfmat.transpose(packed)), a.T)
        assert packed.to_ints() == ints
        assert packed.to_words().dtype == np.uint64 and np.array_equal(packed.to_words(), words)
        assert (packed == every[0]) is True and (packed != every[0]) is False and hash(packed) == hash(every[0])
    stack = gfmat.Packed.from_words(np.stack([words, words]), cols)
    assert stack.to_ints() == [ints, ints] and np.array_equal(stack.to_words(), [words, words])
    assert gfmat.rank(stack).tolist() == [flint.nmod_mat(rows, cols, a.ravel().tolist(), 2).rank()] * 2


def test_words_are_not_copied():
    words = np.ones((4, 3, 2), np.uint64)[::2]
    for cols in (65, 128):
        packed = gfmat.Packed.from_words(words, cols)
        assert np.shares_memory(packed.bits, words) and np.shares_memory(packed.to_words(), words)
    result = gfmat.add(packed, packed)
    assert np.shares_memory(result.to_words(), result.bits)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gfmat.Packed.from_ints([1, -1], 3), "row 1 is negative"),
        (lambda: gfmat.Packed.from_ints([1, 7, 8], 3), "row 2 has 4 bits"),
        (lambda: gfmat.Packed.from_ints([1.0], 3), "row 0 is a float"),
        (lambda: gfmat.Packed.from_ints([], -1), "`cols`"),
        (lambda: gfmat.Packed.from_words(np.ones((1, 1), np.int64), 3), "rows of uint64"),
        (lambda: gfmat.Packed.from_words(np.ones((1, 1), np.uint64), 65), "rows of 2 words"),
        (lambda: gfmat.Packed.from_words(np.array([[[7], [256]]], np.uint64), 3), "matrix 0 of the stack: row 1"),
        (lambda: gfmat.Packed(np.ones((1, 1), np.uint64), 3), "from_words.*from_ints"),
    ],
)
def test_bad_rows_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_the_equality_of_packed_rows():
    a = gfmat.Packed.from_ints([1, 2], 2)
    assert a != gfmat.Packed.from_ints([1, 3], 2) and a != gfmat.Packed.from_ints([1, 2], 3)
    assert a == gfmat.Packed(np.array([[0b1011_1111], [0b0100_0001]], np.uint8), 2)
    assert (a == np.eye(2)).tolist() == [[True, True]] * 2 and a == gfmat.Matrix(np.eye(2)) and a != [[1, 0], [0, 1]]
    assert a in {pickle.loads(pickle.dumps(a))}


def test_a_packed_key_is_found_after_its_bits_have_changed():
    a = gfmat.Packed.from_words(np.array([[1]], np.uint64), 2)
    keys, other = {a}, copy.deepcopy(a)
    a.bits[0], other.bits[0] = 2, 3
    assert a in keys and other in {gfmat.Packed.from_ints([3], 2)} and other.to_words().tolist() == [[3]]


def test_a_notebook_finds_the_picture_of_a_plot(tmp_path):
    picture = gfmat.plot(np.eye(4), "a.png")
    for each in (picture, pickle.loads(pickle.dumps(picture))):
        assert isinstance(each, bytes) and each == each._repr_png_() == (tmp_path / "a.png").read_bytes()


def test_dense_result_gives_arrays_for_every_kind():
    rows = np.array([[1, 1, 0], [0, 1, 1], [0, 0, 1]], np.uint8)
    gfmat.convert(rows, "a.gfm", dense_result=True)
    held = gfmat.open("a.gfm", dense_result=True)
    for a in (scipy.sparse.csr_array(rows), rows, rows.tolist(), held, held.to_packed(), "a.gfm"):
        inverse = gfmat.invert(a, dense_result=True, verify=True)
        assert type(inverse) is np.ndarray and inverse.tolist() == [[1, 1, 1], [0, 1, 1], [0, 0, 1]]
        results = [*gfmat.rref(a, transform=True, dense_result=True), *gfmat.factor("plu", a, dense_result=True)]
        results += [f(a, a, dense_result=True) for f in (gfmat.mul, gfmat.solve, gfmat.stack)]
        assert all(type(result) is np.ndarray for result in [*results, gfmat.basis(a, dense_result=True)])
        assert gfmat.rank(a, dense_result=True) == 3
        with pytest.raises(ValueError, match="`dense_result` takes True or False"):
            gfmat.rank(a, dense_result="no")
    assert scipy.sparse.issparse(gfmat.invert(scipy.sparse.csr_array(rows), dense_result=False))
    assert type(held.T) is type(gfmat.Matrix(rows, dense_result=True).T) is gfmat.Matrix
    assert gfmat.check("a.gfm", dense_result=True) and gfmat.info("a.gfm", dense_result=True)["rows"] == 3
    assert gfmat.gen(2, dense_result=True).shape == next(gfmat.enumerate(2, dense_result=True)).shape


def test_gfmat_imports_none_of_its_neighbours(fresh_python):
    script = "import sys, gfmat; gfmat.rank([[1]]); print({'flint', 'sympy', 'stim'} & set(sys.modules))"
    assert fresh_python(script) == "set()\n"
