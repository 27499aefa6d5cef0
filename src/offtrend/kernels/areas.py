"""Each area's posterior under the joint model, from fortran/areas.f90 or its twin in NumPy."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse
from scipy.special import softmax

from offtrend.core.types import Floats
from offtrend.kernels.episodes import Prior, sum_over_episodes
from offtrend.kernels.kalman import precision_matrix
from offtrend.kernels.library import doubles
from offtrend.kernels.signatures import Routine, Size, Value, integers, reals

_LARGEST = 1e30
_CELLS = ("n_areas", "n_periods")
_WEIGH_AREAS = Routine(
    "weigh_areas",
    n_areas=Size(),
    n_periods=Size(),
    n_basis=Size(),
    n_points=Size(),
    n_shapes=Size(),
    n_bands=Size(),
    n_odds=Size(),
    n_extra=Size(least=0),
    capacity=Size(),
    response=reals(*_CELLS, least=-_LARGEST, most=_LARGEST),
    precision=reals(*_CELLS, least=0, most=_LARGEST),
    noise=reals(*_CELLS, least=0, most=_LARGEST),
    drift=reals("n_areas", "n_points", least=0, most=_LARGEST),
    correlation=Value(float, least=0, most=1),
    basis=reals("n_basis", "n_periods", least=-_LARGEST, most=_LARGEST),
    basis_variance=reals("n_areas", "n_basis", least=1 / _LARGEST, most=_LARGEST),
    volatility=reals("n_areas", "n_points", least=0, most=_LARGEST),
    first=integers("n_shapes", least=0, below="n_periods"),
    last=integers("n_shapes", least=0, below="n_periods"),
    n_steps=Value(int, least=0, most="n_shapes"),
    edges=reals("n_bands+1", least=0, most=_LARGEST),
    odds=reals("n_odds", least=0, most=_LARGEST),
    extra_rows=integers("n_areas+1", least=0, most="n_extra"),
    extra_columns=integers("n_extra", least=0, below="n_odds"),
    extra_odds=reals("n_extra", least=0, most=_LARGEST),
    least_z=Value(float, least=0, most=_LARGEST),
    most_episodes=Value(int, least=0, most="n_periods"),
    log_weight=reals("n_areas", "n_points", output=True),
    scores=reals("n_areas", "n_points", 3, output=True),
    series=reals("n_areas", 4, "n_periods", output=True),
    moments=reals("n_areas", 2, "n_basis", output=True),
    rows=integers("n_areas+1", output=True),
    columns=integers("capacity", output=True),
    chances=reals("capacity", output=True),
)


@dataclass(frozen=True)
class Series:
    """The areas' series of responses, with the normal model that they follow apart from episodes.

    A response's variance is 1 / `precision` plus `noise`. Its mean is an AR(1) drift with this
    `correlation`, plus the terms of `basis`, whose coefficients are normal about zero with
    `basis_variance`.

    `volatility`, `drift` and `log_prior` are areas × points of a grid. At each point the noise is
    multiplied by the volatility, the drift has that variance, and the point has that log prior
    weight.
    """

    response: Floats
    precision: Floats
    noise: Floats
    drift: Floats
    correlation: float
    basis: Floats
    basis_variance: Floats
    volatility: Floats
    log_prior: Floats

    def select(self, areas: slice) -> Self:
        shared = ("correlation", "basis")
        parts = vars(self).items()
        return type(self)(**{name: x if name in shared else x[areas] for name, x in parts})


@dataclass(frozen=True)
class Weighed:
    """Each area's posterior and marginal likelihood. The first axis of every field is the area.

    `log_weight` is the log of each volatility's prior weight times its marginal likelihood.
    `scores` are the derivatives of that in the logs of the noise's and the drift's variances, and
    in the correlation.

    The rest are averaged over the volatilities. `series` holds the four series that the properties
    name. `moments` has the means and mean squares of the basis' coefficients. `chances` has the
    episodes' probabilities, in the order of the prior's odds, without the negligible ones.
    """

    log_weight: Floats
    scores: Floats
    series: Floats
    moments: Floats
    chances: sparse.csr_array

    @classmethod
    def stack(cls, parts: list[Self]) -> Self:
        """Join the results for several batches of areas, in order."""
        names = ("log_weight", "scores", "series", "moments")
        arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
        return cls(**arrays, chances=sparse.vstack([part.chances for part in parts], format="csr"))

    @property
    def departure(self) -> Floats:
        """Return the change in each cell's log rate that the likeliest episodes make."""
        return self.series[:, 0]

    @property
    def drift(self) -> Floats:
        return self.series[:, 1]

    @property
    def noise_score(self) -> Floats:
        """Return the derivative of the log marginal likelihood in each cell's noise variance."""
        return self.series[:, 2]

    @property
    def residual(self) -> Floats:
        """Return each cell's standardised residual from what the area's other cells predict."""
        return self.series[:, 3]


