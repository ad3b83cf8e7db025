"""What NumPy, SciPy and pandas may do with a matrix that knows its field. Left alone, they compute over the reals."""

from collections.abc import Callable, Mapping, Sequence
from types import FrameType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _algebra, _systems
from ._bases import Held, PackedBits

# The functions that gfmat has too: its own for each, and how many arguments go along.
_OVER_THE_FIELD: dict[Any, tuple[Callable[..., Any], int]] = {
    np.dot: (_algebra.mul, 2),
    np.kron: (_algebra.kron, 2),
    np.trace: (_algebra.trace, 1),
    np.linalg.det: (_algebra.det, 1),
    np.linalg.inv: (_algebra.invert, 1),
    np.linalg.matrix_power: (_algebra.pow, 2),
    np.linalg.matrix_rank: (_algebra.rank, 1),
    np.linalg.pinv: (_algebra.pinv, 1),
    np.linalg.solve: (_systems.solve, 2),
    # NumPy 1 lacks these.
    getattr(np.linalg, "matmul", None): (_algebra.mul, 2),
    getattr(np.linalg, "trace", None): (_algebra.trace, 1),
}
_ONLY_FOR_FLOATS = frozenset({_algebra.det, _algebra.invert, _algebra.pinv, _algebra.rank, _systems.solve})

# The functions that only look at entries, move them or store them, and so mean the same over any field.
_WITHOUT_ARITHMETIC = """
    all allclose amax amin any append apply_along_axis argmax argmin argsort argwhere around array2string array_equal
    array_equiv array_repr array_split array_str astype atleast_1d atleast_2d atleast_3d bincount block
    broadcast_arrays broadcast_to can_cast choose clip column_stack compress concat concatenate copy copyto
    count_nonzero delete diag diag_indices_from diagflat diagonal digitize dsplit dstack empty_like expand_dims
    extract flatnonzero flip fliplr flipud full_like histogram hsplit hstack imag in1d insert intersect1d isclose
    iscomplex iscomplexobj isin isreal isrealobj lexsort matrix_transpose max may_share_memory min moveaxis nan_to_num
    nanargmax nanargmin nanmax nanmin ndim nonzero ones_like packbits pad place put put_along_axis putmask ravel
    ravel_multi_index real repeat reshape resize result_type roll rollaxis rot90 round row_stack save savetxt savez
    savez_compressed searchsorted select setdiff1d setxor1d shape shares_memory size sliding_window_view sort split
    squeeze stack swapaxes take take_along_axis tile transpose tril tril_indices_from trim_zeros triu
    triu_indices_from union1d unique unique_all unique_counts unique_inverse unique_values unpackbits unstack vsplit
    vstack where zeros_like
"""
_SAFE = frozenset(_WITHOUT_ARITHMETIC.split())
# These would call a method or a ufunc that a `Matrix` does not have.
_ONLY_FOR_ARRAYS = frozenset({"all", "amax", "amin", "any", "array_repr", "array_str", "max", "min"})
_ALGEBRA = frozenset({"cross", "einsum", "inner", "outer", "poly", "tensordot", "vdot"})

# SciPy and pandas ask nobody before they convert an operand, so they can only be known by their frames.
_PRODUCTS = frozenset({"_matmul_dispatch", "_rmatmul_dispatch", "_mul_dispatch", "_rmul_dispatch"})
_OTHER_ARITHMETIC = frozenset({"dot", "kron", "kronsum", "multiply", "tensordot", "_divide"})
_SOLVERS = ("numpy.linalg.", "scipy.linalg.", "scipy.sparse.linalg.")
_PACKAGES = ("numpy.", "scipy.", "pandas.")


def _refusal(name: str, field: str) -> TypeError:
    return TypeError(
        f"{name} would compute over the reals, and this matrix is over {field}; "
        "use gfmat's functions, or numpy.asarray for its entries as plain numbers"
    )


def _domain(operand: object) -> str:
    """The field of an operand, or "floats" if NumPy's own arithmetic is right for it."""
    if isinstance(operand, Held):
        name, _, digits = operand._field.parts()
        return "floats" if name == "R" and not digits else name
    return "GF(2)" if isinstance(operand, PackedBits) else "floats"


def array_function(own: object, function: Callable[..., Any], args: Sequence[Any], kwargs: Mapping[str, Any]) -> Any:
    """Answers for a function of NumPy's, among whose arguments is `own`, a `Matrix` or a `Packed`."""
    name = function.__name__
    field = next((domain for domain in map(_domain, (own, *args, *kwargs.values())) if domain != "floats"), "floats")
    ours, count = _OVER_THE_FIELD.get(function, (None, 0))
    if function is np.linalg.multi_dot and len(args) == 1 and not kwargs and field not in ("floats", "Q"):
        return _algebra.mul(*args[0])
    # NumPy computes exactly with the fractions of Q, wherever it takes them.
    if ours and field != "floats" and (field != "Q" or ours in _ONLY_FOR_FLOATS):
        if len(args) != count or kwargs or (ours is _algebra.mul and not all(0 < np.ndim(a) <= 2 for a in args)):
            cure = f"use gfmat.{ours.__name__}"
            raise TypeError(f"over {field}, {name} takes {count} operands by position, and no more; {cure}")
        return ours(*args)
    is_algebra = name in _ALGEBRA or function.__module__.startswith("numpy.linalg")
    # Packed bits are often counted, with `sum` and the like.
    is_refused = name not in _SAFE and (is_algebra or isinstance(own, Held))
    if is_refused and field not in ("floats", "Q", "R"):
        raise _refusal(f"{function.__module__}.{name}", field)
    if name in _ONLY_FOR_ARRAYS:
        args = [np.asarray(a) if a is own else a for a in args]
    # This is how a plain array has NumPy do what it would do unasked.
    return np.empty(0).__array_function__(function, (np.ndarray,), tuple(args), dict(kwargs))


def stand_in(caller: FrameType | None, field: str) -> NDArray[Any] | None:
    """Looks at who wants the matrix as an array. `None` if they may have it.

    SciPy's `@` leaves the product to an operand that gives it one object in place of an array.
    """
    while field != "R" and caller and (module := caller.f_globals.get("__name__", "")).startswith(_PACKAGES):
        name = caller.f_code.co_name
        if module.startswith("scipy.sparse.") and name in _PRODUCTS:
            return np.array(None, object)
        if module == "scipy._lib._util" and name == "wrapper":
            # SciPy converts the operands of some functions in a decorator.
            module = getattr(caller.f_locals.get("f"), "__module__", module)
        is_solver = module.startswith(_SOLVERS) and "special_matrices" not in module and name not in _SAFE
        if (is_solver or name in _OTHER_ARITHMETIC) and not (field == "Q" and module.startswith("numpy.")):
            raise _refusal(module.partition("._")[0], field)
        caller = caller.f_back
    return None
