"""The chain that an unusual area's departures follow, learnt from the other unusual areas.

Each area's chain is estimated without its own data. Otherwise a chance excess would raise the
prior for that very period and size, and so confirm itself.
"""

import functools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from offtrend.core.neighbours import Neighbours
from offtrend.core.types import Floats
from offtrend.kernels.chain import Chain
from offtrend.models.joint.background import Background

SIZE_RATIO = 1.5
SMALLEST = 1.5  # typical SDs of an ordinary cell
SIZE_SPREAD = 0.15  # a departure's SD about its nominal size, as a share of that size
WANDER = 0.15  # the chance that a kept departure moves to the next size, each way
MOST_KEPT = 0.9
RAREST = 0.002  # the least chance of a fall, and of a rise, somewhere in a series

# How much the pooled behaviour counts for in any one period, in areas; and how much more a
# neighbour counts for than any other area. Both are chosen by how well they predict each area.
POOLING = (0.5, 1, 2, 4, 8, 16, 32, 64, 256)
NEIGHBOUR_WEIGHTS = (0, 1, 4, 16, 64)
SIZE_POOLING = 4


@dataclass(frozen=True)
class Sizes:
    """The log ratios that a departure can take: as many falls as rises, in geometric steps."""

    poisson_sd: float
    largest: float
    number: int
    n_periods: int

    @classmethod
    def suiting(cls, cases: Floats, fitted: Floats) -> Self:
        poisson_sd = float(np.median(fitted[fitted > 0]) ** -0.5)
        # How much of each log residual is beyond sampling noise.
        surplus = np.abs(np.log((cases + 0.5) / (fitted + 0.5))) - 2 / np.sqrt(cases + 0.5)
        smallest = _smallest(poisson_sd, 0)
        largest = float(np.clip(surplus.max(), 4 * smallest, 6))
        steps = np.ceil(np.log(largest / smallest) / np.log(SIZE_RATIO))
        return cls(poisson_sd, largest, int(min(steps + 1, 10)), cases.shape[1])

    def values(self, background: Background) -> Floats:
        """No departure, then the falls, then the rises. The smallest stands clear of the noise."""
        extra = background.noise + background.drift - background.drift_of_mean(self.n_periods)
        smallest = _smallest(self.poisson_sd * np.sqrt(1 + background.clumping), extra)
        sizes = np.geomspace(smallest, max(self.largest, 3 * smallest), self.number)
        return np.concatenate([[0], -sizes, sizes])


def _smallest(poisson_sd: float, ordinary_variance: float) -> float:
    return float(
        np.clip(SMALLEST * np.sqrt(min(poisson_sd, 0.3) ** 2 + ordinary_variance), 0.03, 2)
    )


