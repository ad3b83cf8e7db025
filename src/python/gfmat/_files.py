"""Files, pictures and plans."""

from __future__ import annotations

import json
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

from . import _native
from ._call import Call
from ._errors import Planned
from ._kinds import MatrixLike
from ._options import FilePath, ReadOptions, field_of, portable

if TYPE_CHECKING:
    from typing_extensions import Unpack


def convert(a: MatrixLike, output: FilePath, *, to: str | None = None, **options: Unpack[ReadOptions]) -> None:
    """Replaces the file `output` atomically. Its format is `to`, or else that of its extension, or else gfm.

    >>> gfmat.convert([[1, 2]], "a.mtx.gz", field=7)
    >>> gfmat.open("a.mtx.gz").field
    'GF(7)'
    """
    _of_one(a, options).run("save", {"path": os.fspath(output), "to": to})


def _of_one(a: MatrixLike, options: ReadOptions) -> Call:
    whole = Call((a,), options)
    if whole.stack_shape:
        raise ValueError("this takes one matrix, which has two dimensions, and not a stack")
    return whole


def info(path: FilePath, **options: Unpack[ReadOptions]) -> dict[str, Any]:
    """The `rows`, `cols`, `field`, `poly`, `digits` and `format` of a file, and `notes` on how it was read.

    >>> gfmat.convert([[1, 2]], "a.gfm", field="2^8")
    >>> gfmat.info("a.gfm")["poly"]
    '0x11d'
    """
    return dict(json.loads(_native.info(path, field_of(options), portable(options))))


def check(path: FilePath, **options: Unpack[ReadOptions]) -> Literal[True]:
    """Checks every checksum of a gfm file, or that another file reads to its end. Damage raises a `ValueError`.

    >>> gfmat.convert([[1, 0]], "a.gfm")
    >>> gfmat.check("a.gfm")
    True
    """
    _native.check(path, field_of(options), portable(options))
    return True


def stored_of(a: MatrixLike, options: ReadOptions) -> tuple[_native.Stored, Call]:
    whole = _of_one(a, options)
    entries = whole.operands[0].entries
    if isinstance(entries, _native.Stored):
        _native.check_options(whole.options)
        return entries, whole
    return whole.run("convert", {}, ("stored", None, None)), whole


def show(a: MatrixLike, **options: Unpack[ReadOptions]) -> str:
    """The shape, the field and the corners, as text.

    >>> print(gfmat.show([[1, 2], [3, 4]], field=7))
    2x2 matrix over GF(7)
    1 2
    3 4
    """
    stored, _ = stored_of(a, options)
    return f"{stored.title()}\n{stored.corners(20, 80)}".rstrip()


class Picture(bytes):
    """The bytes of a PNG, which a notebook shows as a picture."""

    __slots__ = ()

    def _repr_png_(self) -> bytes:
        return bytes(self)


def plot(a: MatrixLike, output: FilePath | None = None, *, pixels: int = 1024, **options: Unpack[ReadOptions]) -> bytes:
    """A PNG of where the non-zero entries are, whose longer side has at most `pixels`. It is also written to `output`.

    The result is `bytes`, which a notebook shows as a picture.

    >>> gfmat.plot(np.eye(500), "a.png", pixels=100)[1:4]
    b'PNG'
    """
    return Picture(_of_one(a, options).run("plot", {"output": output, "pixels": pixels}))


def dry_run(function: Callable[..., object], /, *operands: Any, **arguments: Any) -> dict[str, Any]:
    """The plan of a call, which is not made: its memory, scratch space and time, as `--dry-run --json` prints them.

    >>> a = gfmat.Matrix.gen(100_000, seed=1, memory="256M")
    >>> gfmat.dry_run(gfmat.invert, a)["out_of_core"]
    True
    """
    try:
        function(*operands, **arguments, dry_run=True)
    except Planned as planned:
        return dict(json.loads(planned.args[0]))
    raise ValueError(f"{getattr(function, '__name__', function)} computes nothing, so it has no plan")


def backends() -> list[str]:
    """The instruction sets that this CPU can run, best first. The variable GFMAT_BACKEND chooses among them.

    >>> gfmat.backends()[-1]
    'portable'
    """
    return _native.backends()
