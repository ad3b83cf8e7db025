"""The kinds of operand and of result, for type checkers."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, Protocol, TypeAlias

from numpy.typing import NDArray

from ._bases import Held, PackedBits
from ._options import FilePath


class Sparse(Protocol):
    """A sparse array or matrix of SciPy's."""

    def tocoo(self) -> Any: ...


class HasArray(Protocol):
    def __array__(self) -> NDArray[Any]: ...


class FlintMatrix(Protocol):
    def nrows(self) -> int: ...


class DomainMatrix(Protocol):
    def to_Matrix(self) -> Any: ...


class ErrorModel(Protocol):
    """A `DetectorErrorModel` of Stim's."""

    @property
    def num_errors(self) -> int: ...


Array: TypeAlias = NDArray[Any]
Entry: TypeAlias = int | Fraction | float | Decimal
Vector: TypeAlias = Sequence[Entry]
# The numbers of some columns, or a stack of such lists.
Columns: TypeAlias = Sequence[int] | Sequence[Sequence[int]] | Sequence[Array] | Array
# A bool for one matrix, and an array of them for a stack. Type checkers cannot tell the two apart.
Mask: TypeAlias = Any
# The operands that make the result a `Matrix`.
Stored: TypeAlias = Held | FilePath | ErrorModel
MatrixLike: TypeAlias = Stored | PackedBits | Sparse | HasArray | FlintMatrix | DomainMatrix | Sequence[Any]
