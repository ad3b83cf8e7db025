"""The names that the package offers."""

from types import FunctionType

from ._algebra import (
    add,
    adjugate,
    charpoly,
    det,
    diff,
    inv,
    inverse,
    invert,
    kron,
    minpoly,
    mul,
    pinv,
    pow,
    rank,
    rank_profile,
    repair,
    scale,
    sub,
    trace,
    verify,
)
from ._arranging import slice, stack, transpose
from ._factors import Factors, factor, solve
from ._files import backends, check, convert, dry_run, info, plot, show
from ._generating import enumerate, gen
from ._matrix import Matrix, open
from ._moves import moves, replay
from ._native import Moves
from ._options import Options
from ._packed import Packed
from ._subspaces import basis, intersect, kernel, nullspace, rref, systematic

__all__ = [
    "Factors",
    "Matrix",
    "Moves",
    "Options",
    "Packed",
    "add",
    "adjugate",
    "backends",
    "basis",
    "charpoly",
    "check",
    "convert",
    "det",
    "diff",
    "dry_run",
    "enumerate",
    "factor",
    "gen",
    "info",
    "intersect",
    "inv",
    "inverse",
    "invert",
    "kernel",
    "kron",
    "minpoly",
    "moves",
    "mul",
    "nullspace",
    "open",
    "pinv",
    "plot",
    "pow",
    "rank",
    "rank_profile",
    "repair",
    "replay",
    "rref",
    "scale",
    "show",
    "slice",
    "solve",
    "stack",
    "sub",
    "systematic",
    "trace",
    "transpose",
    "verify",
]

# Pickle finds a function by its module. A process that is sent one must load the whole package, `Matrix` included.
for _item in map(globals().get, __all__):
    if isinstance(_item, FunctionType):
        _item.__module__ = "gfmat"
