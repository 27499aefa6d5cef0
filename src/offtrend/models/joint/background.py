"""How ordinary areas vary about the trend: independent noise, and a slow drift."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from offtrend.core.types import Floats

MIN_NOISE = 1e-6
# Below this range a drift is just noise, and above it just a level.
CORRELATION_RANGE = (0.5, 0.95)
CORRELATION_PRIOR = (0.8, 0.15)
NOISE, CLUMPING, INNOVATION, CORRELATION = range(4)


@dataclass(frozen=True)
class Background:
    """A count of mean m has variance (1 + clumping) m + noise m². The drift is an AR(1) series.

    Cases that come in clumps, as in one household or one crash, matter most in small areas.
    """

    noise: float
    clumping: float = 0.0
    innovation: float = 0.0
    correlation: float = CORRELATION_PRIOR[0]

    @property
    def values(self) -> Floats:
        return np.array(list(vars(self).values()))

    @property
    def drift(self) -> float:
        """The drift's variance."""
        return self.innovation / (1 - self.correlation**2)

    def drift_of_mean(self, n_periods: int) -> float:
        """The variance of the drift's mean over consecutive periods."""
        lags = np.arange(1, n_periods)
        alike = float((1 - lags / n_periods) @ self.correlation**lags)
        return self.drift * (1 + 2 * alike) / n_periods

    def cell_noise(self, mean: Floats) -> Floats:
        """The negative binomial's extra variance, as a multiple of the squared mean."""
        return self.noise + self.clumping / np.maximum(mean, 1e-6)

    def precision(self, mean: Floats) -> Floats:
        """How much a count of this mean says about its log rate."""
        return mean / (1 + self.clumping + self.noise * mean)

    @classmethod
    def from_differences(cls, residual: Floats, mean: Floats) -> Self:
        """A rough start, from the variance of log residuals' differences at two lags."""
        variogram = []
        lags = (1, min(4, residual.shape[1] - 1))
        for lag in lags:
            product = mean[:, lag:] * mean[:, :-lag]
            pair = product / np.maximum(mean[:, lag:] + mean[:, :-lag], 1e-300)
            weight = pair / (1 + 0.05 * pair) ** 2
            surplus = pair * (residual[:, lag:] - residual[:, :-lag]) ** 2 - 1
            variogram.append(
                max((weight * surplus).sum() / max(2 * (weight * pair).sum(), 1e-300), 0)
            )
        correlation = CORRELATION_PRIOR[0]
        near, far = (1 - correlation**lag for lag in lags)
        drift = float(np.clip((variogram[1] - variogram[0]) / (far - near), 0, variogram[0] / near))
        noise = max(variogram[0] - drift * near, 0.1 * variogram[0], 0.02 / mean.max(), MIN_NOISE)
        return cls(noise, innovation=drift * (1 - correlation**2))


def improve(
    background: Background,
    log_likelihood: Callable[[Background], float],
    current: float,
    mean: Floats,
    weight: Floats,
    thorough: bool,
) -> tuple[Floats, Floats]:
    """One step of Fisher scoring: the change in each parameter, and its standard error.

    EM would crawl here, because the variances are often near zero. `mean` is each cell's, and
    `weight` is each area's in the likelihood. A variance at zero is tried only if `thorough`.
    """
    values = background.values
    information = _information(background, mean, weight)
    information[CORRELATION, CORRELATION] += CORRELATION_PRIOR[1] ** -2
    score = np.zeros(4)
    tried = (values > 0) | thorough
    tried[CORRELATION] = background.innovation > 0
    for index in np.flatnonzero(tried).tolist():
        nudge = 0.02 / np.sqrt(information[index, index])
        score[index] = (
            log_likelihood(Background(*values + nudge * np.eye(4)[index])) - current
        ) / nudge
    score[CORRELATION] -= (background.correlation - CORRELATION_PRIOR[0]) / CORRELATION_PRIOR[
        1
    ] ** 2
    # A prior that rises as the root of the noise keeps it off zero where few data cannot rule it
    # out (Chung and others, 2013).
    score[NOISE] += 0.5 / background.noise
    information[NOISE, NOISE] += 0.5 / background.noise**2

    error = np.sqrt(np.diag(np.linalg.inv(information)))
    lowest = np.array([max(MIN_NOISE, background.noise / 8), 0, 0, CORRELATION_RANGE[0]])
    highest = np.append(
        np.minimum(3 * values + 5 * error, (10, 1e4, 2, 1))[:3], CORRELATION_RANGE[1]
    )
    highest[:CORRELATION] *= tried[:CORRELATION]
    step = _bounded_step(score, information, lowest - values, highest - values)
    # Clumping and drift enter once a standard error above zero, and leave at half of that.
    for index in (INNOVATION, CLUMPING):
        if values[index] + step[index] < (0.5 if values[index] else 1) * error[index]:
            highest[index] = 0
            step = _bounded_step(score, information, lowest - values, highest - values)
    return step, error


def _bounded_step(score: Floats, information: Floats, lowest: Floats, highest: Floats) -> Floats:
    """The peak of the quadratic approximation within bounds, by coordinate ascent."""
    step = np.zeros(len(score))
    for _ in range(200):
        before = step.copy()
        for index, row in enumerate(information):
            best = step[index] + (score[index] - row @ step) / row[index]
            step[index] = min(max(best, lowest[index]), highest[index])
        if (step - before) @ information @ (step - before) < 1e-6:
            break
    return step


def _information(background: Background, mean: Floats, weight: Floats) -> Floats:
    """Whittle's approximation, without frequency zero, which belongs to the level."""
    n_periods, cells = mean.shape[1], (mean > 0).sum(axis=1)
    precision = np.sqrt((background.precision(mean) ** 2).sum(axis=1) / np.maximum(cells, 1))
    cosine = np.cos(np.pi * np.arange(1, n_periods) / n_periods)
    shape = 1 / (1 - 2 * background.correlation * cosine + background.correlation**2)
    inverse = precision[:, None] / (1 + precision[:, None] * background.innovation * shape)
    by_mean = (
        (1 - background.noise * precision)
        / np.maximum(precision, 1e-12)
        / (1 + background.clumping)
    )
    by_correlation = 2 * background.innovation * shape**2 * (cosine - background.correlation)
    weighted = np.sqrt(weight * cells / n_periods)[:, None] * inverse
    slopes = np.array(
        [(weighted * slope).ravel() for slope in (1, by_mean[:, None], shape, by_correlation)]
    )
    return 0.5 * slopes @ slopes.T + 1e-2 * np.diag([1, 1e-4, 1, 1])
