"""The joint model's parts against direct calculations."""

import re
from dataclasses import replace

import numpy as np
import pytest
from helpers import ROOT, island, panel_of, simulated
from scipy import sparse, stats

from offtrend.core.context import Context
from offtrend.models.joint import constants
from offtrend.models.joint.background import Background
from offtrend.models.joint.catalogue import RAMP, Catalogue
from offtrend.models.joint.checks import predictive_checks
from offtrend.models.joint.clusters import Windows, cluster_odds
from offtrend.models.joint.counts import Counts
from offtrend.models.joint.fit import Fit
from offtrend.models.joint.trend import Trend


@pytest.mark.parametrize(("least", "most"), [(0, 0), (9, 9), (80, 80), (0, 9), (50, 70)])
def test_a_curve_has_the_slope_and_the_height_of_its_likelihood(least, most):
    def log_likelihood(mean):
        return np.log(stats.poisson.pmf(np.arange(least, most + 1)[:, None], mean).sum(axis=0))

    curves = Counts(*np.array([least, most, 30.0])[:, None, None]).linearise(np.zeros((1, 1)))
    centre, precision = curves.centre.item(), curves.precision.item()
    slope = np.diff(log_likelihood(30 * np.exp([-1e-5, 1e-5]))).item() / 2e-5
    height = log_likelihood(np.geomspace(1e-6, 100, 20_000)[-3000 * bool(least) :]).max()
    assert precision * centre == pytest.approx(slope)
    assert precision * centre**2 / 2 == pytest.approx(height - log_likelihood(30).item(), rel=0.01)


@pytest.mark.parametrize("n_periods", [3, 4, 8, 15, 61, 520])
def test_the_catalogue_lists_each_change_once_and_grows_with_the_periods(n_periods):
    catalogue = Catalogue.of(n_periods)
    steps = catalogue.form != RAMP
    spans = list(zip(catalogue.first[steps], catalogue.last[steps], strict=True))
    assert len(set(spans)) == len(spans) and len(catalogue.first) < 10.5 * n_periods
    for change in range(1, n_periods):
        assert (0, change - 1) in spans or (change, n_periods - 1) in spans


def test_cover_peak_and_total_equal_loops():
    catalogue, rng = Catalogue.of(23), np.random.default_rng(1)
    area, episode = rng.integers(3, size=40), rng.integers(np.prod(catalogue.axes), size=40)
    log_odds, odds = rng.normal(0, 3, 40), np.zeros((3, 23))
    shapes = catalogue.shape_of(episode)
    cells = [
        (a, slice(catalogue.first[s], catalogue.last[s] + 1))
        for a, s in zip(area, shapes, strict=True)
    ]
    for span, value in zip(cells, np.exp(log_odds), strict=True):
        odds[span] += value
    assert catalogue.total(area, episode, np.exp(log_odds), 3) == pytest.approx(
        odds.ravel(), abs=1e-9
    )
    assert catalogue.cover(area, episode, log_odds, 3) == pytest.approx(np.log1p(odds.ravel()))
    assert catalogue.peak(odds.ravel(), area, episode).tolist() == [odds[x].max() for x in cells]


def test_a_cluster_gives_each_area_the_odds_that_the_others_imply():
    catalogue, chance = Catalogue.of(6), 0.8
    factors, shares = np.zeros((3, np.prod(catalogue.axes))), np.zeros(catalogue.axes) + 1e-30
    factors[:, 0], shares[0, 0, 0] = [30, 5, 0.7], 1
    windows = Windows(sparse.csr_array(np.ones((1, 3))), chance)
    odds, found = cluster_odds(sparse.csr_array(factors), shares, catalogue, [windows], np.zeros(1))
    each = 1 - chance + chance * factors[:, 0]
    cluster = constants.CLUSTER_PRIOR * each.prod()
    having = chance * (cluster / each) / (1 + cluster / each)
    assert odds.toarray()[:, 0] == pytest.approx(having / (1 - having))
    assert found == pytest.approx([cluster / (1 + cluster)])


