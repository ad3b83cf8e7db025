"""The names that the package offers. Type checkers learn here that a path gives a `Matrix`."""

# The functions here only claim a type.
# mypy: disable-error-code="return-value"

from types import FunctionType
from typing import cast

from . import _algebra, _arranging, _factors, _moves, _subspaces, _systems
from ._algebra import charpoly, det, diff, minpoly, rank, rank_profile, trace, verify
from ._bases import Held
from ._distance import Distance, distance
from ._echelon import Echelon
from ._factors import Factor, Factors
from ._files import backends, check, convert, dry_run, info, plot, show
from ._generating import enumerate, gen
from ._matrix import Matrix, open
from ._moves import Replay, moves
from ._native import Moves
from ._options import Options
from ._packed import Packed
from ._signatures import Args, Combines, Dense, KeepsKind, MayGiveTwo, MayPair, Mul, Off, On, Second, Solve, Stacks


def _keeping_kind(function: KeepsKind[Args, Dense, Held]) -> KeepsKind[Args, Dense, Matrix]:
    return function


def _combining(function: Combines[Args, Held]) -> Combines[Args, Matrix]:
    return function


def _stacking(function: Stacks[Args, Held]) -> Stacks[Args, Matrix]:
    return function


def _multiplying(function: Mul[Args, Held]) -> Mul[Args, Matrix]:
    return function


def _pairing(function: MayPair[Args, Off, On, Held, Second]) -> MayPair[Args, Off, On, Matrix, Second]:
    return function


def _giving_two(function: MayGiveTwo[Args, Off, On, Held]) -> MayGiveTwo[Args, Off, On, Matrix]:
    return function


add = _combining(_algebra.add)
adjugate = _keeping_kind(_algebra.adjugate)
basis = _pairing(_subspaces.basis)
intersect = _combining(_subspaces.intersect)
invert = _pairing(_algebra.invert)
kernel = _keeping_kind(_subspaces.kernel)
kron = _combining(_algebra.kron)
mul = _multiplying(_algebra.mul)
pinv = _keeping_kind(_algebra.pinv)
pow = _keeping_kind(_algebra.pow)
repair = _pairing(_algebra.repair)
rref = _giving_two(_subspaces.rref)
scale = _keeping_kind(_algebra.scale)
slice = _keeping_kind(_arranging.slice)
stack = _stacking(_arranging.stack)
sub = _combining(_algebra.sub)
systematic = _pairing(_subspaces.systematic)
transpose = _keeping_kind(_arranging.transpose)
factor = cast("Factor[Matrix]", _factors.factor)
replay = cast("Replay[Matrix]", _moves.replay)
solve = cast("Solve[Matrix]", _systems.solve)
inverse = inv = invert
nullspace = kernel

__all__ = [
    "Distance",
    "Echelon",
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
    "distance",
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
