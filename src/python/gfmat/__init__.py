"""Exact linear algebra over finite fields, on matrices larger than memory, and over Q, Z/n and R.

Each command of `gfmat` is a function of the same name, and each flag an argument of the same name. A function gives
back the kind that it was given: a galois array, a SciPy sparse array, a `Packed`, a `Matrix`, or else a NumPy array.
An array of shape (k, m, n) is a stack of k matrices. `Options` lists what every function takes.

>>> import gfmat
>>> gfmat.rank([[1, 0, 1], [0, 1, 1], [1, 1, 0]])
2
>>> gfmat.invert([[2, 3], [1, 1]], field=7)
array([[6, 3],
       [1, 5]])
"""

from ._native import VERSION as _VERSION

__version__ = _VERSION

# The `gfmat` command imports this file too, and must not pay for NumPy. So all else is imported on first use.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from ._public import *  # noqa: F403
    from ._public import __all__ as __all__
else:

    def _load():
        from importlib import import_module

        public = import_module("gfmat._public")
        globals().update({name: getattr(public, name) for name in ["__all__", *public.__all__]})
        return globals()

    def __getattr__(name):
        # The import system asks for private modules here, in the middle of importing the others.
        if (name == "__all__" or not name.startswith("_")) and name in _load():
            return globals()[name]
        raise AttributeError(f"module 'gfmat' has no attribute {name!r}")

    def __dir__():
        return sorted(_load())
