"""Python's many kinds of number."""

import numbers
import operator
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, cast

import numpy as np


def simplify(number: Any) -> int | float | str | tuple[int, int] | None:
    """Converts to a type that the native half reads. A pair is a fraction, and `None` is no real number."""
    if isinstance(number, Fraction):
        return number.numerator, number.denominator
    if isinstance(number, np.ndarray):
        return simplify(number.item()) if number.ndim == 0 and not np.ma.is_masked(number) else None
    if isinstance(number, Decimal):
        return str(number)
    if isinstance(number, np.bool_):
        return int(number)
    if isinstance(number, float | np.floating):
        is_longer = np.isfinite(number) and float(number) != number
        return number.as_integer_ratio() if is_longer else float(number)
    if isinstance(number, complex | np.complexfloating):
        return None if number.imag else simplify(number.real)
    if hasattr(number, "__index__"):
        return operator.index(number)
    try:
        ratio = operator.index(number.numerator), operator.index(number.denominator)
    except (AttributeError, TypeError):
        return None
    return ratio if ratio[1] else None


@numbers.Rational.register
class _LowestTerms(NamedTuple):
    numerator: int
    denominator: int


def fraction(numerator: int, denominator: int) -> Fraction:
    """Of two integers without a common factor. Given as a rational, they are not searched for one again."""
    return Fraction(cast(numbers.Rational, _LowestTerms(numerator, denominator)))
