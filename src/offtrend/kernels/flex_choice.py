"""Sample FlexDetect's second stage, through fortran/flex_choice.f90 or its twin in NumPy."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from offtrend.core.neighbours import Neighbours
from offtrend.core.types import Booleans, Floats, Integers
from offtrend.kernels.library import doubles
from offtrend.kernels.random import substream, uniform
from offtrend.kernels.signatures import Routine, Size, Value, integers, reals
from offtrend.kernels.slice import slice_update

# A likelihood ratio's log is kept within this, on either side of zero.
LARGEST_LOG_RATIO = 30
_LOWEST_EFFECT = -40
_SHARE_BOUNDS = (0.9, 1 - 1e-12)

_RUN_CHAIN = Routine(
    "run_chain",
    n_ratios=Size(),
    n_areas=Size(),
    n_periods=Size(least=2),
    n_links=Size(least=0),
    n_batches=Size(),
    n_draws=Size(),
    ratios=reals("n_ratios", "n_areas", "n_periods", least=0, most=1e14),
    rows=integers("n_areas+1", least=0, most="n_links"),
    links=integers("n_links", least=0, below="n_areas"),
    component=integers("n_areas", least=0, below="n_areas"),
    burn_in=Value(int, least=0, most=1e9),
    thin=Value(int, least=1, most=1e6),
    seed=Value(int, least=0),
    unusual=reals("n_batches", "n_areas", "n_periods", output=True),
    scalars=reals("n_draws", 3, output=True),
    area_effects=reals("n_draws", "n_areas", output=True),
    period_effects=reals("n_draws", "n_periods", output=True),
)


@dataclass(frozen=True)
class Schedule:
    """The length of a chain, and which of its iterations are kept.

    A chain discards `burn_in` iterations, and then keeps every `thin`th until it has `draws`. The
    iterations after the burn-in are also divided into `batches`, from which errors are estimated.
    """

    burn_in: int
    thin: int
    draws: int
    batches: int


@dataclass(frozen=True)
class Chain:
    """The output of one Markov chain.

    `unusual` counts the iterations in which each cell was unusual, as batches × areas × periods.
    The other arrays have a row for each kept draw. The columns of `scalars` are the common share,
    the SD over areas and the SD over periods.
    """

    unusual: Floats
    scalars: Floats
    area_effects: Floats
    period_effects: Floats


def run_chain(ratios: Floats, neighbours: Neighbours, schedule: Schedule, seed: int) -> Chain:
    """Run one chain, which cycles through the first stage's draws of the likelihood `ratios`.

    They are p(count | own trend) / p(count | common trend), as draws × areas × periods.
    """
    _, n_areas, n_periods = ratios.shape
    chain = Chain(
        np.zeros((schedule.batches, n_areas, n_periods)),
        *(np.empty((schedule.draws, size)) for size in (3, n_areas, n_periods)),
    )
    if not _RUN_CHAIN.run(
        ratios=doubles(ratios),
        rows=neighbours.adjacency.indptr.astype(np.int64),
        links=neighbours.adjacency.indices.astype(np.int64),
        component=neighbours.component.astype(np.int64),
        burn_in=schedule.burn_in,
        thin=schedule.thin,
        seed=seed,
        **vars(chain),
    ):
        _run_chain_numpy(ratios, neighbours, schedule, seed, chain)
    return chain


def _run_chain_numpy(
    ratios: Floats, neighbours: Neighbours, schedule: Schedule, seed: int, chain: Chain
) -> None:
    steps = np.arange(ratios.shape[2])
    path = Neighbours(tuple(map(str, steps)), np.column_stack([steps[:-1], steps[1:]]))
    areas, periods, share = Effects.start(neighbours), Effects.start(path), 0.95
    unusual, n_kept = np.zeros(ratios.shape[1:], dtype=bool), schedule.thin * schedule.draws
    for iteration in range(1, schedule.burn_in + n_kept + 1):
        streams = substream(substream(seed, iteration), np.arange(1, 7))[:, None]
        by_share = (1 - share) / share
        odds = ratios[(iteration - 1) % len(ratios)] * np.outer(areas.odds, periods.odds * by_share)
        unusual = switch_cells(unusual, odds, streams[0])
        areas.sweep(unusual.sum(axis=1), periods.odds * by_share, streams[1])
        periods.sweep(unusual.sum(axis=0), areas.odds * by_share, streams[2])
        areas.update_sd(streams[3])
        periods.update_sd(streams[4])
        share = next_share(np.outer(areas.odds, periods.odds), unusual.sum(), share, streams[5])

        if (kept := iteration - schedule.burn_in) > 0:
            chain.unusual[(kept - 1) * schedule.batches // n_kept] += unusual
            if kept % schedule.thin == 0:
                row = kept // schedule.thin - 1
                chain.scalars[row] = share, areas.sd, periods.sd
                chain.area_effects[row], chain.period_effects[row] = areas.values, periods.values


def switch_cells(unusual: Booleans, odds: Floats, seed: np.ndarray) -> Booleans:
    """Propose, with probability a half, to switch each cell, and accept by Metropolis's rule."""
    draws = 2 * uniform(seed, np.arange(1, odds.size + 1)).reshape(odds.shape)
    return np.where(unusual, draws * np.maximum(odds, 1) >= 1, draws < np.minimum(odds, 1))


