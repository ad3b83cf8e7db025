"""The distance of a code."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, final

from ._call import Call
from ._kinds import Array, MatrixLike
from ._options import ReadOptions

if TYPE_CHECKING:
    from typing_extensions import Unpack


@final
class Distance(int):
    """What `distance` gives: the least weight found, as an `int` that also has the word of that weight.

    It is an upper bound on the distance, unless it is `exact`. `trials` counts the information sets that were tried,
    `word` is a vector, and `support` lists the columns in which that is not zero.

    >>> found = gfmat.distance([[1, 1, 1, 0], [0, 1, 1, 1]], exact=True)
    >>> found, found == 2, found.support, found.word
    (Distance(weight=2, exact=True), True, [0, 3], array([1, 0, 0, 1]))
    """

    __module__ = "gfmat"

    exact: bool = False
    trials: int
    support: list[int]
    word: Array

    @property
    def weight(self) -> int:
        """The same number as a plain `int`."""
        return int(self)

    def __str__(self) -> str:
        return str(self.weight)

    def __repr__(self) -> str:
        return f"Distance(weight={self.weight}, exact={self.exact})"


def _named(word: Array, support: list[int], exact: bool, trials: int) -> Distance:
    found = Distance(len(support))
    found.word, found.support, found.exact, found.trials = word, support, exact, trials
    return found


def distance(
    a: MatrixLike,
    *,
    checks: bool = False,
    modulo: MatrixLike | None = None,
    exact: bool = False,
    trials: int | None = None,
    seconds: float | None = None,
    until: int | None = None,
    seed: int = 0,
    **options: Unpack[ReadOptions],
) -> Distance:
    """The least weight found of a word in the row space of A, or with `checks` in its kernel, over a finite field.

    With `modulo`, only words outside its row space count. If there is no such word: `numpy.linalg.LinAlgError`.
    The search ends after so many `trials` or `seconds`, or at a weight of `until`; else after 1,000 to 100,000 trials.
    `exact` proves the bound, or refuses early if that would take over an hour, or longer than `seconds`.
    After Ctrl-C, the `KeyboardInterrupt` has the result so far as its `distance`.

    >>> h = [[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]]
    >>> gfmat.distance(h, checks=True, modulo=h, trials=100)
    Distance(weight=3, exact=False)
    """
    code = Call((a,) if modulo is None else (a, modulo), options)
    if code.stack_shape:
        raise ValueError("`distance` takes one code at a time, and not a stack")
    arguments = {"checks": checks, "exact": exact, "trials": trials, "seconds": seconds, "until": until, "seed": seed}
    try:
        return _named(*code.run("distance", arguments, code.without_axes(-2)))
    except BaseException as interrupt:
        attributes: dict[str, Any] = vars(interrupt)
        if "_found" in attributes:
            found = attributes["distance"] = _named(*attributes.pop("_found"))
            if isinstance(interrupt, KeyboardInterrupt):
                interrupt.args = (f"the least weight so far is {found}; its word is in `distance` of this exception",)
        raise
