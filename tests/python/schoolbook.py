"""Elimination modulo a prime, on Python's own integers."""

import numpy as np


def rref(matrix, p):
    rows = [[int(entry) % p for entry in row] for row in matrix]
    rank = 0
    for col in range(len(rows[0])):
        pivot = next((row for row in range(rank, len(rows)) if rows[row][col]), None)
        if pivot is not None:
            rows[pivot], rows[rank] = rows[rank], rows[pivot]
            scale = pow(rows[rank][col], -1, p)
            rows[rank] = [entry * scale % p for entry in rows[rank]]
            for row in set(range(len(rows))) - {rank}:
                rows[row] = [(x - rows[row][col] * y) % p for x, y in zip(rows[row], rows[rank], strict=True)]
            rank += 1
    return rows


def rank(matrix, p):
    return sum(map(any, rref(matrix, p)))


def product(a, b, p):
    return (np.array(a, object) @ np.array(b, object) % p).tolist()


def invertible(rng, size, p):
    while rank(matrix := rng.integers(0, p, (size, size), dtype=np.uint64), p) < size:
        pass
    return matrix
