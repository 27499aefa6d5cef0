"""The neighbour graph."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from offtrend.core.types import Integers
from offtrend.errors import InputError, listing

CAR_DEPENDENCE = {"proper": 0.9, "intrinsic": 1.0}


@dataclass(frozen=True, eq=False)
class Neighbours:
    """An undirected graph over named areas, which may have islands and several components.

    `edges` holds positions in `areas`. Each edge is kept once, lower position first, in order.
    """

    areas: tuple[str, ...]
    edges: Integers

    def __post_init__(self) -> None:
        repeated = [area for area, times in Counter(self.areas).items() if times > 1]
        if repeated:
            raise InputError(f"These area identifiers occur more than once: {listing(repeated)}.")
        edges = np.sort(np.asarray(self.edges, dtype=np.int64).reshape(-1, 2), axis=1)
        if edges.size and (edges.min() < 0 or edges.max() >= len(self.areas)):
            raise InputError("An edge of the neighbour graph points outside its list of areas.")
        object.__setattr__(self, "edges", np.unique(edges[edges[:, 0] != edges[:, 1]], axis=0))

    @classmethod
    def from_pairs(cls, areas: Sequence[str], pairs: Iterable[tuple[str, str]] = ()) -> Self:
        """Build the graph from pairs of identifiers, given in either direction or both."""
        position = {area: index for index, area in enumerate(areas)}
        pairs = list(pairs)
        unknown = sorted({area for pair in pairs for area in pair} - position.keys())
        if unknown:
            raise InputError(f"The neighbours name unknown areas: {listing(unknown)}.")
        return cls(tuple(areas), np.array([(position[a], position[b]) for a, b in pairs]))

    def pairs(self) -> list[tuple[str, str]]:
        return [(self.areas[a], self.areas[b]) for a, b in self.edges]

    def select(self, areas: Sequence[str]) -> Self:
        """Return the graph among these areas, in this order. Any that it lacks become islands."""
        kept = set(areas)
        return self.from_pairs(areas, (pair for pair in self.pairs() if kept.issuperset(pair)))

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        both = np.concatenate([self.edges, self.edges[:, ::-1]])
        size = len(self.areas)
        return sparse.csr_array((np.ones(len(both)), tuple(both.T)), shape=(size, size))

    @cached_property
    def degree(self) -> Integers:
        return np.bincount(self.edges.ravel(), minlength=len(self.areas))

    @cached_property
    def component(self) -> Integers:
        """Return the number of each area's connected component."""
        # Not SciPy's csgraph, which takes longer to import than a small analysis takes to read.
        root = np.arange(len(self.areas))
        while (root[self.edges[:, 0]] != root[self.edges[:, 1]]).any():
            ends = root[self.edges]
            np.minimum.at(root, ends.max(axis=1), ends.min(axis=1))
            while (root[root] != root).any():
                root = root[root]
        return np.unique(root, return_inverse=True)[1]

    @property
    def islands(self) -> list[str]:
        return [self.areas[index] for index in np.flatnonzero(self.degree == 0)]

    def of(self, index: int) -> Integers:
        """Return the positions of the neighbours of the area at `index`."""
        start, stop = self.adjacency.indptr[index : index + 2]
        return self.adjacency.indices[start:stop]

    def car_precision(self, dependence: float) -> sparse.csr_array:
        """Return the precision matrix D − αW of a conditional autoregression.

        α is the `dependence`, and α = 1 gives the intrinsic autoregression.
        """
        return sparse.diags_array(self.degree.astype(float)).tocsr() - dependence * self.adjacency

    def describe(self) -> list[str]:
        """Return sentences that name the islands and the separate components, if there are any."""
        notes = []
        if self.islands:
            notes.append(f"Islands, analysed with no neighbours: {listing(self.islands)}.")
        _, first, sizes = np.unique(self.component, return_index=True, return_counts=True)
        parts = [
            f"{size:,} areas with {self.areas[index]}"
            for index, size in zip(first, sizes, strict=True)
            if size > 1
        ]
        if len(parts) > 1:
            notes.append(f"The map has {len(parts)} separate parts: {listing(parts)}.")
        return notes
