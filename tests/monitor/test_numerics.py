"""The monitors' arithmetic against independent calculations."""

import numpy as np
import pytest
from helpers import panel_of
from scipy import stats

from offtrend.core.context import Context
from offtrend.core.surveillance import AlarmRule
from offtrend.kernels.forecast import Observations, States, forecast_cells
from offtrend.methods.monitors.runner import run_monitor
from offtrend.models.monitor.normal_scores import least_count, normal_scores

# From surveillance 1.20.3, by benchmarks/farrington.R, with five and with two years of history.
R_THRESHOLDS = {
    5: [[10, 11, 11, 11, 12, 12, 12, 12, 12, 12, 12, 12],
        [205, 213, 216, 222, 230, 233, 236, 235, 236, 240, 238, 234],
        [367, 400, 439, 453, 458, 462, 472, 502, 498, 475, 466, 466],
        [4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4],
        [37, 38, 38, 39, 39, 41, 42, 42, 43, 43, 44, 44],
        [163, 165, 181, 188, 191, 193, 196, 198, 201, 193, 187, 189]],
    2: [[11, 11, 12, 11, 11, 12, 15, 15, 15, 13, 13, 13],
        [176, 187, 197, 204, 215, 206, 212, 223, 223, 212, 200, 195],
        [438, 442, 475, 500, 503, 500, 505, 521, 548, 524, 519, 497],
        [4, 4, 4, 5, 5, 5, 4, 4, 4, 4, 3, 3],
        [36, 36, 38, 38, 38, 40, 40, 41, 44, 39, 40, 41],
        [151, 159, 181, 190, 188, 190, 195, 196, 201, 187, 178, 176]],
}  # fmt: skip


@pytest.mark.parametrize("years", R_THRESHOLDS)
def test_farringtons_thresholds_are_those_of_r(years):
    """With seasons, trends, past outbreaks, missing weeks, and a trend too steep to keep."""
    rng, weeks = np.random.default_rng(1), np.arange(276)
    season = np.outer([0.6, 0.3, 0.8, 0, 0.4, 0.2], np.sin(2 * np.pi * weeks / 52))
    trend = np.outer([0, 0.004, -0.003, 0, 0.001, 0.02], weeks)
    mean = np.array([[3], [40], [300], [0.6], [12], [1]]) * np.exp(season + trend)
    counts = rng.poisson(mean * rng.gamma(20, 1 / 20, mean.shape)).astype(float)
    counts[:, [100, 165]] *= 4
    counts[4, 50:60] = np.nan
    found = run_monitor(
        "farrington", panel_of(counts), AlarmRule(), {"years": years}, Context(), 264
    )
    # R stops iterating sooner, which can tip a quantile that is on the edge.
    assert np.abs(found.areas.upper - R_THRESHOLDS[years]).sum() <= 1


@pytest.mark.parametrize("mean", [0.01, 0.7, 5, 400])
@pytest.mark.parametrize("dispersion", [1.0001, 2])
def test_normal_scores_are_those_of_the_mid_p_value(mean, dispersion):
    law = stats.nbinom(mean / (dispersion - 1), 1 / dispersion)
    counts = np.arange(law.ppf(1e-6), law.isf(1e-6) + 1)
    exact = stats.norm.isf(law.sf(counts) + law.pmf(counts) / 2)
    means = np.full(len(counts), float(mean))
    scores = normal_scores(counts, means, means * dispersion)
    # Where rare cases come in clumps it errs more, and mostly on the safe side.
    assert (scores < exact + 0.1).all() and (np.diff(scores) > 0).all()
    assert scores == pytest.approx(exact, abs=0.25 if mean < dispersion - 1 else 0.05)
    assert (least_count(scores - 1e-9, means, means * dispersion) == counts).all()


def filtered(counts, n_covariates=0, most=None):
    rng, (n_periods, _) = np.random.default_rng(2), counts.shape
    design = np.column_stack([np.ones((n_periods, 2)), np.sin(np.arange(n_periods))])
    decay, steps = (np.tile(x, (n_periods, 1)) for x in ([1, 0.9, 1], [1e-5, 1e-3, 0]))
    data = Observations(
        counts,
        counts if most is None else most,
        np.full(counts.shape, np.log(counts[:4].clip(1).mean())),
        (rng.random(counts.shape) > 0.1 * bool(n_covariates)).astype(float),
        rng.normal(0, 0.3, (*counts.shape, n_covariates)),
        rng.uniform(0, 0.1, counts.shape) * bool(n_covariates),
    )
    states = States(design, decay, steps, np.array([1, 0, 0.01]))
    return forecast_cells(data, states), data, states


def test_with_large_counts_the_filter_is_gaussian_regression(kernels):
    rng = np.random.default_rng(1)
    log_rate = np.log(1e6) + np.convolve(rng.normal(0, 0.02, 30), 0.9 ** np.arange(30))[:30]
    found, data, states = filtered(np.round(np.exp(log_rate))[:, None])
    # With so little noise, all that is unknown is the states.
    lags, earlier = (
        np.abs(np.subtract.outer(*[np.arange(30)] * 2)),
        np.minimum.outer(*[np.arange(30)] * 2),
    )
    covariance = 1 + 1e-5 * (earlier + 1) + 0.01 * np.outer(*[states.design[:, 2]] * 2)
    covariance += 1e-3 * 0.9**lags * (1 - 0.81 ** (earlier + 1)) / (1 - 0.81)
    response = log_rate - data.offset[:, 0]
    expected = covariance[-1, :-1] @ np.linalg.solve(covariance[:-1, :-1], response[:-1])
    assert np.log(found.mean[-1, 0]) - data.offset[-1, 0] == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("n_areas", [1, 7])
def test_the_twin_agrees(kernels, monkeypatch, n_areas):
    rng = np.random.default_rng(3)
    counts = rng.poisson(rng.lognormal(2, 1, n_areas) * rng.gamma(9, 1 / 9, (60, n_areas))).astype(
        float
    )
    counts[30:, 0] *= 8
    counts[rng.random(counts.shape) < 0.05] = -1
    most = np.where((counts >= 0) & (counts < 3), 2, counts)
    counts[most == 2] = 0
    found = filtered(counts, 2, most)[0]
    monkeypatch.setenv("OFFTREND_KERNELS", "numpy")
    for name, values in vars(filtered(counts, 2, most)[0]).items():
        assert getattr(found, name) == pytest.approx(values, rel=1e-5), name
