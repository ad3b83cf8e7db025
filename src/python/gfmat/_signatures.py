"""Tells type checkers how a result depends on the operands and the flags. Nothing here acts at run time.

`Matrix` is built on the functions, so it cannot be named here. `M` stands for it, and `_public` fills it in.
`Args` are the arguments after the operands. `__get__` is the type of a function as a method of `Matrix`.
"""

# The first overload that fits decides, and the last one takes any operand. The decorators only claim a type.
# mypy: disable-error-code="overload-overlap, return-value"

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Concatenate, Literal, ParamSpec, Protocol, TypedDict, TypeVar, overload

from ._bases import Held, PackedBits
from ._kinds import Array, Columns, Entry, Mask, MatrixLike, Sparse, Stored, Vector
from ._options import ReadOptions

if TYPE_CHECKING:
    from typing_extensions import Unpack

Kind = TypeVar("Kind", bound=Held | PackedBits | Sparse)
M = TypeVar("M", covariant=True)
Second = TypeVar("Second", covariant=True)
Args = ParamSpec("Args")
# The arguments of a call in which the flag that makes the result a pair is known to be off, or known to be on.
Off = ParamSpec("Off")
On = ParamSpec("On")
# The arguments of a call with `dense_result=True`.
Dense = ParamSpec("Dense")


class Method(Protocol[Args, M]):
    @overload
    def __call__(self, *args: Any, dense_result: Literal[True], **kwargs: Any) -> Array: ...
    @overload
    def __call__(self, *args: Args.args, **kwargs: Args.kwargs) -> M: ...


class KeepsKind(Protocol[Args, Dense, M]):
    """A function of one matrix, which gives one of the same kind."""

    @overload
    def __call__(self, a: MatrixLike, *args: Dense.args, **kwargs: Dense.kwargs) -> Array: ...
    @overload
    def __call__(self, a: Kind, *args: Args.args, **kwargs: Args.kwargs) -> Kind: ...
    @overload
    def __call__(self, a: Stored, *args: Args.args, **kwargs: Args.kwargs) -> M: ...
    @overload
    def __call__(self, a: MatrixLike, *args: Args.args, **kwargs: Args.kwargs) -> Array: ...
    def __get__(self, matrix: Kind, owner: type[Kind]) -> Method[Args, Kind]: ...


def _keeping_kind(
    dense: Callable[Dense, None],
) -> Callable[[Callable[Concatenate[MatrixLike, Args], Any]], KeepsKind[Args, Dense, Held]]:
    return lambda function: function


def _dense(*, dense_result: Literal[True], **kwargs: Any) -> None: ...
def _dense_with_k(k: Any, *, dense_result: Literal[True], **kwargs: Any) -> None: ...
def _dense_with_picks(rows: Any = None, cols: Any = None, *, dense_result: Literal[True], **kwargs: Any) -> None: ...


keeps_kind = _keeping_kind(_dense)
keeps_kind_with_k = _keeping_kind(_dense_with_k)
keeps_kind_with_picks = _keeping_kind(_dense_with_picks)


class Combines(Protocol[Args, M]):
    """A function of two matrices or more, of which the first two decide the kind of the result."""

    @overload
    def __call__(self, a: MatrixLike, b: MatrixLike, *, dense_result: Literal[True], **kwargs: Any) -> Array: ...
    @overload
    def __call__(self, a: Stored, b: MatrixLike, *args: Args.args, **kwargs: Args.kwargs) -> M: ...
    @overload
    def __call__(self, a: MatrixLike, b: Stored, *args: Args.args, **kwargs: Args.kwargs) -> M: ...
    @overload
    def __call__(self, a: Kind, b: Kind, *args: Args.args, **kwargs: Args.kwargs) -> Kind: ...
    @overload
    def __call__(self, a: MatrixLike, b: MatrixLike, *args: Args.args, **kwargs: Args.kwargs) -> Array: ...
    def __get__(self, matrix: Kind, owner: type[Kind]) -> Method[Concatenate[MatrixLike, Args], Kind]: ...


def combines(function: Callable[Concatenate[MatrixLike, MatrixLike, Args], Any]) -> Combines[Args, Held]:
    return function


