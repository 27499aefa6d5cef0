"""The joint model's kernels against direct calculations, and against their twins."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.special import logsumexp

from offtrend.kernels.areas import Series, weigh_areas
from offtrend.kernels.kalman import solve_series
from offtrend.models.joint.catalogue import Catalogue


def some_series(n_areas, n_periods, seed=1, n_points=1):
    rng = np.random.default_rng(seed)
    shape, volatility = (n_areas, n_periods), rng.lognormal(0, 0.4, (n_areas, n_points))
    return Series(
        response=rng.normal(0, 0.2, shape),
        precision=rng.uniform(20, 60, shape),
        noise=rng.uniform(0.005, 0.02, shape),
        drift=0.01 * volatility,
        correlation=0.7,
        basis=np.array([np.ones(n_periods), np.cos(np.arange(n_periods))]),
        basis_variance=rng.uniform(0.01, 0.2, (n_areas, 2)),
        volatility=volatility,
        log_prior=np.zeros((n_areas, n_points)),
    )


def covariance(series, area=0):
    lags = np.abs(np.subtract.outer(*[np.arange(series.response.shape[1])] * 2))
    return (
        np.diag(1 / series.precision[area] + series.volatility[area, 0] * series.noise[area])
        + series.drift[area, 0] * series.correlation**lags
        + series.basis.T * series.basis_variance[area] @ series.basis
    )


def weigh(series, each, **changes):
    catalogue = Catalogue.of(series.response.shape[1])
    prior = replace(catalogue.prior(np.full(catalogue.axes, float(each))), **changes)
    return weigh_areas(series, prior, sparse.csr_array((len(series.response), prior.odds.size)))


def test_solving_equals_the_inverse_covariance(kernels):
    series = replace(some_series(2, 9), basis_variance=np.zeros((2, 2)))
    weight = 1 / (1 / series.precision + series.volatility * series.noise)
    weight[1, 4] = 0
    solved = solve_series(weight, series.drift[:, 0], 0.7, series.response[:, None])[:, 0]
    assert solved[0] == pytest.approx(np.linalg.solve(covariance(series), series.response[0]))
    seen = np.arange(9) != 4
    others = np.linalg.solve(covariance(series, 1)[seen][:, seen], series.response[1, seen])
    assert solved[1, seen] == pytest.approx(others) and solved[1, 4] == 0


def test_with_no_episodes_the_evidence_and_its_derivatives_are_the_normal_ones(kernels):
    series = some_series(1, 10)

    def log_density(series):
        # The curves are scaled to a peak of 1, not to an area of 1.
        density = stats.multivariate_normal.logpdf(series.response[0], cov=covariance(series))
        return density + np.log(2 * np.pi / series.precision).sum() / 2

    found, step = weigh(series, 0), 1e-6
    assert found.log_weight[0, 0] == pytest.approx(log_density(series))
    nudged = (
        replace(series, noise=series.noise * (1 + step)),
        replace(series, drift=series.drift * (1 + step)),
        replace(series, correlation=0.7 + step),
    )
    slopes = [(log_density(x) - log_density(series)) / step for x in nudged]
    assert found.scores[0, 0] == pytest.approx(slopes, abs=1e-4)
    pull = np.linalg.solve(covariance(series), series.response[0])
    assert found.moments[0, 0] == pytest.approx(series.basis_variance[0] * (series.basis @ pull))


@pytest.mark.parametrize(
    "departure",
    [[0] * 10, [0, 0, 0, 0.8, 0.8, 0, 0, 0, 0, 0], [0, 1.4, 0, 0, 0, 0, 0, -1.1, -1.1, 0]],
    ids=["none", "one", "two"],
)
def test_the_sum_over_episodes_is_near_that_by_enumeration(kernels, departure):
    """Every set of up to two episodes, with their sizes on a grid."""
    series, odds = some_series(1, 10), 1e-4
    series = replace(series, response=series.response + departure)
    edges = np.array([0.3, 1, 2])
    prior = Catalogue.of(10).prior(np.zeros(0))
    found = weigh(series, odds, edges=edges, odds=np.full((len(prior.first), 2, 2), odds))

    sizes = np.arange(0.35, 2, 0.1)
    mass = np.tile(odds * 0.1 / np.where(sizes < 1, 0.7, 1), 2 * len(prior.first))
    episodes = np.einsum("st,k->skt", prior.shapes(10), np.r_[-sizes, sizes]).reshape(-1, 10)
    solved = np.linalg.solve(covariance(series), episodes.T).T
    gram = solved @ episodes.T
    single = np.log(mass) + solved @ series.response[0] - gram.diagonal() / 2
    allowed = np.triu(episodes @ episodes.T >= 0, 1)
    pairs = np.where(allowed, single[:, None] + single - gram, -np.inf)
    evidence = logsumexp([0, logsumexp(single), logsumexp(pairs)])
    in_pair = np.exp(pairs - evidence)
    chance = np.exp(single - evidence) + in_pair.sum(axis=0) + in_pair.sum(axis=1)

    assert found.log_weight[0, 0] - weigh(series, 0).log_weight[0, 0] == pytest.approx(
        evidence, abs=0.05 + 0.02 * evidence
    )
    by_shape = found.chances.toarray().reshape(len(prior.first), -1).sum(axis=1)
    assert by_shape == pytest.approx(chance.reshape(len(prior.first), -1).sum(axis=1), abs=0.04)


def test_the_twin_agrees_on_many_episodes_with_gaps(monkeypatch, kernels):
    series, rng = some_series(12, 30, n_points=3), np.random.default_rng(2)
    catalogue = Catalogue.of(30)
    prior = catalogue.prior(rng.uniform(0, 1e-4, catalogue.axes))
    for area, number in enumerate([0, 1, 2, 4] * 3):
        shapes = prior.shapes(30)[rng.choice(len(prior.first), number)]
        series.response[area] += rng.normal(0, 1.5, number) @ shapes
    series.precision[rng.random(series.precision.shape) < 0.1] = 0
    extra = sparse.csr_array((rng.random((12, prior.odds.size)) < 0.002) * 0.3)

    found = weigh_areas(series, prior, extra)
    monkeypatch.setenv("OFFTREND_KERNELS", "numpy")
    twin = weigh_areas(series, prior, extra)
    assert found.chances.sum() > 10
    for name in ("log_weight", "scores", "series", "moments"):
        assert getattr(found, name) == pytest.approx(getattr(twin, name), rel=2e-3, abs=2e-3), name
    assert abs(found.chances - twin.chances).max() < 2e-3
