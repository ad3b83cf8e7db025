"""Factorisations."""

# The first overload that fits decides, and the last one takes any operand.
# mypy: disable-error-code="overload-overlap"

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeVar, final, overload

from ._call import Call, is_plain
from ._kinds import Array, MatrixLike, Stored
from ._native import FieldName, KeptFactors
from ._options import ReadOptions, name_field
from ._signatures import Kind, M

if TYPE_CHECKING:
    import typing_extensions
    from typing_extensions import Unpack

    # The default lets a program name `Factors` without the kind of its parts.
    _Part = typing_extensions.TypeVar("_Part", covariant=True, default=Any)
else:
    _Part = TypeVar("_Part", covariant=True)


@final
class Factors(tuple[_Part, ...]):
    """What `factor` gives: a tuple, whose parts are also attributes, each named by its letter.

    >>> factors = gfmat.factor("plu", [[0, 1], [2, 3]], field=7)
    >>> factors.letters, factors.rank, factors.U.tolist()
    ('PLU', 2, [[2, 3], [0, 1]])
    """

    __module__ = "gfmat"

    letters: str
    rank: int | None
    # NumPy arrays do not know their field, and `solve` needs it.
    _field: tuple[str, str | None, int | None]
    # What the first `solve` has learnt: the field, whether the parts are plain arrays, and all else.
    _kept: tuple[FieldName, bool, KeptFactors] | None = None

    def _keep(self) -> tuple[FieldName, bool, KeptFactors]:
        if self.letters != "PLU":
            raise ValueError(f"these are the factors {self.letters}, and only those of `plu` solve a system")
        name, poly, digits = self._field
        self._kept = name_field(name, None, poly, digits), all(map(is_plain, self)), KeptFactors()
        return self._kept

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_kept"}

    def __getattr__(self, letter: str) -> _Part:
        if len(letter) == 1 and letter in self.letters:
            return self[self.letters.index(letter)]
        raise AttributeError(f"there is no factor {letter!r}")


class Factor(Protocol[M]):
    """The type of `factor`, where `M` stands for `Matrix`."""

    @overload
    def __call__(self, kind: str, a: MatrixLike, *, dense_result: Literal[True], **options: Any) -> Factors[Array]: ...
    @overload
    def __call__(self, kind: str, a: Kind, **options: Unpack[ReadOptions]) -> Factors[Kind]: ...
    @overload
    def __call__(self, kind: str, a: Stored, **options: Unpack[ReadOptions]) -> Factors[M]: ...
    @overload
    def __call__(self, kind: str, a: MatrixLike, **options: Unpack[ReadOptions]) -> Factors[Array]: ...


def factor(kind: str, a: MatrixLike, **options: Unpack[ReadOptions]) -> Any:
    """The factors of A as `Factors`, or for a stack a list of those.

    Finite fields and Q have "plu", "leu", "ldu" and "bruhat". Q also has "tridiagonal".
    R has "plu", "cholesky", "qr", "bidiagonal", "svd" and "eigen".

    >>> p, l, u = gfmat.factor("plu", [[0, 1], [2, 3]], field=7)
    >>> gfmat.mul(p, l, u, field=7).tolist()
    [[0, 1], [2, 3]]
    """
    whole = Call((a,), options)

    def named(matrices: tuple[Any, ...], letters: bytes, rank: int | None) -> Factors:
        factors = Factors(matrices)
        factors.letters, factors.rank, factors._field = letters.decode(), rank, whole.field.parts()
        return factors

    found = whole.run("factor", {"kind": kind})
    return [named(*each) for each in found] if whole.stack_shape else named(*found)
