"""Linear systems whose unknowns are named: integration-by-parts identities, and Macaulay matrices."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations_with_replacement, product

Unknown = tuple[int, ...]
Equation = dict[Unknown, int]
System = tuple[list[Equation], list[Unknown]]

# The two-loop kite. A momentum is in terms of k1, k2 and p, with p^2 = 7; the dimension is 37/11.
LINES = ((1, 0, 0), (0, 1, 0), (1, 0, -1), (0, 1, -1), (1, -1, 0))
# Twice the scalar products of k1, k2 and p, in the five propagators and 1. The lines 0, 2 and 4 have mass 1.
TWICE = {
    (0, 0): (2, 0, 0, 0, 0, 2),
    (1, 1): (0, 2, 0, 0, 0, 0),
    (2, 2): (0, 0, 0, 0, 0, 14),
    (0, 1): (1, 1, 0, 0, -1, 0),
    (0, 2): (1, 0, -1, 0, 0, 7),
    (1, 2): (0, 1, 0, -1, 0, 7),
}


def summed(terms: Iterable[tuple[Unknown, int]]) -> Equation:
    sums: Equation = defaultdict(int)
    for unknown, coefficient in terms:
        sums[unknown] += coefficient
    return {unknown: total for unknown, total in sums.items() if total}


def is_scaleless(powers: Unknown) -> bool:
    return sum(max(powers[line] for line in lines) > 0 for lines in ((0, 2), (1, 3), (4,))) < 2


def complexity(powers: Unknown) -> tuple[int, Unknown, int, int, Unknown]:
    sector = tuple(int(power > 0) for power in powers)
    above = sum(max(power, 0) for power in powers)
    return sum(sector), sector, above, above - sum(powers), powers


def derivative(powers: Unknown, loop: int, momentum: int) -> Iterator[tuple[Unknown, int]]:
    """Eleven times the divergence, in a loop momentum, of a momentum times the integrand."""
    yield powers, 37 * (loop == momentum)
    for line, other, factor in product(range(5), range(3), range(6)):
        moved = [*powers, 0]
        moved[line] += 1
        moved[factor] -= 1
        scalar = TWICE[min(other, momentum), max(other, momentum)][factor]
        if coefficient := powers[line] * LINES[line][loop] * LINES[line][other] * scalar:
            yield tuple(moved[:5]), -11 * coefficient


def kite(most_above: int, most_below: int) -> System:
    """The identities of all seeds up to these sums of powers, with the most complex integrals as the first columns."""
    ranked = sorted(map(complexity, product(range(-most_below, most_above), repeat=5)))
    seeds = [seed for _, _, above, below, seed in ranked if above <= most_above and below <= most_below]
    identities = (
        summed(term for term in derivative(seed, loop, momentum) if not is_scaleless(term[0]))
        for seed in seeds
        if not is_scaleless(seed)
        for loop, momentum in product(range(2), range(3))
    )
    equations = list(filter(None, identities))
    return equations, sorted({unknown for equation in equations for unknown in equation}, key=complexity)[::-1]


def multiples(polynomials: list[Equation], variables: int, degree: int) -> System:
    """A monomial lists its variables in ascending order. The columns fall in the graded reverse lexicographic order."""
    by_degree = [list(combinations_with_replacement(range(variables), own)) for own in range(degree + 1)]
    equations = [
        {tuple(sorted(monomial + factor)): coefficient for monomial, coefficient in polynomial.items()}
        for polynomial in polynomials
        for factors in by_degree[: degree + 1 - max(map(len, polynomial))]
        for factor in factors
    ]
    return equations, [one for alike in by_degree[::-1] for one in sorted(alike, key=lambda one: one[::-1])]


def cyclic_roots(count: int, degree: int) -> System:
    twice_round = [*range(count)] * 2
    sums = [
        summed((tuple(sorted(twice_round[start : start + length])), 1) for start in range(count))
        for length in range(1, count)
    ]
    return multiples([*sums, {tuple(range(count)): 1, (): -1}], count, degree)


def katsura(count: int, degree: int) -> System:
    spins = range(1 - count, count)
    total = summed([((), -1), *(((abs(spin),), 1) for spin in spins)])
    pairs = [
        [sorted((abs(spin), abs(own - spin))) for spin in spins if own - spin in spins] for own in range(count - 1)
    ]
    squares = [summed([((own,), -1), *((tuple(pair), 1) for pair in some)]) for own, some in enumerate(pairs)]
    return multiples([total, *squares], count, degree)
