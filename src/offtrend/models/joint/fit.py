"""Fit the joint model, which docs/joint.md defines.

The fit is a fixed-point iteration. Each round sums out every area's own unknowns, given the other
areas, and then updates each block of the parameters that the areas share. The trend, the effects
and the variances take Newton steps on the areas' summed log evidence, and the episodes' rates take
steps of EM. The odds from clusters and cohorts are computed afresh from the other areas' evidence.
No single objective is evaluated, or sure to rise: the fit ends when the parameters stop moving.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from offtrend.core.context import Context
from offtrend.core.panel import Panel
from offtrend.core.types import Booleans, Floats
from offtrend.kernels.areas import Series, Weighed, weigh_areas
from offtrend.models.joint.background import Background
from offtrend.models.joint.catalogue import Catalogue
from offtrend.models.joint.counts import Counts, Curves
from offtrend.models.joint.own_terms import OwnTerms
from offtrend.models.joint.predictors import Predictors
from offtrend.models.joint.rates import Rates, student_tails
from offtrend.models.joint.sharing import Sharing
from offtrend.models.joint.trend import Trend
from offtrend.models.joint.variances import Variances
from offtrend.models.joint.volatility import Grid, Volatility

MAX_ROUNDS = 60
# Events are first sought in this round, and volatilities set free in this one. The other way round,
# areas that share several episodes would be written off as erratic before any was recognised.
_SHARING_FROM, _VOLATILITY_FROM = 2, 4
_GRID_POINTS = 5
# A cell's departure is beyond doubt at this many standard errors.
_HUGE_Z = 10
# In standard errors, for a table of 3,000 cells.
_TOLERANCE = 0.4
# The most episodes, over all its areas, that one call of the kernel has room for.
_BATCH = 8_000_000
# Fewer cells than this are not worth a thread.
_THREAD_CELLS = 5_000


class Fit:
    """The shared parameters as they stand, and the areas' posteriors given them."""

    def __init__(
        self, panel: Panel, catalogue: Catalogue, cycles: tuple[float, ...], context: Context
    ) -> None:
        self.counts, self.catalogue, self._context = Counts.of(panel), catalogue, context
        self.known: Booleans = np.asarray(self.counts.usable.any(axis=1))
        levels, trend = self.counts.margins()
        self.trend, self.own = Trend(trend), OwnTerms.start(levels, len(trend), cycles)
        self.predictors = Predictors(panel, self.counts.usable)
        self.variances, self.rates = Variances(), Rates.start(catalogue)
        self.volatility = Volatility(
            np.zeros(len(levels)), np.full(len(levels), self.variances.volatility_sd)
        )
        self.sharing = Sharing(panel, catalogue, self.known)
        self.no_shared_odds = self.sharing.odds
        self.drift: Floats = np.zeros(panel.counts.shape)
        self._noise: Floats = np.zeros(panel.counts.shape)
        self._reference_shift: Floats = np.zeros(panel.counts.shape)
        self.weighed: Weighed
        self.extra_drift: Floats = np.zeros(len(levels))
        self._departure_alone: Floats | None = None
        self.rounds, self.settled = 0, False
        self._damping: Floats = np.ones(5)
        self._last_step: Floats = np.zeros(5)

    def run(self) -> None:
        """Events are costly to weigh, so it is done at widening intervals, and at the end."""
        due, steps_small = _SHARING_FROM, False
        while self.rounds < MAX_ROUNDS and not self.settled:
            with_sharing = self.rounds == due or steps_small
            if with_sharing:
                due = self.rounds + 1 + self.rounds // 3
            step_length = self._round(with_sharing)
            self.rounds += 1
            limit = _TOLERANCE * max(1, np.sqrt(self.counts.usable.sum() / 3000))
            steps_small = self.rounds > _VOLATILITY_FROM + 1 and step_length < limit
            self.settled = steps_small and with_sharing

    @property
    def offset(self) -> Floats:
        """What the other areas and the covariates say of each log rate."""
        return self.trend.values + self.predictors.effects @ self.predictors.series

    @property
    def ordinary(self) -> Floats:
        """Each log rate but for its noise and episodes."""
        return self.offset + self.own.fitted + self.drift

    def linearise(self, departure: Floats | float = 0) -> Curves:
        """The counts' curves, about the ordinary rate, this `departure` and the likeliest noise."""
        counts, volatility, ordinary = self.counts, self.volatility.median[:, None], self.ordinary
        departure = np.where(
            np.abs(departure) > np.abs(self._reference_shift), departure, self._reference_shift
        )
        smooth = ordinary + counts.within_reach(ordinary, departure)
        dispersion = self.variances.dispersion(volatility)
        curves = counts.linearise(smooth + self._noise, dispersion)
        self._noise = self.variances.likeliest_noise(counts, curves, smooth, volatility)
        return counts.linearise(smooth + self._noise, dispersion)

    def background(self, curves: Curves) -> Background:
        volatility = self.volatility.median
        noise = volatility[:, None] * self.variances.cell_noise(curves)
        return Background(
            curves.precision / (1 + curves.precision * noise),
            self.variances.drift_at(volatility) + self.extra_drift,
            self.variances.correlation,
            self.own.basis,
            self.own.variance,
        )

    def grid(self, n_points: int) -> Grid:
        return self.volatility.grid(self.variances.volatility_sd, n_points)

    def weigh(
        self,
        curves: Curves,
        grid: Grid,
        odds: Floats,
        extra: sparse.csr_array,
        together: bool = False,
    ) -> Weighed:
        """Each area's posterior, if its episodes have these `odds` and its row of `extra`."""
        variances, volatility = self.variances, np.exp(grid.points)
        extra_drift = self.predictors.extra_drift(together) if together else self.extra_drift
        series = Series(
            curves.centre - self.offset,
            curves.precision,
            variances.cell_noise(curves),
            variances.drift_at(volatility) + extra_drift[:, None],
            variances.correlation,
            self.own.basis,
            self.own.variance,
            volatility,
            grid.log_prior + curves.lost_df[:, None] / 2 * np.log(variances.dispersion(volatility)),
        )
        prior, n_areas = self.catalogue.prior(odds), len(volatility)
        each = max(-(-n_areas // self._context.threads), _THREAD_CELLS // self.catalogue.n_periods)
        size = max(min(_BATCH // odds.size, each), 1)
        if size >= n_areas:
            return weigh_areas(series, prior, extra)
        batches = [slice(start, start + size) for start in range(0, n_areas, size)]
        return Weighed.stack(
            self._context.map(lambda x: weigh_areas(series.select(x), prior, extra[x]), batches)
        )

    def _round(self, with_sharing: bool) -> float:
        """Returns the longest step that it took, in standard errors."""
        curves, rates = self.linearise(), self.rates
        if with_sharing:
            self._update_sharing(curves)
        integrated = self.rounds >= _VOLATILITY_FROM
        grid = self.grid(_GRID_POINTS if integrated else 1)
        weighed = self.weigh(curves, grid, rates.odds, self.sharing.odds)
        if integrated:
            prior_sd, n_periods = self.variances.volatility_sd, self.catalogue.n_periods
            self.volatility = Volatility.of(grid, weighed.log_weight, prior_sd, n_periods)

        background = self.background(curves)
        # A curve is wrong far from its reference, so the reference follows a huge episode most of
        # the way. It stays put for any other, whose evidence has to be exact.
        reach = _HUGE_Z / np.sqrt(curves.precision.clip(1e-9))
        self._reference_shift = weighed.departure - weighed.departure.clip(-reach, reach)
        self.weighed = weighed
        self._update_rates(weighed, background)
        step_length = self._update_variances(curves, weighed, grid, integrated)
        return max(step_length, self._update_means(curves, weighed, background))

    def _update_sharing(self, curves: Curves) -> None:
        if self._departure_alone is not None:
            # An event has to stand out from regional drift that includes it, or one that was
            # accepted by chance would never be given up.
            shared = self.predictors.regional_from(self.weighed.departure - self._departure_alone)
            curves = replace(curves, centre=curves.centre - shared)
        alone = self.weigh(
            curves, self.grid(1), self.rates.odds, self.no_shared_odds, together=True
        )
        self._departure_alone = alone.departure
        factors = self.rates.bayes_factors(alone.chances, self.no_shared_odds)
        self.sharing.update(factors, self.rates.shares)

    def _update_rates(self, weighed: Weighed, background: Background) -> None:
        variances = self.variances
        typical = np.median(1 / background.weight[background.weight > 0])
        total_sd = np.sqrt(typical + variances.drift * (1 - variances.correlation))
        self.rates = self.rates.updated(
            self.catalogue,
            self.rates.bayes_factors(weighed.chances, self.sharing.odds),
            self.known.sum(),
            student_tails(self.catalogue, np.sqrt(variances.noise), total_sd),
        )

    def _update_means(self, curves: Curves, weighed: Weighed, background: Background) -> float:
        predictors, weight = self.predictors, background.weight
        residuals = (curves.centre - self.offset - weighed.departure) * (weight > 0)
        solved = background.solve(np.concatenate([residuals[:, None], predictors.series], axis=1))
        own = self.own.updated(weighed.moments, self.known)
        local = residuals + predictors.regional - own.fitted
        step_length = predictors.step(solved[:, 1:], residuals)
        predictors.update_rings(local, weight / (1 + weight * background.drift[:, None]))
        self.extra_drift = predictors.extra_drift()

        pooled = background.pooled(self.known)
        trend = self.trend.updated(solved[:, 0].sum(axis=0), pooled)
        change, precision = trend.values - self.trend.values, pooled.weight[0]
        own.coefficients[:, 0] -= change.mean()
        self.own = own.without_faint_waves() if self.rounds >= _VOLATILITY_FROM - 1 else own
        self.trend, self.drift = trend, weighed.drift
        steps = np.diff(change) ** 2 * np.minimum(precision[1:], precision[:-1]) / 2
        return max(step_length, float(np.sqrt(steps.mean())))

    def _update_variances(
        self, curves: Curves, weighed: Weighed, grid: Grid, integrated: bool
    ) -> float:
        variances = self.variances
        gradient = variances.gradient(weighed, curves, grid.points, self.extra_drift)
        gradient[-1] *= integrated
        information = variances.information(curves, self.volatility.median, integrated)
        step = variances.step(gradient, information)
        if self.rounds > _VOLATILITY_FROM:
            # An episode at the margin can come and go, and swing the variances with it.
            reversed_sign = step * self._last_step < 0
            self._damping = np.minimum(self._damping * np.where(reversed_sign, 0.6, 1.2), 1)
        self._last_step, step = step, step * self._damping
        self.variances = variances.moved(step)
        self.volatility = self.volatility.with_prior_sd(
            self.variances.volatility_sd, variances.volatility_sd
        )
        return float(np.sqrt(abs(step @ gradient)))
