"""Matrices from a seed, a formula or an index."""

from __future__ import annotations

import secrets
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import NDArray

from ._call import Call, Wanted, array_of, call
from ._errors import tell
from ._kinds import MatrixLike
from ._options import Options, Size, galois_class

if TYPE_CHECKING:
    from typing_extensions import Unpack

_ENTRIES_A_BATCH = 1 << 18


def generate(options: Mapping[str, Any], wanted: Wanted, seed: int | None, **arguments: object) -> Any:
    if seed is None:
        seed = secrets.randbits(48)
        tell(False, f"seed={seed} gives this matrix again")
    return Call((), options).run("gen", {"seed": seed, **arguments}, wanted)


def gen(
    size: Size,
    *,
    kind: str = "random",
    rank: int | None = None,
    density: float | None = None,
    seed: int | None = None,
    **options: Unpack[Options],
) -> NDArray[Any]:
    """An array of this `size`, which is a number or a pair. The same `seed` gives the same matrix in every release.

    Its `kind` is "random", "invertible", "identity", "zero", "permutation", "lower", "upper", "cauchy", "vandermonde"
    or "hilbert". It is a galois array if `field` is such a class. `Matrix.gen` makes matrices beyond the memory.

    >>> gfmat.gen((2, 3), kind="vandermonde", field=7).tolist()
    [[1, 0, 0], [1, 1, 1]]
    """
    wanted = array_of(galois_class(options.get("field")))
    matrix: NDArray[Any] = generate(options, wanted, seed, size=size, kind=kind, rank=rank, density=density)
    return matrix


class _RangeOptions(Options, total=False):
    start: int | None
    limit: int | None
    shard: tuple[int, int] | None
    index_of: None


@overload
def enumerate(size: int | None = None, *, index_of: MatrixLike, **options: Unpack[Options]) -> int: ...
@overload
def enumerate(size: int, *, count: Literal[True], **options: Unpack[_RangeOptions]) -> int: ...
@overload
def enumerate(
    size: int, *, count: Literal[False] = False, **options: Unpack[_RangeOptions]
) -> Iterator[NDArray[Any]]: ...
@overload
def enumerate(size: int, *, count: bool, **options: Unpack[_RangeOptions]) -> int | Iterator[NDArray[Any]]: ...
def enumerate(
    size: int | None = None,
    *,
    count: bool = False,
    start: int | None = None,
    limit: int | None = None,
    shard: tuple[int, int] | None = None,
    index_of: MatrixLike | None = None,
    **options: Unpack[Options],
) -> Any:
    """An iterator over the invertible matrices of this `size`, each once, in an order that never changes.

    `start` and `limit` choose a range, and `shard=(i, k)` the i-th of k consecutive ones.
    In place of the iterator, `count` gives the number of matrices, and `index_of` the place of one.

    >>> gfmat.enumerate(3, count=True)
    168
    >>> [gfmat.enumerate(index_of=a) for a in gfmat.enumerate(3, start=100, limit=2)]
    [100, 101]
    """
    if index_of is not None:
        if count or (start, limit, shard) != (None,) * 3:
            raise ValueError("`index_of` goes with none of `count`, `start`, `limit` and `shard`")
        return call("index_of", (index_of,), options)
    group, wanted = Call((), options), array_of(galois_class(options.get("field")))
    if size is None or not (shard is None or (isinstance(shard, tuple | list) and len(shard) == 2)):
        raise ValueError("enumerate needs the `size` of its square matrices, and takes a `shard` as a pair (i, k)")
    place, shards = (None, None) if shard is None else shard
    chosen = {"size": size, "start": start, "limit": limit, "shard": place, "shards": shards}
    first, end = group.run("chosen_range", chosen, wanted)
    return end - first if count else _listing(group, wanted, size, first, end)


def _listing(group: Call, wanted: Wanted, size: int, first: int, end: int) -> Iterator[NDArray[Any]]:
    _, dtype, wrap = wanted
    batch = max(_ENTRIES_A_BATCH // max(size, 1) ** 2, 1)
    for start in range(first, end, batch):
        count = min(batch, end - start)
        text = group.run("enumerate", {"size": size, "start": start, "limit": count}, wanted)
        numbers = np.array(text.translate(bytes.maketrans(b"[],", b"   ")).split(), np.uint64)
        if dtype is not None and numbers.max(initial=0) <= np.iinfo(dtype).max:
            numbers = numbers.astype(dtype)
        matrices = numbers.reshape(count, size, size)
        yield from wrap(matrices) if wrap else matrices
