"""The keyword arguments that every function takes."""

import os
import sys
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any, Literal, TypedDict

import numpy as np

from ._native import FieldName, only_inverts

FilePath = str | os.PathLike[str]
Size = int | tuple[int, int] | str


class Options(TypedDict, total=False):
    """What every function takes, as the flags of the same names.

    The field:
        field: 2, "2^8", 256, "GF(3^5)", 65521, a galois class, or "Q", "Z/26" or "R". By default it is that of an
            operand that has one, and else GF(2) if all entries are 0 or 1.
        mod: N for GF(N) if that is prime, and else Z/N.
        poly: The modulus of an extension field, such as 0x11b or "x^5+2x+1". By default it is Conway's.
        digits: Over R, the significant digits. By default the numbers are floats.
        tolerance: Over R, singular values up to this count as zero.

    The result:
        dense_result: Give NumPy arrays in place of sparse ones, a `Packed` or a `Matrix`.

    The resources:
        threads: By default, every core.
        memory: What gfmat may take besides the caller's arrays, such as "2G". By default a quarter of the host's.
        scratch: The directory for working tiles.
        checkpoint_every: Seconds of work that a crash may cost. With it, the same call resumes.
        method: "auto", "dense" or "sparse"; for `invert` also "plu", "schur" or "gauss-jordan". With `any`,
            `kernel` and `solve` also have "iterative", which counts as "auto" for other functions.
        sequences: The parts of the iterative method that can run side by side, such as one for each host.
        drop_cache: Evict tiles from the page cache after each use.
        map_inputs: Read gfm files through a memory map, for which gfmat handles SIGBUS in this process.
        quiet: Show no progress bar.

    Many hosts, all of which need gfmat and must share `scratch`:
        hosts, hostfile, ssh: Start workers through ssh.
        slurm: Start one on every node of this Slurm allocation.
        dask: A `distributed.Client`, a cluster, or the address or the file of a scheduler.
        remote_gfmat, worker_timeout: The command on the other hosts, and the silence after which one is given up.

    >>> options = gfmat.Options(field=7, threads=1)
    >>> gfmat.det([[2, 3], [1, 1]], **options)
    6
    """

    field: int | str | type | None
    mod: int | str | None
    poly: Any
    digits: int | None
    tolerance: float | Fraction | Decimal | str | None
    dense_result: bool
    threads: int | None
    memory: int | str | None
    scratch: FilePath | None
    checkpoint_every: float | None
    method: Literal["auto", "dense", "sparse", "iterative", "plu", "schur", "gauss-jordan"] | None
    sequences: int | None
    drop_cache: bool
    map_inputs: bool
    quiet: bool
    hosts: str | Sequence[str] | None
    hostfile: FilePath | None
    ssh: str | None
    slurm: bool
    dask: Any
    remote_gfmat: FilePath | None
    worker_timeout: float | None


class ReadOptions(Options, total=False):
    """What a function also takes if an operand is a path, or a list of the lines of a text."""

    from_: str | None
    size: Size | None
    header: bool | None
    entries: Literal["numbers", "packed", "hex", "polynomials", "logarithms"] | None
    ignore_comments: bool
    member: str | None
    lift: int | None
    first_index: int | None


_LIMITS = Options.__optional_keys__ - {"field", "mod", "poly", "digits", "dense_result"}
READING = ReadOptions.__optional_keys__ - Options.__optional_keys__
_MOST_KEPT = 256
_NAMED: dict[tuple[object, ...], FieldName] = {}
UNNAMED = FieldName(None, None, None, None)


def galois_class(candidate: object) -> Any:
    """The candidate, if it is a class of galois arrays. Nobody has one of those without having imported galois."""
    base = getattr(sys.modules.get("galois"), "FieldArray", None)
    return candidate if base and isinstance(candidate, type) and issubclass(candidate, base) else None


def name_field(field: Any, modulo: Any = None, poly: Any = None, digits: Any = None) -> FieldName:
    """Building a field takes longer than a small operation does, so the last ones are kept."""
    key = (field, modulo, type(poly), poly, digits)
    if (known := _NAMED.get(key)) is None:
        if len(_NAMED) >= _MOST_KEPT:
            _NAMED.clear()
        known = _NAMED[key] = _build(field, modulo, poly, digits)
    return known


def _build(field: Any, modulo: Any, poly: Any, digits: Any) -> FieldName:
    if field is modulo is poly is digits is None:
        return UNNAMED
    if galois_class(field):
        own = FieldName(f"{field.characteristic}^{field.degree}", None, _text(field.irreducible_poly), None)
        return own if (modulo, poly, digits) == (None,) * 3 else own.merge(name_field(None, modulo, poly, digits))
    return FieldName(_text(field), _text(modulo), _text(poly), _text(digits))


def _text(value: Any) -> str | None:
    if hasattr(value, "nonzero_degrees"):
        # How galois prints a polynomial depends on the user's settings.
        terms = zip(value.nonzero_coeffs.tolist(), value.nonzero_degrees.tolist(), strict=True)
        return "+".join(f"{coefficient}x^{degree}" for coefficient, degree in terms)
    return None if value is None else str(value)


def field_of(options: Mapping[str, Any]) -> FieldName:
    """What the options say of the field."""
    if not options:
        return UNNAMED
    get = options.get
    try:
        return name_field(get("field"), get("mod"), get("poly"), get("digits"))
    except TypeError as error:
        raise ValueError(f"a field is named by a number, a string or a galois class ({error})") from None


# Merging builds the field again.
_merge = lru_cache(maxsize=_MOST_KEPT)(FieldName.merge)


def merged(field: FieldName, other: FieldName) -> FieldName:
    return other if field is other or field is UNNAMED else field if other is UNNAMED else _merge(field, other)


def portable(options: Mapping[str, Any]) -> Mapping[str, Any]:
    """The options for the native half: no `dense_result`, and an address in place of a Dask client or cluster."""
    if "dense_result" in options:
        options = dict(options)
        if (flag := options.pop("dense_result")) is not None and not isinstance(flag, bool | np.bool_):
            raise ValueError(f"`dense_result` takes True or False, not {flag!r}")
    dask = options.get("dask")
    if dask is None or isinstance(dask, str | os.PathLike):
        return options
    address = getattr(dask, "scheduler_address", None) or getattr(getattr(dask, "scheduler", None), "address", None)
    if not isinstance(address, str):
        raise ValueError("`dask` takes a distributed.Client that is open, a cluster, or the address of a scheduler")
    if address.startswith("inproc:"):
        raise ValueError("gfmat cannot reach a Dask cluster within this process; start it with processes=True")
    return {**options, "dask": address}


def with_general_method(options: Mapping[str, Any]) -> Mapping[str, Any]:
    """The options, without a method that only `invert` has."""
    return {**options, "method": None} if only_inverts(str(options.get("method"))) else options


def limits_of(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that a matrix keeps for its operations."""
    limits = {name: value for name, value in portable(options).items() if name in _LIMITS and value is not None}
    # The program may change its directory while the matrix lives.
    return limits | {name: os.path.abspath(limits[name]) for name in ("scratch", "hostfile") if name in limits}