class Stacks(Protocol[Args, M]):
    """`stack` combines matrices, but also takes a single one."""

    @overload
    def __call__(self, a: MatrixLike, *more: MatrixLike, dense_result: Literal[True], **kwargs: Any) -> Array: ...
    @overload
    def __call__(self, a: Stored, *args: Args.args, **kwargs: Args.kwargs) -> M: ...
    @overload
    def __call__(self, a: MatrixLike, b: Stored, /, *args: Args.args, **kwargs: Args.kwargs) -> M: ...
    @overload
    def __call__(self, a: Kind, *more: Kind, beside: bool = ..., **options: Unpack[ReadOptions]) -> Kind: ...
    @overload
    def __call__(self, a: MatrixLike, *args: Args.args, **kwargs: Args.kwargs) -> Array: ...
    def __get__(self, matrix: Kind, owner: type[Kind]) -> Method[Args, Kind]: ...


def stacks(function: Callable[Concatenate[MatrixLike, Args], Any]) -> Stacks[Args, Held]:
    return function


class MulMethod(Protocol[Args, M]):
    @overload
    def __call__(self, *args: Any, dense_result: Literal[True], **kwargs: Any) -> Array: ...
    @overload
    def __call__(self, *args: MatrixLike, out: Array, **options: Unpack[ReadOptions]) -> Array: ...
    @overload
    def __call__(self, b: Vector, **options: Unpack[ReadOptions]) -> Array: ...
    @overload
    def __call__(self, b: MatrixLike, *args: Args.args, **kwargs: Args.kwargs) -> M: ...


class Mul(Protocol[Args, M]):
    """`mul` combines matrices, but `out` or a vector makes its result an array, and two vectors give an entry."""

    @overload
    def __call__(self, a: Vector, b: Vector, **options: Unpack[ReadOptions]) -> Entry: ...
    @overload
    def __call__(
        self, a: MatrixLike, b: MatrixLike, *more: MatrixLike, dense_result: Literal[True], **kwargs: Any
    ) -> Array: ...
    @overload
    def __call__(
        self, a: MatrixLike, b: MatrixLike, *more: MatrixLike, out: Array, **options: Unpack[ReadOptions]
    ) -> Array: ...
    @overload
    def __call__(self, a: Vector, b: MatrixLike, *args: Args.args, **kwargs: Args.kwargs) -> Array: ...
    @overload
    def __call__(self, a: MatrixLike, b: Vector, **options: Unpack[ReadOptions]) -> Array: ...
    @overload
    def __call__(self, a: Stored, b: MatrixLike, *args: Args.args, **kwargs: Args.kwargs) -> M: ...
    @overload
    def __call__(self, a: MatrixLike, b: Stored, *args: Args.args, **kwargs: Args.kwargs) -> M: ...
    @overload
    def __call__(self, a: Kind, b: Kind, *args: Args.args, **kwargs: Args.kwargs) -> Kind: ...
    @overload
    def __call__(self, a: MatrixLike, b: MatrixLike, *args: Args.args, **kwargs: Args.kwargs) -> Array: ...
    def __get__(self, matrix: Kind, owner: type[Kind]) -> MulMethod[Args, Kind]: ...


def multiplies(function: Callable[Concatenate[MatrixLike, MatrixLike, Args], Any]) -> Mul[Args, Held]:
    return function


class _NoPair(TypedDict, total=False):
    """The commonest arguments that leave a result one matrix."""

    field: int | str | type | None
    threads: int | None
    trim: bool
    verify: bool


class PairMethod(Protocol[Args, Off, On, M, Second]):
    @overload
    def __call__(self, *args: Any, dense_result: Literal[True], **kwargs: Unpack[_NoPair]) -> Array: ...
    @overload
    def __call__(self, *args: Any, dense_result: Literal[True], **kwargs: Any) -> Any: ...
    @overload
    def __call__(self, *args: Off.args, **kwargs: Off.kwargs) -> M: ...
    @overload
    def __call__(self, *args: On.args, **kwargs: On.kwargs) -> tuple[M, Second]: ...
    @overload
    def __call__(self, *args: Args.args, **kwargs: Args.kwargs) -> M | tuple[M, Second]: ...


