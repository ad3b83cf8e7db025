"""Row moves that take a matrix to the identity."""

# The first overload that fits decides, and the last one takes any operand.
# mypy: disable-error-code="overload-overlap"

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias, overload

from . import _native
from ._call import Call, array_of, call
from ._kinds import Array, MatrixLike, Stored
from ._options import FilePath, Options, ReadOptions, galois_class
from ._signatures import Kind, M

if TYPE_CHECKING:
    from typing_extensions import Unpack

_MovesLike: TypeAlias = _native.Moves | FilePath | Iterable[Iterable[object]]


def moves(
    a: MatrixLike,
    *,
    optimize: bool = False,
    seconds: float | None = None,
    free_permutation: bool = False,
    **options: Unpack[ReadOptions],
) -> _native.Moves:
    """Row moves that take A to the identity, as `Moves`, or for a stack a list of those.

    `optimize` searches for fewer, for 10 seconds or as many as `seconds` says. With `free_permutation` the list may
    end in swaps, which cost nothing.

    >>> list(gfmat.moves([[1, 1], [0, 1]]))
    [(0, 1, 1, 1)]
    """
    found: _native.Moves = call(
        "moves", (a,), options, optimize=optimize, seconds=seconds, free_permutation=free_permutation
    )
    return found


class Replay(Protocol[M]):
    """The type of `replay`, where `M` stands for `Matrix`."""

    @overload
    def __call__(
        self, moves: _MovesLike, m: MatrixLike | None = None, *, dense_result: Literal[True], **kwargs: Any
    ) -> Array: ...
    @overload
    def __call__(self, moves: _MovesLike, m: Kind, *, size: int | None = None, **options: Unpack[Options]) -> Kind: ...
    @overload
    def __call__(self, moves: _MovesLike, m: Stored, *, size: int | None = None, **options: Unpack[Options]) -> M: ...
    @overload
    def __call__(
        self, moves: _MovesLike, m: MatrixLike | None = None, *, size: int | None = None, **options: Unpack[Options]
    ) -> Array: ...


def replay(
    moves: _MovesLike,
    m: MatrixLike | None = None,
    *,
    size: int | None = None,
    **options: Unpack[Options],
) -> Any:
    """Applies moves to M, or by default to the identity, which gives the inverse.

    They are `Moves`, a file of `gfmat moves`, or tuples `(i, j, k1, k2)`. Those need M, or else the `size`.

    >>> gfmat.replay(gfmat.moves([[2, 3], [1, 1]], field=7)).tolist()
    [[6, 3], [1, 5]]
    """
    if isinstance(moves, str | os.PathLike):
        name, text = os.fspath(moves), Path(moves).read_bytes()
    elif isinstance(moves, _native.Moves):
        name, text = "the list", str(moves).encode()
    else:
        name, text = "the list", "".join(" ".join(map(str, move)) + "\n" for move in moves).encode()
    whole = Call(() if m is None else (m,), options, _native.field_of_moves(name, text))
    wanted = array_of(galois_class(options.get("field"))) if m is None else None
    return whole.run("replay", {"moves": (name, text), "size": size}, wanted)
