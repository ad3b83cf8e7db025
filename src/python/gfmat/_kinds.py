"""Tells type checkers that a function gives back the kind that it was given. Nothing here acts at run time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Concatenate, ParamSpec, Protocol, TypeAlias, TypeVar, cast, overload

import numpy as np
from numpy.typing import NDArray

from ._bases import Held, PackedBits
from ._options import FilePath


class Sparse(Protocol):
    """A sparse array or matrix of SciPy's."""

    def tocoo(self) -> Any: ...


class HasArray(Protocol):
    def __array__(self) -> NDArray[Any]: ...


MatrixLike: TypeAlias = Held | PackedBits | Sparse | HasArray | Sequence[Any] | FilePath
Kind = TypeVar("Kind", bound=Held | PackedBits | Sparse)
Arguments = ParamSpec("Arguments")


class KeepsKind(Protocol[Arguments]):
    @overload
    def __call__(self, a: Kind, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Kind: ...
    # A path gives a `Matrix`. That class is built on the functions, so it cannot be named here.
    @overload
    def __call__(self, a: FilePath, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Any: ...
    @overload
    def __call__(
        self, a: np.ndarray[Any, Any] | HasArray | Sequence[Any], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> NDArray[Any]: ...
    def __get__(self, matrix: Kind, owner: type[Kind]) -> Callable[Arguments, Kind]: ...


def keeps_kind(function: Callable[Concatenate[MatrixLike, Arguments], Any]) -> KeepsKind[Arguments]:
    return cast("KeepsKind[Arguments]", function)
