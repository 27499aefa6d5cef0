"""Run the monitor's Kalman filters, through fortran/forecast.f90 or its twin in NumPy."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, softmax, xlogy

from offtrend.core.types import Floats
from offtrend.kernels.library import doubles
from offtrend.kernels.signatures import Routine, Size, reals

_OUTLYING, _RESIDUAL_DECAY, _CHANGE_THRESHOLD = 3, 0.9, 16
_TREND_PRIOR, _DISPERSION_PRIOR, _SMALL = 2, 10, 1e-12

_CELLS, _STATES = ("n_periods", "n_areas"), ("n_periods", "n_states")
_FORECAST_CELLS = Routine(
    "forecast_cells",
    n_periods=Size(),
    n_areas=Size(),
    n_covariates=Size(least=0),
    n_states=Size(),
    least=reals(*_CELLS, least=-1, most=1e15),
    most=reals(*_CELLS, least=-1, most=1e15),
    offset=reals(*_CELLS, least=-1e4, most=1e4),
    learn=reals(*_CELLS, least=0, most=1),
    exposure_variance=reals(*_CELLS, least=0, most=1e4),
    covariates=reals(*_CELLS, "n_covariates", least=-1e30, most=1e30),
    design=reals(*_STATES, least=-1e4, most=1e4),
    decay=reals(*_STATES, least=0, most=1),
    steps=reals(*_STATES, least=0, most=1e4),
    initial=reals("n_states", least=0, most=1e4),
    cells=reals(4, *_CELLS, output=True),
    log_likelihood=reals("n_periods", output=True),
)


@dataclass(frozen=True)
class Observations:
    """The counts that the filters are to forecast, with their exposures, as periods × areas.

    A count lies from `least` to `most`, which are equal if it is exact and -1 if it is missing.
    `offset` is the log of its exposure, and `learn` is 1 where the filter may learn from it. The
    `covariates` are on a third axis, and their effects have a standard normal prior.
    `exposure_variance` is the exposure's relative variance, which is zero unless the count is still
    incomplete.
    """

    least: Floats
    most: Floats
    offset: Floats
    learn: Floats
    covariates: Floats
    exposure_variance: Floats


@dataclass(frozen=True)
class States:
    """The state-space model of an area's log rate, which is the same for every area.

    The first three arrays are periods × states. The log rate is the sum of the states times their
    `design`. In each period a state is multiplied by its `decay`, and takes a random step whose
    variance is in `steps`. All states start at zero, with the `initial` variances, and the first is
    the level.
    """

    design: Floats
    decay: Floats
    steps: Floats
    initial: Floats


@dataclass(frozen=True)
class Forecast:
    """The one-step-ahead forecast of each count, as periods × areas.

    `mean` and `variance` are those of a negative binomial distribution, and `freedom` is the
    degrees of freedom with which that variance is known. `own_mean` is the mean without the common
    trend. `log_likelihood` has one value for each period, which says how well its counts were
    forecast.
    """

    mean: Floats
    variance: Floats
    freedom: Floats
    own_mean: Floats
    log_likelihood: Floats


def forecast_cells(data: Observations, states: States) -> Forecast:
    """Forecast each count from its area's earlier counts and the other areas' present ones."""
    cells, log_likelihood = np.empty((4, *data.least.shape)), np.empty(len(data.least))
    given = {name: doubles(values) for name, values in (vars(data) | vars(states)).items()}
    if not _FORECAST_CELLS.run(**given, cells=cells, log_likelihood=log_likelihood):
        twin = _Twin(data, states)
        for period in range(len(data.least)):
            cells[:, period], log_likelihood[period] = twin.advance(period)
    return Forecast(cells[0], cells[1], cells[2], cells[3], log_likelihood)


class _Twin:
    """The NumPy version of fortran/forecast.f90, which advances all the areas' filters at once.

    The Fortran explains each step.
    """

    def __init__(self, data: Observations, states: States) -> None:
        self.data, self.states = data, states
        (_, n_areas, n_covariates), n_states = data.covariates.shape, len(states.initial)
        self.state: Floats = np.zeros((n_areas, n_states))
        self.covariance = np.tile(np.diag(states.initial), (n_areas, 1, 1))
        self.covariate_states = np.zeros((n_areas, n_covariates, n_states))
        self.effects, self.effect_covariance = np.zeros(n_covariates), np.eye(n_covariates)
        self.sums, self.pooled, self.residual_sum = (
            np.zeros((3, n_areas)),
            np.zeros(5),
            np.zeros(n_areas),
        )
        self.recent_trend: float = 1.0

    def advance(self, period: int) -> tuple[list[Floats], float]:
        """Forecast one period and then learn from its counts.

        Return the first four arrays of a `Forecast` for that period, and its log likelihood.
        """
        data, design, decay = self.data, self.states.design[period], self.states.decay[period]
        self.state, self.covariate_states = self.state * decay, self.covariate_states * decay
        self.covariance = self.covariance * np.outer(decay, decay) + np.diag(
            self.states.steps[period]
        )
        cross_covariance = self.covariance @ design
        covariate_residual, state_variance = (
            data.covariates[period] - self.covariate_states @ design,
            cross_covariance @ design,
        )
        state_variance = state_variance.clip(_SMALL)
        own_mean = np.exp(
            (data.offset[period] + covariate_residual @ self.effects + self.state @ design).clip(
                -40, 40
            )
        )
        least, most, exposure_variance = (
            data.least[period],
            data.most[period],
            data.exposure_variance[period],
        )
        count = _imputed_count(least, most, own_mean * self.recent_trend)
        line, usual = self._dispersion_line()
        scale = (_DISPERSION_PRIOR / 2 + usual * self.sums[2]) / (
            _DISPERSION_PRIOR / 2 + usual**2 * self.sums[0]
        )

        mean, shared_variance = (
            own_mean,
            np.einsum(
                "ak,kj,aj->a", covariate_residual, self.effect_covariance, covariate_residual
            ),
        )
        if len(own_mean) > 1:
            dispersion = (scale * (line[0] + line[1] * own_mean * self.recent_trend)).clip(1)
            precision = (count >= 0) / (
                dispersion + (state_variance + exposure_variance) * own_mean * self.recent_trend
            )
            mean, trend_variance = self._with_trend(count, own_mean, precision)
            shared_variance += trend_variance
        mean = mean.clip(_SMALL)
        dispersion = (scale * (line[0] + line[1] * mean)).clip(1)
        variance = mean * (
            dispersion + mean * (state_variance + shared_variance + exposure_variance)
        )
        alone = 2 * self.sums[0] * usual**2
        shared = 2 * np.dot([line[0] ** 2, 2 * line[0] * line[1], line[1] ** 2], self.pooled[:3])
        freedom = alone + 1 / (1 / _DISPERSION_PRIOR + 1 / (6 + (shared - alone).clip(0)))
        freedom *= np.minimum(variance / (mean * dispersion), 3) ** 2

        learns = (count >= 0) & (data.learn[period] > 0)
        cases, exact = count.clip(0), learns & (least >= most)
        shape = mean**2 / np.maximum(variance - mean, 1e-7 * mean**2)
        log_probability = gammaln(cases + shape) - gammaln(shape) - gammaln(cases + 1)
        log_probability += cases * np.log(mean / (mean + shape)) - shape * np.log1p(mean / shape)
        half_deviance = xlogy(cases, cases / mean) - (cases + shape) * np.log(
            (cases + shape) / (mean + shape)
        )
        z = np.sign(cases - mean) * np.sqrt(2 * half_deviance.clip(0))
        square = ((cases - mean) ** 2 / variance).clip(
            max=np.where(np.abs(z) > _OUTLYING, 4, np.inf)
        )
        self._learn_dispersion(period, square, mean, variance, dispersion, exact)
        self._update(
            cases,
            mean,
            z,
            (dispersion + exposure_variance * mean) / state_variance,
            cross_covariance / state_variance[:, None],
            state_variance,
            covariate_residual,
            learns,
        )
        floor = -7 - 0.75 * np.log1p(cases)
        return [mean, variance, freedom, own_mean], np.maximum(log_probability, floor)[exact].sum()

    def _with_trend(
        self, count: Floats, own_mean: Floats, precision: Floats
    ) -> tuple[Floats, Floats]:
        """Return each area's mean times the other areas' trend, and the log trend's variance.

        This also moves `recent_trend` halfway to the trend of all the areas in this period.
        """
        weight = precision
        for remaining in range(8, -1, -1):
            top, bottom = (
                _TREND_PRIOR + weight @ count,
                _TREND_PRIOR / self.recent_trend + weight @ own_mean,
            )
            mean = own_mean * top / bottom
            huber_limit = 2 * np.sqrt(mean / precision.clip(_SMALL)) + 1.5
            if remaining:
                weight = precision * np.minimum(1, huber_limit / np.abs(count - mean).clip(_SMALL))
        self.recent_trend = float(self.recent_trend + top / bottom) / 2
        cases = (top - weight * count).clip(_TREND_PRIOR)
        return own_mean * cases / (bottom - weight * own_mean).clip(_SMALL), 1 / cases

    def _dispersion_line(self) -> tuple[list[float], Floats]:
        """Return the shared line of dispersion on mean, and its value at each area's usual mean."""
        n, x, xx, y, xy = self.pooled + np.array([0.1, 0, 100, 0.2, 2])
        slope = max((n * xy - x * y) / max(n * xx - x**2, _SMALL), 0)
        line = [(y - slope * x) / n, slope]
        line = line if line[0] >= 1 else [1, max((xy - x) / xx, 0)]
        return line, line[0] + line[1] * self.sums[1] / self.sums[0].clip(_SMALL)

    def _learn_dispersion(
        self,
        period: int,
        square: Floats,
        mean: Floats,
        variance: Floats,
        dispersion: Floats,
        exact: np.ndarray,
    ) -> None:
        """Add the `exact` counts' estimates of dispersion to the areas' and the pooled sums."""
        squared_skewness = (2 * variance / mean - 1) ** 2 / variance
        memory = (period + 1) / (period + 2)
        cell_dispersion = dispersion + (square - 1) * variance / mean
        weight = exact * (mean / variance) ** 2 / (2 + 1.5 * squared_skewness)
        terms = weight * np.array(
            [np.ones(len(mean)), mean, mean**2, cell_dispersion, mean * cell_dispersion]
        )
        self.sums = memory * self.sums + terms[[0, 1, 3]]
        self.pooled = memory * self.pooled + terms.sum(axis=1)

    def _update(
        self,
        count: Floats,
        mean: Floats,
        z: Floats,
        prior_cases: Floats,
        direction: Floats,
        state_variance: Floats,
        covariate_residual: Floats,
        learns: np.ndarray,
    ) -> None:
        """Update the states and the covariates' effects with the counts that `learns` marks."""
        robust_count = mean + (count - mean) * (_OUTLYING / np.abs(z).clip(_OUTLYING)) ** 2
        shift = np.log((prior_cases + robust_count) / (prior_cases + mean)) * learns
        gain = (robust_count + mean) / (2 * prior_cases + robust_count + mean) * learns

        self.state += direction * (shift + gain * (covariate_residual @ self.effects))[:, None]
        self.covariate_states += np.einsum("as,a,ak->aks", direction, gain, covariate_residual)
        self.covariance -= np.einsum("as,ar,a->asr", direction, direction, gain * state_variance)
        information = (
            np.linalg.inv(self.effect_covariance)
            + covariate_residual.T * gain / state_variance @ covariate_residual
        )
        self.effect_covariance = np.linalg.inv(information)
        self.effects += self.effect_covariance @ (shift / state_variance @ covariate_residual)

        self.residual_sum[learns] = (
            _RESIDUAL_DECAY * self.residual_sum + z.clip(-_OUTLYING, _OUTLYING)
        )[learns]
        changed = learns & (np.abs(self.residual_sum) > _CHANGE_THRESHOLD) & (mean + count >= 1)
        self.covariance[changed, 0, 0] += np.log((count + 1) / (mean + 1))[changed] ** 2
        self.residual_sum[changed] = 0


def _imputed_count(least: Floats, most: Floats, mean: Floats) -> Floats:
    """Return each Poisson count's mean within its range, or the middle of a range over 50 wide."""
    count, ranged = (least + most) / 2, (most > least) & (most - least <= 50)
    cases = least[ranged, None] + np.arange(51)
    log_mass = cases * np.log(mean[ranged, None]) - gammaln(cases + 1)
    probability = softmax(np.where(cases <= most[ranged, None], log_mass, -np.inf), axis=1)
    count[ranged] = (probability * cases).sum(axis=1)
    return count