class MayPair(Protocol[Args, Off, On, M, Second]):
    """A function that keeps the kind of one matrix, and has a flag that adds a second part to its result."""

    @overload
    def __call__(self, a: MatrixLike, *, dense_result: Literal[True], **kwargs: Unpack[_NoPair]) -> Array: ...
    @overload
    def __call__(self, a: MatrixLike, *, dense_result: Literal[True], **kwargs: Any) -> Any: ...
    @overload
    def __call__(self, a: Kind, *args: Off.args, **kwargs: Off.kwargs) -> Kind: ...
    @overload
    def __call__(self, a: Stored, *args: Off.args, **kwargs: Off.kwargs) -> M: ...
    @overload
    def __call__(self, a: MatrixLike, *args: Off.args, **kwargs: Off.kwargs) -> Array: ...
    @overload
    def __call__(self, a: Kind, *args: On.args, **kwargs: On.kwargs) -> tuple[Kind, Second]: ...
    @overload
    def __call__(self, a: Stored, *args: On.args, **kwargs: On.kwargs) -> tuple[M, Second]: ...
    @overload
    def __call__(self, a: MatrixLike, *args: On.args, **kwargs: On.kwargs) -> tuple[Array, Second]: ...
    @overload
    def __call__(self, a: MatrixLike, *args: Args.args, **kwargs: Args.kwargs) -> Any: ...
    def __get__(self, matrix: Kind, owner: type[Kind]) -> PairMethod[Args, Off, On, Kind, Second]: ...


def may_pair(
    off: Callable[Off, None], on: Callable[On, None], second: Callable[..., Second]
) -> Callable[[Callable[Concatenate[MatrixLike, Args], Any]], MayPair[Args, Off, On, Held, Second]]:
    """`off` and `on` are empty functions that declare the two forms of a call. `second` is the type that is added."""
    return lambda function: function


class MayGiveTwo(Protocol[Args, Off, On, M]):
    """A function that keeps the kind of one matrix, and has a flag that adds a second matrix of that kind."""

    @overload
    def __call__(self, a: MatrixLike, *, dense_result: Literal[True], **kwargs: Unpack[_NoPair]) -> Array: ...
    @overload
    def __call__(self, a: MatrixLike, *, dense_result: Literal[True], **kwargs: Any) -> Any: ...
    @overload
    def __call__(self, a: Kind, *args: Off.args, **kwargs: Off.kwargs) -> Kind: ...
    @overload
    def __call__(self, a: Stored, *args: Off.args, **kwargs: Off.kwargs) -> M: ...
    @overload
    def __call__(self, a: MatrixLike, *args: Off.args, **kwargs: Off.kwargs) -> Array: ...
    @overload
    def __call__(self, a: Kind, *args: On.args, **kwargs: On.kwargs) -> tuple[Kind, Kind]: ...
    @overload
    def __call__(self, a: Stored, *args: On.args, **kwargs: On.kwargs) -> tuple[M, M]: ...
    @overload
    def __call__(self, a: MatrixLike, *args: On.args, **kwargs: On.kwargs) -> tuple[Array, Array]: ...
    @overload
    def __call__(self, a: MatrixLike, *args: Args.args, **kwargs: Args.kwargs) -> Any: ...
    def __get__(self, matrix: Kind, owner: type[Kind]) -> PairMethod[Args, Off, On, Kind, Kind]: ...


def may_give_two(
    off: Callable[Off, None], on: Callable[On, None]
) -> Callable[[Callable[Concatenate[MatrixLike, Args], Any]], MayGiveTwo[Args, Off, On, Held]]:
    """`off` and `on` are empty functions that declare the two forms of a call."""
    return lambda function: function


class GivesEntry(Protocol):
    """A function of one matrix that gives one entry, whose type depends on the field."""

    @overload
    def __call__(self, a: MatrixLike, *, field: int, **options: Any) -> int: ...
    @overload
    def __call__(self, a: MatrixLike, *, mod: int, **options: Any) -> int: ...
    @overload
    def __call__(self, a: MatrixLike, *, field: Literal["Q"], **options: Any) -> Fraction: ...
    @overload
    def __call__(self, a: MatrixLike, **options: Unpack[ReadOptions]) -> Entry: ...
    def __get__(self, matrix: Held, owner: type[Held]) -> EntryMethod: ...


class EntryMethod(Protocol):
    def __call__(self, **options: Unpack[ReadOptions]) -> Entry: ...


def gives_entry(function: Callable[..., Entry]) -> GivesEntry:
    return function


class SolveOptions(ReadOptions, total=False):
    """The arguments of `solve` that leave the type of its result as it is."""

    left: bool
    any: bool
    prefer_cols: Columns | None