def test_the_trends_step_solves_its_normal_equations():
    rng, lags = np.random.default_rng(1), np.abs(np.subtract.outer(range(8), range(8)))
    weight, gradient, values = rng.uniform(5, 20, 8), rng.normal(0, 1, 8), rng.normal(0, 0.2, 8)
    pooled = Background(
        weight[None], np.array([0.03]), 0.7, np.ones((1, 8)), np.full((1, 1), 1e-12)
    )
    differences = np.diff(np.eye(8), axis=0)
    prior = differences.T @ differences / 0.05
    information = np.linalg.inv(np.diag(1 / weight) + 0.03 * 0.7**lags)
    step = np.linalg.solve(information + prior, gradient - prior @ values)
    assert Trend(values, 0.05).updated(gradient, pooled).values == pytest.approx(
        values + step, abs=1e-5
    )


def test_the_variances_gradient_is_that_of_the_objective():
    panel = simulated(30, mean=3, unusual=0, noise_sd=0.2, drift_sd=0.2)[0]
    fit = Fit(panel, Catalogue.of(15), (), Context())
    curves, variances, nothing = fit.linearise(), fit.variances, 0 * fit.rates.odds
    fit.extra_drift = np.linspace(0, 0.05, 30)
    standard = fit.grid(15)

    def objective(step):
        fit.variances = moved = variances.moved(step)
        grid = replace(
            standard, points=standard.points * moved.volatility_sd / variances.volatility_sd
        )
        weighed = fit.weigh(curves, grid, nothing, fit.no_shared_odds)
        logit = np.log(moved.correlation / (1 - moved.correlation))
        return weighed, (
            np.logaddexp.reduce(weighed.log_weight, axis=1).sum()
            + constants.VARIANCE_PRIOR * np.log(moved.noise * moved.overdispersion * moved.drift)
            + stats.norm.logpdf(logit, *constants.CORRELATION_PRIOR)
            + stats.norm.logpdf(
                np.log(moved.volatility_sd / constants.SPREAD_PRIOR[0]),
                0,
                constants.SPREAD_PRIOR[1],
            )
        )

    weighed, value = objective(np.zeros(5))
    slopes = [(objective(step)[1] - value) / 1e-6 for step in 1e-6 * np.eye(5)]
    assert variances.gradient(weighed, curves, standard.points, fit.extra_drift) == pytest.approx(
        slopes, abs=1e-3
    )


def test_the_check_in_space_fails_where_neighbours_share_their_residuals():
    graph, residuals = island(100)[1], np.random.default_rng(1).normal(0, 1, (3, 100, 20))

    def failed():
        checks = predictive_checks(residuals, np.ones((100, 20)), graph, 0.01)
        return [check.name for check in checks if not check.passed]

    assert not failed()
    residuals[0] = (residuals[0] + 0.15 * graph.adjacency @ residuals[0]) / 1.06
    assert failed() == ["Correlation in space"]


def test_an_area_with_no_counts_teaches_the_fit_nothing():
    counts = np.random.default_rng(1).poisson(30, (9, 8)).astype(float)
    fits = [
        Fit(panel_of(table, 30.0), Catalogue.of(8), (), Context())
        for table in (counts, np.vstack([counts, np.full((3, 8), np.nan)]))
    ]
    for fit in fits:
        fit.run()
    assert fits[0].trend.values == pytest.approx(fits[1].trend.values, abs=0.005)


def test_the_manual_gives_every_constant_its_value():
    table = dict(
        re.findall(r"^\| `([A-Z_]+)` \| (.*?) \|", (ROOT / "docs/joint.md").read_text(), re.M)
    )
    defined = {name: value for name, value in vars(constants).items() if name.isupper()}
    assert table.keys() == defined.keys()
    for name, value in defined.items():
        assert list(map(float, re.findall(r"[\d.]+", table[name]))) == list(np.ravel(value)), name
