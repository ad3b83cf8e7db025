"""Tells type checkers that a function gives back the kind that it was given. Nothing here acts at run time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, Protocol, TypeAlias, TypeVar, Union, cast, overload

import numpy as np
from numpy.typing import NDArray

from ._options import FilePath

if TYPE_CHECKING:
    from ._matrix import Matrix
    from ._packed import Packed


class Sparse(Protocol):
    """A sparse array or matrix of SciPy's."""

    def tocoo(self) -> Any: ...


class HasArray(Protocol):
    def __array__(self) -> NDArray[Any]: ...


MatrixLike: TypeAlias = Union["Matrix", "Packed", Sparse, HasArray, Sequence[Any], FilePath]
Kind = TypeVar("Kind", bound="Matrix | Packed | Sparse")
Arguments = ParamSpec("Arguments")


class KeepsKind(Protocol[Arguments]):
    @overload
    def __call__(self, a: Kind, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Kind: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(self, a: FilePath, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Matrix: ...
    @overload
    def __call__(
        self, a: np.ndarray[Any, Any] | HasArray | Sequence[Any], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> NDArray[Any]: ...
    def __get__(self, matrix: Matrix, owner: type[Matrix]) -> Callable[Arguments, Matrix]: ...


def keeps_kind(function: Callable[Concatenate[MatrixLike, Arguments], Any]) -> KeepsKind[Arguments]:
    return cast("KeepsKind[Arguments]", function)
