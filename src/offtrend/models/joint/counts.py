"""Hold a panel's counts as intervals, and make Gaussian approximations to their likelihoods."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Self

import numpy as np
from scipy.special import gammaln, xlogy

from offtrend.core.panel import Panel
from offtrend.core.types import Booleans, Floats

# A wider range says next to nothing, and is treated as missing.
WIDEST_RANGE = 200
_SWEEPS = 24


@dataclass(frozen=True)
class Counts:
    """The range in which each cell's count lies, with its expected count.

    `least` and `most` are equal unless the count is suppressed. All three arrays are areas ×
    periods, and are zero in a missing cell.
    """

    least: Floats
    most: Floats
    expected: Floats

    @classmethod
    def of(cls, panel: Panel) -> Self:
        least, most = panel.counts, panel.counts
        if panel.bounds is not None:
            least, most = (np.fmax(panel.counts, panel.bounds[..., end]) for end in (0, 1))
        usable = (most - least <= WIDEST_RANGE) & (panel.expected > 0)
        return cls(*(np.where(usable, values, 0) for values in (least, most, panel.expected)))

    @cached_property
    def usable(self) -> Booleans:
        return self.expected > 0

    @cached_property
    def log_expected(self) -> Floats:
        return np.log(self.expected, out=np.zeros(self.expected.shape), where=self.usable)

    @cached_property
    def _ranged(self) -> Booleans:
        return self.most > self.least

    def within_reach(self, log_rate: Floats, change: Floats | float) -> Floats:
        """Return `change`, capped so that adding it to `log_rate` does not overshoot the count.

        A normal curve that is taken far below a count puts its centre far above it. The cap is the
        log rate of the count plus a half. Falls are left as they are.
        """
        return np.minimum(change, np.maximum(self._ceiling - log_rate, 0))

    @cached_property
    def _ceiling(self) -> Floats:
        return np.log(self.most + 0.5) - self.log_expected

    def margins(self) -> tuple[Floats, Floats]:
        """Return robust starting values for the areas' log levels and for the log trend.

        They come from iterative proportional fitting, with huge counts capped and large ones given
        less weight.
        """
        cases, rate = (self.least + self.most) / 2, self.least.sum() / self.expected.sum()
        levels, trend = np.ones(len(cases)), np.full(cases.shape[1], rate)
        for sweep in range(_SWEEPS):
            mean = self.expected * np.outer(levels, trend)
            weight = 1 / (1 + mean / 10)
            limited = np.minimum(cases, 2 * mean + 3) if sweep > 1 else cases
            axis = sweep % 2
            ratio = ((weight * limited).sum(axis) + 0.5) / ((weight * mean).sum(axis) + 0.5)
            levels, trend = (levels * ratio, trend) if axis else (levels, trend * ratio)
        middle = np.median(levels[self.usable.any(axis=1)])
        return np.log(levels / middle) * self.usable.any(axis=1), np.log(trend * middle)

    def linearise(self, log_rate: Floats, dispersion: Floats | float = 1.0) -> "Curves":
        """Return a normal approximation to each count's likelihood, taken about `log_rate`.

        The counts' variance is `dispersion` times their mean. That affects only the corrections for
        small counts, and the caller has to allow for the extra variance itself.
        """
        log_mean = np.clip(self.log_expected + log_rate, -50, 50)
        mean = np.exp(log_mean)
        slope = self.least - mean
        height = self._saturated - self.least * log_mean + mean
        cells = self._ranged
        if cells.any():
            slope[cells], height[cells] = _of_ranges(
                self.least[cells], self.most[cells], mean[cells]
            )
        # Near the peak, slope and height are lost to rounding, so their limit is used instead.
        clear = np.where(cells, height > 0, slope**2 > 1e-3 * mean**2 * (self.least > 0))
        near = np.where(cells, 0, mean + slope / 3)
        precision = np.divide(slope**2, 2 * height, out=near, where=clear)

        shortfall, deviance = _small_count_terms(log_mean - np.log(dispersion))
        precision = (precision + dispersion * shortfall * ~cells) * self.usable
        step = np.divide(slope, precision, out=np.zeros(slope.shape), where=precision > 0)
        cell_df = np.where(cells, slope * step / dispersion, deviance)
        return Curves(log_rate + step, precision, ((1 - cell_df) * (precision > 0)).sum(axis=1))

    @cached_property
    def _saturated(self) -> Floats:
        return xlogy(self.least, self.least) - self.least


@dataclass(frozen=True)
class Curves:
    """Normal approximations that treat each count as an observation of its log rate.

    Each curve has a `centre` and a `precision`. It has the slope that the Poisson log likelihood
    has at a reference rate, and its peak is as far above its value there. A count's evidence
    against that rate is thus right far into the tail, as it would not be had the curvature been
    matched.

    A small count says less about the dispersion than a normal observation does. `lost_df` is how
    many degrees of freedom each area lacks for that reason (Efron, 1986).
    """

    centre: Floats
    precision: Floats
    lost_df: Floats

    @cached_property
    def variance(self) -> Floats:
        return 1 / np.maximum(self.precision, 1e-15)


_LOG_MEANS = np.linspace(-14, 4, 145)


@cache
def _small_count_tables() -> Floats:
    """Tabulate two corrections for small counts, at each Poisson mean in _LOG_MEANS.

    The first is how far the curves' average precision falls short of the mean. That would pass for
    extra noise if it were not made up. The second is the curves' mean squared standardised
    residual, once it has been.
    """
    mean, cases = np.exp(_LOG_MEANS)[:, None] * (1 + 1e-4), np.arange(150)
    chance = np.exp(xlogy(cases, mean) - mean - gammaln(cases + 1))
    precision = (cases - mean) ** 2 / (2 * (xlogy(cases, cases / mean) - cases + mean))
    shortfall = mean - (chance * precision).sum(axis=1, keepdims=True)
    squares = (chance * (cases - mean) ** 2 / (precision + shortfall)).sum(axis=1)
    return np.array([shortfall[:, 0], squares])


def _small_count_terms(log_mean: Floats) -> tuple[Floats, Floats]:
    """Interpolate both corrections of `_small_count_tables` at these log means."""
    shortfall, squares = _small_count_tables()
    return (
        np.interp(log_mean, _LOG_MEANS, shortfall, left=0),
        np.interp(log_mean, _LOG_MEANS, squares),
    )


def _of_ranges(least: Floats, most: Floats, mean: Floats) -> tuple[Floats, Floats]:
    """Return the slope and the height of the log likelihood of counts known only as ranges.

    The slope is in the log mean, at `mean`. The height is how far the peak lies above the value
    there.
    """
    cases = least[:, None] + np.arange((most - least).max() + 1)
    constant = np.where(cases <= most[:, None], -gammaln(cases + 1), -np.inf)

    def weigh(mean: Floats) -> tuple[Floats, Floats]:
        """Return each range's log probability, and the mean count given that it is in range."""
        log_mass = constant + cases * np.log(mean)[:, None]
        top = log_mass.max(axis=1)
        mass = np.exp(log_mass - top[:, None])
        total = mass.sum(axis=1)
        return top + np.log(total) - mean, (mass * cases).sum(axis=1) / total

    log_chance, completed = weigh(mean)
    likeliest = np.exp((gammaln(most + 1) - gammaln(np.maximum(least, 1))) / (most - least + 1))
    height = np.where(least > 0, weigh(likeliest)[0], 0) - log_chance
    return completed - mean, np.where(height > 1e-9, height, 0)
