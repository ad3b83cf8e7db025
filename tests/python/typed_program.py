"""mypy checks this program for `test_types.py`, which also runs it to see that the types are true."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

import flint
import numpy as np
from numpy.typing import NDArray
from typing_extensions import assert_type

import gfmat
from gfmat import Factors, Matrix, Moves, Packed

Array = NDArray[Any]
Entry = int | Fraction | float | Decimal
Changes = tuple[tuple[int, int, Entry, Entry], ...]

rows = [[1, 1], [0, 1]]
a: NDArray[Any] = np.array(rows)
m = Matrix(a)
p = m.to_packed()
m.save("a.gfm")
flag = bool(m.rank())

assert_type(gfmat.rank(a), int)
assert_type(m.rank(threads=1), int)
assert_type(gfmat.rank_profile(p), tuple[list[int], list[int]])
assert_type(gfmat.det(a), Entry)
assert_type(gfmat.det(a, field=7), int)
assert_type(gfmat.trace(rows, mod=26), int)
assert_type(gfmat.det(rows, field="Q"), Fraction)
assert_type(m.trace(), Entry)
assert_type(gfmat.charpoly(m), Array)
assert_type(m.minpoly(), Array)

assert_type(gfmat.invert(a), Array)
assert_type(gfmat.inv([[1]], field=7), Array)
assert_type(gfmat.invert(np.eye(2)), Array)
assert_type(gfmat.invert(p), Packed)
assert_type(gfmat.invert("a.gfm"), Matrix)
assert_type(gfmat.invert(flint.nmod_mat(rows, 7)), Array)
assert_type(gfmat.kernel(m, left=True), Matrix)
assert_type(gfmat.pow(Path("a.gfm"), 2), Matrix)
assert_type(gfmat.pow(m, 2, dense_result=True), Array)
assert_type(gfmat.invert(a, dense_result=True), Array)
assert_type(gfmat.invert(a, mask=True)[0], Array)
assert_type(gfmat.solve(rows, rows, prefer_cols=[1], mask=True)[0], Array)
assert_type(gfmat.distance(m).support, list[int])
assert_type(gfmat.Echelon(2).add([1, 0]), bool)
assert_type(m.invert(threads=1).T, Matrix)
assert_type(m.invert(dense_result=True), Array)

assert_type(gfmat.add(a, a, a), Array)
assert_type(gfmat.sub(a, m), Matrix)
assert_type(gfmat.kron("a.gfm", a), Matrix)
assert_type(gfmat.intersect(p, p), Packed)
assert_type(gfmat.add(p, a), Array)
assert_type(gfmat.add(a, p), Array)
assert_type(gfmat.add(m, m, dense_result=True), Array)
assert_type(gfmat.invert(m, dense_result=True), Array)
assert_type(m.add(a, a), Matrix)
assert_type(gfmat.stack(a), Array)
assert_type(gfmat.stack(*[a, a]), Array)
assert_type(gfmat.stack(p, p, beside=True), Packed)
assert_type(gfmat.stack(p, a), Array)
assert_type(gfmat.stack(m, a), Matrix)
assert_type(gfmat.stack(a, m), Matrix)
assert_type(m.stack(a), Matrix)

assert_type(gfmat.mul(a, a), Array)
assert_type(gfmat.mul(rows, [[1], [0]]), Array)
assert_type(gfmat.mul(m, a, a), Matrix)
assert_type(gfmat.mul(a, m), Matrix)
assert_type(gfmat.mul(p, p), Packed)
assert_type(gfmat.mul(m, [1, 0]), Array)
assert_type(gfmat.mul(a, [1, 0]), Array)
assert_type(gfmat.mul([1, 0], a), Array)
assert_type(gfmat.mul([1, 0], [1, 1]), Entry)
assert_type(gfmat.mul(a, a, out=a.copy()), Array)
assert_type(m.mul(a), Matrix)
assert_type(m.mul([1, 0]), Array)

assert_type(gfmat.rref(a, trim=True), Array)
assert_type(gfmat.rref(p, transform=False), Packed)
assert_type(gfmat.rref(a, transform=True), tuple[Array, Array])
assert_type(gfmat.rref("a.gfm", transform=True), tuple[Matrix, Matrix])
assert_type(m.rref(), Matrix)
assert_type(m.rref(transform=True), tuple[Matrix, Matrix])
assert_type(m.rref(transform=flag), Matrix | tuple[Matrix, Matrix])
assert_type(gfmat.rref(a, transform=flag), Any)
assert_type(gfmat.basis(a, modulo=a), Array)
assert_type(gfmat.basis(p, modulo=a, pivot_rows=True), tuple[Packed, list[int]])
assert_type(m.basis(modulo=a), Matrix)
assert_type(gfmat.systematic(rows, identity="right", order=True), tuple[Array, list[int]])
assert_type(gfmat.repair(m), Matrix)
assert_type(m.repair(changes=True), tuple[Matrix, Changes])

assert_type(gfmat.solve(a, a, left=True), Array)
assert_type(gfmat.solve(m, [1, 0]), Array)
assert_type(gfmat.solve(m, a), Matrix)
assert_type(gfmat.solve(a, "a.gfm"), Matrix)
assert_type(gfmat.solve(p, p, free_variables=True), tuple[Packed, int | None])
assert_type(gfmat.solve(a, a, free_variables=True), tuple[Array, int | None])
assert_type(gfmat.solve(m.factor("plu"), a), Matrix)
assert_type(gfmat.solve(gfmat.factor("plu", a), a), Array)
assert_type(m.solve(a), Matrix)
assert_type(m.solve([1, 0], free_variables=True), tuple[Array, int | None])
assert_type(gfmat.factor("plu", a), Factors[Array])
assert_type(gfmat.factor("plu", "a.gfm").U, Matrix)
assert_type(gfmat.factor("plu", p)[0], Packed)
factors: Factors = m.factor("plu")

assert_type(gfmat.gen(2, seed=1), Array)
assert_type(gfmat.moves(a), Moves)
assert_type(gfmat.replay(m.moves()), Array)
assert_type(gfmat.replay(m.moves(), a), Array)
assert_type(gfmat.replay(m.moves(), "a.gfm"), Matrix)
assert_type(gfmat.enumerate(2, limit=1), Iterator[Array])
assert_type(gfmat.enumerate(2, count=True), int)
assert_type(gfmat.enumerate(index_of=a), int)

assert_type(-m @ a + m**2 - 1 * m, Matrix)
assert_type(rows @ m, Matrix)
assert_type(m @ [1, 0], Array)
assert_type(m[0, 1], Entry)
assert_type(m[0], Array)
assert_type(m[:, 0], Array)
assert_type(m[:1, [1, 0]], Matrix)
assert_type(p @ p, Packed)
assert_type(p @ m, Matrix)
assert_type(p @ a, Array)
assert_type(p == p, bool)
assert_type(Packed.from_words(p.to_words(), 2).to_ints(), list[int])

# In strict mode, mypy reports each of these comments that silences no error.
if TYPE_CHECKING:
    gfmat.rank(a, feild=7)  # type: ignore[call-arg]
    gfmat.rref(a, trimmed=True)  # type: ignore[call-overload]
    gfmat.solve(a, a, left="yes")  # type: ignore[call-overload]
    gfmat.sub(a)  # type: ignore[call-overload]
    m.invert(verfy=True)  # type: ignore[call-overload]
