"""The matrices of python-flint and SymPy, and Stim's models. Nobody has one without having imported its package."""

import sys
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._native import FieldName
from ._options import UNNAMED, name_field


class _Kind(NamedTuple):
    """How to read the entries of one class of matrices, and its field."""

    entries: Callable[[Any], NDArray[Any]]
    field: Callable[[Any], FieldName]


def _array(numbers: Iterable[Any], shape: tuple[int, int]) -> NDArray[Any]:
    listed = list(numbers)
    are_words = (
        set(map(type, listed)) <= {int} and min(listed, default=0) >= -(2**63) and max(listed, default=0) < 2**63
    )
    return np.array(listed, np.int64 if are_words else object).reshape(shape)


def _residues(matrix: Any, modulus: Any) -> FieldName:
    try:
        return name_field(None, int(modulus))
    except ValueError as error:
        raise ValueError(f"the modulus of this {type(matrix).__name__} does not suit gfmat: {error}") from None


def _flint_integers(matrix: Any) -> NDArray[Any]:
    return _array(map(int, matrix.entries()), (matrix.nrows(), matrix.ncols()))


def _flint_fractions(matrix: Any) -> NDArray[Any]:
    return _array(matrix.entries(), (matrix.nrows(), matrix.ncols()))


def _field_of_domain(matrix: Any) -> FieldName:
    domain = matrix.domain
    if domain.is_FiniteField:
        return _residues(matrix, domain.mod)
    if domain.is_QQ or domain.is_ZZ:
        return name_field("Q") if domain.is_QQ else UNNAMED
    raise ValueError(f"this DomainMatrix is over {domain}; use its `convert_to` for one over GF(p), QQ or ZZ")


def _domain_entries(matrix: Any) -> NDArray[Any]:
    # The entries of a domain that is refused may be no numbers.
    _field_of_domain(matrix)
    entries = (entry for row in matrix.to_list() for entry in row)
    return _array(entries if matrix.domain.is_QQ else map(int, entries), matrix.shape)


def _sympy_number(entry: Any, row: int, col: int) -> int | float | Fraction:
    if getattr(entry, "is_Rational", False):
        return int(entry.p) if entry.q == 1 else Fraction(int(entry.p), int(entry.q))
    if getattr(entry, "is_Float", False):
        ratio = sys.modules["sympy"].Rational(entry)
        exact = Fraction(int(ratio.p), int(ratio.q))
        # A Float may have more digits than a float. One that has not follows the rules for floats.
        return float(entry) if float(entry) == exact else exact
    cure = "give it a rational value with `subs`, or a real one with `evalf`"
    raise ValueError(f"row {row}, column {col}: `{str(entry)[:60]}` is symbolic; {cure}")


def _sympy_entries(matrix: Any) -> NDArray[Any]:
    rows = enumerate(matrix.tolist())
    return _array((_sympy_number(entry, i, j) for i, row in rows for j, entry in enumerate(row)), matrix.shape)


_FLINT_RESIDUES = _Kind(_flint_integers, lambda matrix: _residues(matrix, matrix.modulus()))
_SYMPY_MATRIX = _Kind(_sympy_entries, lambda _: UNNAMED)
_KINDS = {
    ("flint", "nmod_mat"): _FLINT_RESIDUES,
    ("flint", "fmpz_mod_mat"): _FLINT_RESIDUES,
    ("flint", "fmpq_mat"): _Kind(_flint_fractions, lambda _: name_field("Q")),
    ("flint", "fmpz_mat"): _Kind(_flint_integers, lambda _: UNNAMED),
    ("sympy.polys.matrices", "DomainMatrix"): _Kind(_domain_entries, _field_of_domain),
    ("sympy", "MatrixBase"): _SYMPY_MATRIX,
}


def _kind_of(given: type) -> _Kind | None:
    for (module, name), kind in _KINDS.items():
        if issubclass(given, getattr(sys.modules.get(module), name, ())):
            return kind
    return None


# Every item of a list is asked about, so the answer is kept for each class.
_known_kind_of: Callable[[type], _Kind | None] = lru_cache(maxsize=64)(_kind_of)


def neighbour_kind(given: object) -> _Kind | None:
    """How to read a matrix of python-flint or SymPy. Anything else gives `None`."""
    return _known_kind_of(type(given))


def is_sympy_matrix(given: object) -> bool:
    return neighbour_kind(given) is _SYMPY_MATRIX


def is_error_model(given: object) -> bool:
    return isinstance(given, getattr(sys.modules.get("stim"), "DetectorErrorModel", ()))


def text_of_model(model: object) -> bytes:
    """The model as a dem file. An empty file would be refused, so an empty model gets a line that does nothing."""
    return (str(model) or "shift_detectors 0").encode()