@dataclass(frozen=True)
class DepartureCounts:
    """What each area's departures are expected to have done, times its chance of being unusual.

    `drawn` counts fresh draws by period and state; `kept` and `ended` what became of a departure
    on reaching each period. `unseen` is the number of all-zero paths that the condition of at
    least one departure hides.
    """

    drawn: Floats
    kept: Floats
    ended: Floats
    unseen: Floats
    shares_timing: bool
    pooling: int = POOLING.index(4)
    neighbour_weight: int = 0

    @classmethod
    def none(cls, n_areas: int, n_periods: int, sizes: Sizes, shares_timing: bool) -> Self:
        cells = np.zeros((n_areas, n_periods))
        return cls(
            np.zeros((*cells.shape, 1 + 2 * sizes.number)),
            cells,
            cells,
            np.zeros(n_areas),
            shares_timing,
        )

    def updated(
        self, departed: Floats, drawn: Floats, unseen: Floats, neighbours: Neighbours, rate: float
    ) -> Self:
        """Move by `rate` towards new expectations, and take one step in the choice of pooling."""
        kept = np.maximum(departed - drawn[..., 1:].sum(axis=2), 0)
        ended = np.maximum(np.pad(departed[:, :-1], ((0, 0), (1, 0))) - kept, 0)
        new = {"drawn": drawn, "kept": kept, "ended": ended, "unseen": unseen}
        moved = replace(
            self, **{k: rate * x + (1 - rate) * getattr(self, k) for k, x in new.items()}
        )
        if not self.shares_timing:
            return moved

        directions = moved._directions()
        telling = np.flatnonzero(directions[..., 1:].sum(axis=(1, 2)) > 0.01)
        base = _pooled(directions, _vague_directions(directions.shape[1]))[telling]
        others = _doubted(_others(directions)[telling])
        nearby = _doubted(_nearby(directions, neighbours)[telling])

        def fit(choice: tuple[int, int]) -> float:
            pooled = POOLING[choice[0]] * base + others + NEIGHBOUR_WEIGHTS[choice[1]] * nearby
            gain = (directions[telling] * np.log(_shares(pooled))).sum()
            # A change has to earn its place, and so does attending to neighbours at all.
            return gain - 0.5 * (choice != here) - 0.5 * choice[1]

        here = (self.pooling, self.neighbour_weight)
        choices = [
            here,
            *((here[0] + a, here[1] + b) for a, b in ((-1, 0), (1, 0), (0, -1), (0, 1))),
        ]
        allowed = [
            (a, b) for a, b in choices if 0 <= a < len(POOLING) and 0 <= b < len(NEIGHBOUR_WEIGHTS)
        ]
        pooling, neighbour_weight = max(allowed, key=fit)
        return replace(moved, pooling=pooling, neighbour_weight=neighbour_weight)

    def chain(self, sizes: Floats, neighbours: Neighbours) -> Chain:
        n_areas, n_periods = self.kept.shape
        pooling, near = POOLING[self.pooling], NEIGHBOUR_WEIGHTS[self.neighbour_weight]

        def predict(counts: Floats, vague: Floats, least_pooling: float) -> Floats:
            """Each area's shares in each period, from the other areas' counts."""
            pooled = _pooled(counts, vague)
            if not self.shares_timing:
                return pooled
            nearby = near * _doubted(_nearby(counts, neighbours)) if near else 0
            return _shares(
                max(pooling, least_pooling) * pooled + _doubted(_others(counts)) + nearby
            )

        by_size = self.drawn[..., 1:].reshape(n_areas, n_periods, 2, -1)
        # Three departures' worth of prior, on which smaller sizes are the commoner.
        size = predict(by_size, 3 * _shares(sizes[-by_size.shape[3] :] ** -0.5), SIZE_POOLING)
        direction = predict(self._directions(), _vague_directions(n_periods), 0)
        direction = _shares(direction + RAREST / n_periods)
        keep = predict(np.stack([self.kept, self.ended], axis=2), np.array([1.5, 1.5]), 2)[..., 0]
        departing = (direction[..., 1:, None] * size).reshape(*direction.shape[:2], -1)
        return Chain(
            sizes=sizes,
            variances=(SIZE_SPREAD * sizes) ** 2,
            wander=_wander(by_size.shape[3]),
            redraw=np.broadcast_to(
                np.concatenate([direction[..., :1], departing], axis=2), self.drawn.shape
            ).copy(),
            keep=np.broadcast_to(np.minimum(keep, MOST_KEPT), self.kept.shape).copy(),
        )

    def _directions(self) -> Floats:
        """Fresh draws of no departure, of a fall, and of a rise."""
        number = self.drawn.shape[2] // 2
        directions = np.add.reduceat(self.drawn, [0, 1, 1 + number], axis=2)
        directions[..., 0] += self.unseen[:, None]
        return directions


def _vague_directions(n_periods: int) -> Floats:
    """Two areas' worth of prior, each with one departure."""
    return np.array([2.0 * n_periods, 1, 1])


def _pooled(counts: Floats, vague: Floats) -> Floats:
    """Each area's shares, from the other areas' counts in all periods together."""
    return _shares(_others(counts.sum(axis=1, keepdims=True)) + vague)


def _others(counts: Floats) -> Floats:
    return np.maximum(counts.sum(axis=0) - counts, 0)


def _doubted(counts: Floats) -> Floats:
    """Less about two. Two chance excesses in one period would otherwise vouch for each other."""
    return counts**2 / (counts + 2)


def _nearby(counts: Floats, neighbours: Neighbours) -> Floats:
    return (neighbours.adjacency @ counts.reshape(len(counts), -1)).reshape(counts.shape)


def _shares(counts: Floats) -> Floats:
    return counts / np.einsum("...k->...", counts)[..., None]


@functools.cache
def _wander(number: int) -> Floats:
    one_way = WANDER * (np.eye(number, k=1) + np.eye(number, k=-1))
    one_way += np.diag(1 - one_way.sum(axis=1))
    return np.pad(np.kron(np.eye(2), one_way), (1, 0))
