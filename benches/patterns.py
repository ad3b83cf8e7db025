"""Sparse matrices that a definition gives at any size, by names such as mk12.b4, ch7-6.b4 or toric300."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from systems import System, cyclic_roots, katsura, kite

Integers = NDArray[np.int64]


@dataclass
class Triples:
    shape: tuple[int, int]
    rows: Integers
    cols: Integers
    values: Integers

    def save(self, path: Path) -> None:
        """As SMS, row by row. Of the entries at one place, the first stands."""
        _, kept = np.unique(self.rows * self.shape[1] + self.cols, return_index=True)
        with path.open("w") as file:
            file.write(f"{self.shape[0]} {self.shape[1]} M\n")
            for start in range(0, len(kept), 1 << 16):
                some = kept[start : start + (1 << 16)]
                lines = np.column_stack([self.rows[some] + 1, self.cols[some] + 1, self.values[some]])
                file.write("%d %d %d\n" * len(some) % tuple(lines.ravel().tolist()))
            file.write("0 0 0\n")

    def save_relations(self, path: Path, header: list[int]) -> None:
        """The pattern as sievers store it: after the header, each row's length and its columns."""
        rows, cols = np.divmod(np.unique(self.rows * self.shape[1] + self.cols), self.shape[1])
        lengths = np.bincount(rows, minlength=self.shape[0])
        words = np.empty(len(cols) + len(lengths), "<u4")
        words[np.cumsum(lengths + 1) - lengths - 1] = lengths
        words[np.arange(len(cols)) + rows + 1] = cols
        path.write_bytes(np.array(header, "<u4").tobytes() + words.tobytes())


def boundary_of_matchings(edges: list[tuple[int, int]], dimension: int) -> Triples:
    """From the matchings of dimension + 1 edges to those of one fewer, both in lexicographic order."""
    ends = np.array([2**first + 2**second for first, second in edges])
    faces = matchings = np.arange(len(edges)).reshape(-1, 1)
    for _ in range(dimension):
        faces = matchings
        covered = ends[faces].sum(axis=1, keepdims=True)
        face, edge = np.nonzero((covered & ends == 0) & (np.arange(len(edges)) > faces[:, -1:]))
        matchings = np.column_stack([faces[face], edge])
    places = len(edges) ** np.arange(dimension)[::-1]
    keys = [np.delete(matchings, dropped, axis=1) @ places for dropped in range(dimension + 1)]
    rows, dropped = np.divmod(np.arange(matchings.size), dimension + 1)
    cols = np.searchsorted(faces @ places, np.column_stack(keys).ravel())
    return Triples((len(matchings), len(faces)), rows, cols, 1 - 2 * (dropped % 2))


def complete_graph(points: int, dimension: int) -> Triples:
    edges = [(first, second) for first in range(points) for second in range(first + 1, points)]
    return boundary_of_matchings(edges, dimension)


def chessboard(height: int, width: int, dimension: int) -> Triples:
    return boundary_of_matchings([(row, height + col) for row in range(height) for col in range(width)], dimension)


def toric(side: int) -> Triples:
    """The vertices against the directed edges of a torus."""
    vertices = np.arange(side * side)
    row, col = np.divmod(vertices, side)
    heads = np.concatenate([(row - 1) % side * side + col, row * side + (col - 1) % side])
    edges = np.arange(2 * side * side)
    rows = np.concatenate([heads, vertices, vertices])
    return Triples((side * side, len(edges)), rows, np.tile(edges, 2), np.repeat([1, -1], len(edges)))


def ldpc(length: int) -> Triples:
    """Three checks on each bit and six bits in each check, joined at random."""
    sockets = np.arange(3 * length)
    bits = np.random.default_rng(1).permutation(sockets) // 3
    return Triples((length // 2, length), sockets // 6, bits, np.ones_like(bits))


def band(size: int) -> Triples:
    """A cyclic band of width five, in a random order."""
    generator = np.random.default_rng(1)
    row, offset = np.divmod(np.arange(5 * size), 5)
    rows, cols = generator.permutation(size)[row], generator.permutation(size)[(row + offset) % size]
    return Triples((size, size), rows, cols, generator.integers(1, 100, 5 * size))


def filtered_relations(primes: int) -> Triples:
    """Like a sieve's matrix: 200 more rows than columns, and 80 draws a row, with the weight 1/(j + 32) on column j."""
    count = 80 * (primes + 200)
    cols = (32 * (1 + primes / 32) ** np.random.default_rng(1).random(count)).astype(np.int64) - 32
    return Triples((primes + 200, primes), np.arange(count) // 80, cols.clip(0, primes - 1), np.broadcast_to(1, count))


def numbered(system: Callable[[int, int], System]) -> Callable[[int, int], Triples]:
    def triples(first: int, second: int) -> Triples:
        equations, unknowns = system(first, second)
        col_of = dict(zip(unknowns, range(len(unknowns)), strict=True))
        rows = np.repeat(np.arange(len(equations)), [len(equation) for equation in equations])
        cols = np.array([col_of[unknown] for equation in equations for unknown in equation])
        values = np.array([value for equation in equations for value in equation.values()])
        return Triples((len(equations), len(unknowns)), rows, cols, values)

    return triples


FAMILIES: dict[str, Callable[..., Triples]] = {
    "mk": complete_graph,
    "ch": chessboard,
    "toric": toric,
    "ldpc": ldpc,
    "band": band,
    "merged": filtered_relations,
    "ibp": numbered(kite),
    "cyclic": numbered(cyclic_roots),
    "katsura": numbered(katsura),
}


def by_name(name: str) -> Triples:
    family, *numbers = re.findall(r"^[a-z]+|\d+", name)
    return FAMILIES[family](*map(int, numbers))
