"""Fit the joint model, which docs/joint.md defines.

A cell is one area in one period. Its log rate, relative to its expected count, is modelled as

    trend + covariates + regional drift + own level and seasons + own drift + noise + episodes

Regional drift is a regression on the mean residuals of the areas one and two steps away, and an
area's own drift is AR(1). An episode is a step or a ramp over a run of periods. An area may have
one alone, or share it with nearby areas (a cluster) or with areas anywhere (a cohort). Each area
has a lognormal multiplier of its variances, which is its volatility.

Each count's likelihood is replaced by a Gaussian approximation (a "curve"), so that an area's own
unknowns can be integrated out. To "weigh" an area is to do that, which gives its posterior and its
evidence, or marginal likelihood.

The fit is a fixed-point iteration. Each round weighs every area, given the other areas, and then
updates each block of the parameters that the areas share. The trend, the effects and the variances
take Newton steps on the areas' summed log evidence, and the episodes' rates take steps of EM. The
odds from clusters and cohorts are computed afresh from the other areas' evidence. No single
objective is evaluated, or sure to rise: the fit ends when the parameters stop moving.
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
# The rounds in which clusters and cohorts are first sought, and volatilities first estimated.
# Sharing starts first, or areas that share several episodes would get a high volatility instead.
_SHARING_FROM, _VOLATILITY_FROM = 2, 4
# The number of quadrature points for each area's volatility.
_GRID_POINTS = 5
# A cell's departure counts as huge beyond this many standard errors.
_HUGE_Z = 10
# The convergence tolerance for an update, in standard errors. Above 3,000 cells it grows as the
# standard errors shrink, so that a large table is not held to a finer absolute tolerance.
_TOLERANCE = 0.4
# The limit on areas × candidate episodes in one call of the kernel.
_BATCH = 8_000_000
# Fewer cells than this are not worth a thread.
_THREAD_CELLS = 5_000


class Fit:
    """The joint model's fit to one panel. It holds starting values until `run` is called.

    The parameters that the areas share are in `trend`, `predictors` (the covariates' effects and
    the neighbours' weights), `variances` and `rates` (how common each episode is). `catalogue`
    lists the possible episodes, and `sharing` has the prior odds that clusters and cohorts add to
    them. `no_shared_odds` is a matrix of the same shape that adds nothing.

    Each area's own estimates are in `own` (its level and seasons), `drift` and `volatility`.
    `weighed` has the areas' posteriors from the latest round. `extra_drift` is the variance that is
    added to an area's drift because its neighbours show the regional drift only in part.

    `known` marks the areas that have any usable count. `rounds` counts the rounds so far, and
    `settled` says whether the fit has converged.
    """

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
        # Each area's fitted episodes without the odds from clusters and cohorts.
        self._departure_alone: Floats | None = None
        self.rounds, self.settled = 0, False
        # These have an entry for each field of Variances.
        self._damping: Floats = np.ones(5)
        self._last_step: Floats = np.zeros(5)

    def run(self) -> None:
        """Update the parameters in rounds until they converge, or until MAX_ROUNDS have passed.

        Clusters and cohorts are costly to find, so they are updated at widening intervals, and
        after any round whose steps were small. The fit has converged only if the steps are also
        small in a round that updates them.
        """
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
        """Return the part of each cell's log rate due to the trend, covariates and neighbours."""
        return self.trend.values + self.predictors.effects @ self.predictors.series

    @property
    def ordinary(self) -> Floats:
        """Return each cell's fitted log rate without its noise and its episodes."""
        return self.offset + self.own.fitted + self.drift

    def linearise(self, departure: Floats | float = 0) -> Curves:
        """Return normal approximations to the counts' likelihoods, and update the cells' noise.

        Each approximation is taken about a reference log rate, which is the ordinary one plus a
        departure plus the cell's likeliest noise. The departure is the one given or the part of a
        fitted episode beyond `_HUGE_Z` standard errors, whichever is further from zero. Each call
        moves the noise one step towards its mode, so two calls do not give quite the same curves.
        """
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
        """Return the covariance of each area's ordinary log rates, at its median volatility."""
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
        """Return `n_points` quadrature points for each area's log volatility."""
        return self.volatility.grid(self.variances.volatility_sd, n_points)

    def weigh(
        self,
        curves: Curves,
        grid: Grid,
        odds: Floats,
        extra: sparse.csr_array,
        together: bool = False,
    ) -> Weighed:
        """Return each area's posterior and marginal likelihood, given the shared parameters.

        An area's prior odds of each episode are `odds` plus its row of `extra`. Its volatility is
        integrated over `grid`. Set `together` if the result will be pooled with the neighbours' to
        find clusters, which allows for more regional drift. The areas are split into batches, to
        bound the memory and to use the threads.
        """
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
            # Small counts carry fewer degrees of freedom for the dispersion.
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
        """Update every parameter once, and return the longest step in standard errors.

        The odds from clusters and cohorts are updated only if `with_sharing` is set.
        """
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
        # A normal curve is wrong far from the rate about which it is taken, so that reference is
        # moved most of the way to a huge episode. It stays at the ordinary rate for any other
        # episode, whose evidence against that rate has to be exact.
        reach = _HUGE_Z / np.sqrt(curves.precision.clip(1e-9))
        self._reference_shift = weighed.departure - weighed.departure.clip(-reach, reach)
        self.weighed = weighed
        self._update_rates(weighed, background)
        step_length = self._update_variances(curves, weighed, grid, integrated)
        return max(step_length, self._update_means(curves, weighed, background))

    def _update_sharing(self, curves: Curves) -> None:
        """Weigh each area alone, and find the clusters and cohorts that this evidence supports."""
        if self._departure_alone is not None:
            # Remove the regional drift that the shared episodes would predict, so that a cluster
            # which was accepted by chance can be dropped again.
            shared = self.predictors.regional_from(self.weighed.departure - self._departure_alone)
            curves = replace(curves, centre=curves.centre - shared)
        alone = self.weigh(
            curves, self.grid(1), self.rates.odds, self.no_shared_odds, together=True
        )
        self._departure_alone = alone.departure
        factors = self.rates.bayes_factors(alone.chances, self.no_shared_odds)
        self.sharing.update(factors, self.rates.shares)

    def _update_rates(self, weighed: Weighed, background: Background) -> None:
        """Take a step of EM for the rates of lone episodes and of outliers."""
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
        """Update the trend, the predictors' effects, and each area's own terms and drift.

        Return the longer of the effects' step and the trend's, in standard errors.
        """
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
        # The levels give up what the trend's mean gains, so that it is not counted twice.
        own.coefficients[:, 0] -= change.mean()
        self.own = own.without_faint_waves() if self.rounds >= _VOLATILITY_FROM - 1 else own
        self.trend, self.drift = trend, weighed.drift
        # The trend's mean is confounded with the levels, so its step is measured in differences.
        steps = np.diff(change) ** 2 * np.minimum(precision[1:], precision[:-1]) / 2
        return max(step_length, float(np.sqrt(steps.mean())))

    def _update_variances(
        self, curves: Curves, weighed: Weighed, grid: Grid, integrated: bool
    ) -> float:
        """Take a damped Newton step for the variances, and return its length in standard errors.

        The SD of the log volatilities is held fixed until they are being `integrated` out.
        """
        variances = self.variances
        gradient = variances.gradient(weighed, curves, grid.points, self.extra_drift)
        gradient[-1] *= integrated
        information = variances.information(curves, self.volatility.median, integrated)
        step = variances.step(gradient, information)
        if self.rounds > _VOLATILITY_FROM:
            # A marginal episode can come and go, so damp any parameter that oscillates with it.
            reversed_sign = step * self._last_step < 0
            self._damping = np.minimum(self._damping * np.where(reversed_sign, 0.6, 1.2), 1)
        self._last_step, step = step, step * self._damping
        self.variances = variances.moved(step)
        self.volatility = self.volatility.with_prior_sd(
            self.variances.volatility_sd, variances.volatility_sd
        )
        return float(np.sqrt(abs(step @ gradient)))
