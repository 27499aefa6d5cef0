"""The grids on which each area's level and drift are summed out."""

import functools
from dataclasses import dataclass
from typing import Self

import numpy as np

from offtrend.core.types import Floats, Integers
from offtrend.kernels.chain import Lattice
from offtrend.models.joint.background import Background
from offtrend.models.joint.levels import LevelPrior

# A step of this many posterior SDs integrates a Gaussian to about one part in a thousand.
STEP = 1.5
REACH = 4.0  # SDs, either side
MOST_LEVELS = 48
MOST_DRIFTS = 25

_SPREADS = np.geomspace(0.15, 40, 400)


@dataclass(frozen=True)
class Grids:
    """Each area's levels. Steps come in classes, a factor of √2 apart, that share a drift chain."""

    first_level: Floats
    n_levels: Integers
    step_class: Integers
    class_step: Floats

    @classmethod
    def around(
        cls, residual: Floats, precision: Floats, prior: LevelPrior, background: Background
    ) -> Self:
        """Grids that cover every level that the log residuals, in whole or in part, suggest."""
        n_periods = residual.shape[1]
        weight = background.precision(precision)
        total = weight.sum(axis=1)
        cell = np.maximum((weight**2).sum(axis=1) / np.maximum(total, 1e-300), 1e-9)
        level_variance = 1 / (total + prior.scale**-2)
        ratio = (1 + background.correlation) / (1 - background.correlation)
        drift = background.drift
        drift_variance = drift / np.sqrt((1 + drift * cell * ratio) * (1 + drift * cell / ratio))

        # If part of a series is a departure, its level is that of another part.
        window = max(2, n_periods // 2)
        sums, weights = (_moving_mean(x, window) * n_periods for x in (weight * residual, weight))
        blur = background.drift_of_mean(n_periods)
        parts, _ = _rough_posterior(sums.T, weights.T, blur, prior)
        whole, spread = _rough_posterior((weight * residual).sum(axis=1), total, blur, prior)
        low = np.minimum(parts.min(axis=0) - 2 * spread, whole - 3.5 * spread)
        high = np.maximum(parts.max(axis=0) + 2 * spread, whole + 3.5 * spread)

        wanted = STEP * np.sqrt(level_variance + drift_variance)
        needed = np.maximum(
            (high - low) / (MOST_LEVELS - 2), 2 * REACH * np.sqrt(drift) / MOST_DRIFTS
        )
        octaves = np.maximum(np.round(2 * np.log2(wanted)), np.ceil(2 * np.log2(needed)))
        classes, step_class = np.unique(octaves, return_inverse=True)
        step = 2 ** (octaves / 2)
        first, last = np.round(low / step), np.round(high / step)
        return cls(
            first * step, (last - first + 1).astype(np.int64), step_class, 2 ** (classes / 2)
        )

    @property
    def step(self) -> Floats:
        return self.class_step[self.step_class]

    @property
    def levels(self) -> Floats:
        return self.first_level[:, None] + np.outer(self.step, np.arange(self.n_levels.max()))

    def lattice(self, prior: LevelPrior, background: Background) -> Lattice:
        step = self.step
        chains = [
            drift_chain(background.drift / size**2, background.correlation)
            for size in self.class_step
        ]
        n_drifts = np.array([len(start) for start, _ in chains])
        starts = np.zeros((len(chains), n_drifts.max()))
        moves = np.zeros((*starts.shape, n_drifts.max()))
        for index, size in enumerate(n_drifts):
            starts[index, :size], moves[index, :size, :size] = chains[index]
        weights = prior.density(self.levels) * step[:, None]
        return Lattice(
            self.first_level, step, self.n_levels, weights, self.step_class, n_drifts, starts, moves
        )


def _rough_posterior(
    sums: Floats, weights: Floats, blur: float, prior: LevelPrior
) -> tuple[Floats, Floats]:
    """A level's mean and SD. The prior is widened, the more so where the data pull against it."""
    sums, weights = sums / (1 + blur * weights), weights / (1 + blur * weights)
    mean = (sums + prior.centre / (3 * prior.scale) ** 2) / (weights + (3 * prior.scale) ** -2)
    slack = 1 / (1.5 * prior.scale**2 + (mean - prior.centre) ** 2 / 3)
    return (sums + slack * prior.centre) / (weights + slack), (weights + slack) ** -0.5


@functools.lru_cache(maxsize=256)
def drift_chain(variance: float, correlation: float) -> tuple[Floats, Floats]:
    """A chain on the whole numbers with the variance and autocorrelations of an AR(1) series.

    Its stationary distribution is a discrete Gaussian. It takes unit steps in continuous time, at
    the rates that pull it towards zero in proportion to its distance.
    """
    if variance == 0:
        return np.ones(1), np.ones((1, 1))
    # One width serves a range of variances, so that the evidence is smooth in them.
    half = int(min(np.ceil(REACH * np.sqrt(variance)), MOST_DRIFTS // 2))
    points = np.arange(-half, half + 1)
    spread = np.interp(np.log(variance), _log_variances(half), _SPREADS)
    start = np.exp(-0.5 * (points / spread) ** 2)
    start /= start.sum()
    flow = np.log(correlation) * np.cumsum(points * start)[:half]
    flow = np.concatenate([flow, flow[::-1]])
    root = np.sqrt(start)
    beside = flow / (root[1:] * root[:-1])
    leaving = (np.append(flow, 0) + np.append(0, flow)) / start
    rates, vectors = np.linalg.eigh(np.diag(beside, 1) + np.diag(beside, -1) - np.diag(leaving))
    moves = (vectors * np.exp(rates)) @ vectors.T * root / root[:, None]
    moves[moves < 1e-7] = 0
    return start, moves / moves.sum(axis=1, keepdims=True)


@functools.cache
def _log_variances(half: int) -> Floats:
    squares = np.arange(-half, half + 1) ** 2
    weights = np.exp(-0.5 * squares / _SPREADS[:, None] ** 2)
    return np.log(weights @ squares / weights.sum(axis=1))


def _moving_mean(rows: Floats, window: int) -> Floats:
    """Centred, with each row reflected at its ends."""
    padded = np.pad(rows, ((0, 0), (window // 2 + 1, (window - 1) // 2)), "symmetric")
    running = padded.cumsum(axis=1)
    return (running[:, window:] - running[:, :-window]) / window