def weigh_areas(series: Series, prior: Prior, extra: sparse.csr_array) -> Weighed:
    """Return each area's posterior, summed over its episodes, drift, basis and volatility.

    `extra` has a row for each area, which is added to the prior odds of its episodes. NumPy does
    the work if the Fortran library is not available.
    """
    n_areas, n_points = series.volatility.shape
    if (prior.first > prior.last).any() or (np.diff(prior.edges) <= 0).any():
        raise ValueError("A shape must end after it starts, and so must a band of sizes.")
    if prior.odds.shape != (len(prior.first), 2, len(prior.edges) - 1):
        raise ValueError("The odds must be by shape, direction and band.")
    given = {name: x for name, x in vars(series).items() if name != "log_prior"}
    out = {
        "log_weight": np.array(series.log_prior, dtype=float, order="C"),
        "scores": np.empty((n_areas, n_points, 3)),
        "series": np.empty((n_areas, 4, series.response.shape[1])),
        "moments": np.empty((n_areas, 2, len(series.basis))),
    }
    # Pages of memory that the kernel never writes to cost nothing.
    rows, columns = np.empty(n_areas + 1, np.int64), np.empty(n_areas * prior.odds.size, np.int64)
    chances = np.empty(len(columns))
    if _WEIGH_AREAS.run(
        **{name: doubles(x) if np.ndim(x) else float(x) for name, x in given.items()},
        **vars(prior) | {"odds": doubles(prior.odds).ravel()},
        extra_rows=extra.indptr.astype(np.int64),
        extra_columns=extra.indices.astype(np.int64),
        extra_odds=extra.data,
        **out,
        rows=rows,
        columns=columns,
        chances=chances,
    ):
        found = (chances[: rows[-1]].copy(), columns[: rows[-1]].copy(), rows)
        return Weighed(**out, chances=sparse.csr_array(found, extra.shape))
    return _weigh_areas_numpy(series, prior, extra)


def _weigh_areas_numpy(series: Series, prior: Prior, extra: sparse.csr_array) -> Weighed:
    """Compute the same result as the Fortran kernel, with dense matrices."""
    shapes = prior.shapes(series.response.shape[1])
    parts = []
    for area in range(len(series.response)):
        own = replace(prior, odds=prior.odds + extra[[area]].toarray().reshape(prior.odds.shape))
        points = range(series.volatility.shape[1])
        found = (_weigh_point(series, area, point, shapes, own) for point in points)
        log_weight, scores, *means = map(np.array, zip(*found, strict=True))
        by_period, moments, chances = (np.tensordot(softmax(log_weight), x, 1) for x in means)
        chances = chances * (chances > np.minimum(own.odds / 2, 1e-3))
        row = sparse.csr_array(chances.reshape(1, -1))
        parts.append(Weighed(log_weight[None], scores[None], by_period[None], moments[None], row))
    return Weighed.stack(parts)


def _weigh_point(
    series: Series, area: int, point: int, shapes: Floats, prior: Prior
) -> tuple[float, list[float], list[Floats], list[Floats], Floats]:
    """Return one area's results at one volatility, in the order of the fields of `Weighed`."""
    response, precision, basis = series.response[area], series.precision[area], series.basis
    volatility, variance = series.volatility[area, point], series.basis_variance[area]
    inflation, rho = 1 + volatility * series.noise[area] * precision, series.correlation
    lags = np.abs(np.subtract.outer(*[np.arange(len(response))] * 2))
    drift = series.drift[area, point] * rho**lags
    by_rho = series.drift[area, point] * lags * rho ** (lags - 1).clip(0)
    inverse, log_determinant = precision_matrix(
        precision / inflation, drift + basis.T * variance @ basis
    )
    log_weight = series.log_prior[area, point] - np.log(inflation).sum() / 2
    log_weight -= (response @ inverse @ response + log_determinant) / 2
    gain, chances, inverse = sum_over_episodes(response, inverse, shapes, prior)

    weighted_residual = inverse @ response
    by_covariance = (np.outer(weighted_residual, weighted_residual) - inverse) / 2
    by_noise = volatility * by_covariance.diagonal()
    scores = [by_noise @ series.noise[area], *(np.vdot(by_covariance, x) for x in (drift, by_rho))]
    means = variance * (basis @ weighted_residual)
    squares = means**2 + variance - variance**2 * (basis @ inverse * basis).sum(axis=1)
    noise = np.divide(
        weighted_residual * inflation,
        precision,
        out=np.zeros(len(weighted_residual)),
        where=precision > 0,
    )
    departure = (response - drift @ weighted_residual - means @ basis - noise) * (precision > 0)
    residual = weighted_residual / np.sqrt(inverse.diagonal().clip(1e-9))
    by_period = [departure, drift @ weighted_residual, by_noise, residual]
    return log_weight + gain, scores, by_period, [means, squares], chances