def next_share(odds: Floats, n_unusual: int, share: float, seed: np.ndarray) -> float:
    """Return the common share after one slice update.

    `odds` are the cells' prior odds of being unusual, had the share been a half.
    """

    def log_density(shares: Floats) -> Floats:
        by_share = (1 - shares) / shares
        return n_unusual * np.log(by_share) - np.log1p(by_share * odds).sum()

    return float(slice_update(log_density, np.array([share]), seed, _SHARE_BOUNDS)[0])


@dataclass
class Effects:
    """The `values` of an intrinsic CAR on a graph of areas or of periods, and its `sd`."""

    graph: Neighbours
    values: Floats
    sd: float

    @classmethod
    def start(cls, graph: Neighbours) -> "Effects":
        return cls(graph, np.zeros(len(graph.areas)), 0.3)

    @property
    def odds(self) -> Floats:
        return _odds_of(self.values)

    def sweep(self, n_unusual: Integers, other_odds: Floats, seed: np.ndarray) -> None:
        """Give each effect in turn one slice update, and then subtract its component's mean."""
        for nodes, rows in self._waves:
            degree = self.graph.degree[nodes]
            centre, precision = rows @ self.values / degree, degree / self.sd**2
            density = _EffectDensity(n_unusual[nodes], other_odds, centre, precision)
            self.values[nodes] = slice_update(
                density, self.values[nodes], substream(seed, nodes + 1)
            )
        component = self.graph.component
        self.values -= (np.bincount(component, self.values) / np.bincount(component))[component]

    def update_sd(self, seed: np.ndarray) -> None:
        squares = (np.diff(self.values[self.graph.edges]) ** 2).sum()
        rank = len(self.values) - 1 - self.graph.component.max()

        def log_density(log_sd: Floats) -> Floats:
            return (1 - rank) * log_sd - (squares * np.exp(-2 * log_sd) + np.exp(2 * log_sd)) / 2

        self.sd = float(np.exp(slice_update(log_density, np.log([self.sd]), seed)[0]))

    @cached_property
    def _waves(self) -> list[tuple[Integers, sparse.csr_array]]:
        """Group the nodes so that updating group by group equals updating them one by one.

        A node is in the wave after the last of its earlier neighbours. Islands are in none.
        """
        wave = np.zeros(len(self.values), dtype=int)
        for node in np.flatnonzero(self.graph.degree).tolist():
            wave[node] = 1 + wave[self.graph.of(node)].max()
        groups = (np.flatnonzero(wave == number) for number in range(1, wave.max() + 1))
        return [(nodes, self.graph.adjacency[nodes]) for nodes in groups]


@dataclass(frozen=True)
class _EffectDensity:
    n_unusual: Integers
    other_odds: Floats
    centre: Floats
    precision: Floats

    def __call__(self, effects: Floats) -> Floats:
        normaliser = np.log1p(np.outer(_odds_of(effects), self.other_odds)).sum(axis=1)
        prior = self.precision * (effects - self.centre) ** 2 / 2
        return -self.n_unusual * effects - normaliser - prior


def _odds_of(effects: Floats) -> Floats:
    return np.exp(-np.maximum(effects, _LOWEST_EFFECT))