class SolveMethod(Protocol[M]):
    @overload
    def __call__(self, *args: Any, dense_result: Literal[True], **kwargs: Any) -> Any: ...
    @overload
    def __call__(
        self, b: Vector, *, free_variables: Literal[False] = ..., **options: Unpack[SolveOptions]
    ) -> Array: ...
    @overload
    def __call__(
        self, b: MatrixLike, *, free_variables: Literal[False] = ..., **options: Unpack[SolveOptions]
    ) -> M: ...
    @overload
    def __call__(
        self, b: Vector, *, free_variables: Literal[True], **options: Unpack[SolveOptions]
    ) -> tuple[Array, int | None]: ...
    @overload
    def __call__(
        self, b: MatrixLike, *, free_variables: Literal[True], **options: Unpack[SolveOptions]
    ) -> tuple[M, int | None]: ...
    @overload
    def __call__(self, b: MatrixLike, *, mask: Literal[True], **options: Unpack[SolveOptions]) -> tuple[Any, Mask]: ...
    @overload
    def __call__(
        self, b: MatrixLike, *, free_variables: bool = ..., mask: bool = ..., **options: Unpack[SolveOptions]
    ) -> Any: ...


class Solve(Protocol[M]):
    """`solve` combines a matrix, or the tuple of its factors, with a right side. A vector gives an array."""

    @overload
    def __call__(self, a: MatrixLike, b: MatrixLike, *, dense_result: Literal[True], **kwargs: Any) -> Any: ...
    @overload
    def __call__(
        self, a: MatrixLike, b: Vector, *, free_variables: Literal[False] = ..., **options: Unpack[SolveOptions]
    ) -> Array: ...
    @overload
    def __call__(
        self,
        a: Stored | tuple[Held, ...],
        b: MatrixLike,
        *,
        free_variables: Literal[False] = ...,
        **options: Unpack[SolveOptions],
    ) -> M: ...
    @overload
    def __call__(
        self, a: MatrixLike, b: Stored, *, free_variables: Literal[False] = ..., **options: Unpack[SolveOptions]
    ) -> M: ...
    @overload
    def __call__(
        self,
        a: Kind | tuple[Kind, ...],
        b: Kind,
        *,
        free_variables: Literal[False] = ...,
        **options: Unpack[SolveOptions],
    ) -> Kind: ...
    @overload
    def __call__(
        self, a: MatrixLike, b: MatrixLike, *, free_variables: Literal[False] = ..., **options: Unpack[SolveOptions]
    ) -> Array: ...
    @overload
    def __call__(
        self, a: MatrixLike, b: Vector, *, free_variables: Literal[True], **options: Unpack[SolveOptions]
    ) -> tuple[Array, int | None]: ...
    @overload
    def __call__(
        self,
        a: Stored | tuple[Held, ...],
        b: MatrixLike,
        *,
        free_variables: Literal[True],
        **options: Unpack[SolveOptions],
    ) -> tuple[M, int | None]: ...
    @overload
    def __call__(
        self, a: MatrixLike, b: Stored, *, free_variables: Literal[True], **options: Unpack[SolveOptions]
    ) -> tuple[M, int | None]: ...
    @overload
    def __call__(
        self, a: Kind | tuple[Kind, ...], b: Kind, *, free_variables: Literal[True], **options: Unpack[SolveOptions]
    ) -> tuple[Kind, int | None]: ...
    @overload
    def __call__(
        self, a: MatrixLike, b: MatrixLike, *, free_variables: Literal[True], **options: Unpack[SolveOptions]
    ) -> tuple[Array, int | None]: ...
    @overload
    def __call__(
        self, a: Array | list[Any], b: Array | Sequence[Any], *, mask: Literal[True], **options: Unpack[SolveOptions]
    ) -> tuple[Array, Mask]: ...
    @overload
    def __call__(
        self, a: MatrixLike, b: MatrixLike, *, mask: Literal[True], **options: Unpack[SolveOptions]
    ) -> tuple[Any, Mask]: ...
    @overload
    def __call__(
        self,
        a: MatrixLike,
        b: MatrixLike,
        *,
        free_variables: bool = ...,
        mask: bool = ...,
        **options: Unpack[SolveOptions],
    ) -> Any: ...
    def __get__(self, matrix: Kind, owner: type[Kind]) -> SolveMethod[Kind]: ...


def solves(function: Callable[..., Any]) -> Solve[Held]:
    return function
