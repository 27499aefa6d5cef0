"""The joint model's parts against direct calculations, and its behaviour on known truths."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import panel_of, simulated

from offtrend.core.context import Context
from offtrend.methods.runner import run_method
from offtrend.models.joint import gradual
from offtrend.models.joint.counts import Counts
from offtrend.models.joint.fit import _Fit
from offtrend.models.joint.lattice import drift_chain


def joint(panel):
    return run_method("joint", panel, {}, Context(threads=2))


def with_departure(panel, area, log_ratio):
    counts = panel.counts.copy()
    counts[area] = np.round(counts[area] * np.exp(log_ratio))
    return replace(panel, counts=counts)


@pytest.mark.parametrize("variance", [0.02, 0.7, 6])
def test_the_drift_chain_has_the_moments_of_an_ar1_series(variance):
    start, moves = drift_chain(variance, 0.8)
    points = np.arange(len(start)) - len(start) // 2
    assert start @ moves == pytest.approx(start, abs=1e-6)
    assert start @ points**2 == pytest.approx(variance, rel=2e-3)
    assert moves @ points == pytest.approx(0.8 * points, abs=1e-4)


def test_the_ramps_filter_equals_generalised_least_squares(monkeypatch):
    panel = simulated(24, drift_sd=0.3, periods=8, unusual=0)[0]
    rounds = []
    monkeypatch.setattr(
        gradual.Gradual,
        "weigh",
        lambda self, now, weigh=gradual.Gradual.weigh: (rounds.append(now), weigh(self, now)),
    )
    _Fit(Counts.of(panel), panel.neighbours, Context()).round(1, True)
    now, shapes = rounds[0], gradual.ramps(8)
    assert now.background.drift > 0
    fitted = now.cells.mean[5] * now.usual.background_mean[5]
    data = (
        np.log(now.usual.background_mean[5])
        + panel.counts[5] / fitted
        - 1
        - now.level_prior.centre[5]
    )
    offset = now.usual.level_posterior[5] @ now.levels[5] - now.level_prior.centre[5]
    lags = np.abs(np.subtract.outer(range(8), range(8)))
    covariance = (
        np.diag(1 / fitted + now.cells.noise[5])
        + now.background.drift * now.background.correlation**lags
    )
    weighted = shapes @ np.linalg.inv(covariance + (3 * now.level_prior.scale**2 + offset**2) / 4)
    score, information = gradual._score_and_information(shapes, now)
    assert score[5] == pytest.approx(weighted @ data)
    assert information[5] == pytest.approx((weighted * shapes).sum(axis=1))


def test_an_episode_has_its_periods_direction_and_ratio():
    panel = simulated(mean=200, unusual=0)[0]
    departure = np.log([1, 1, 1, 2, 2, 2, 1, 1, 1, 1, 1, 0.4, 1, 1, 1])
    episodes = joint(with_departure(panel, 7, departure)).episodes
    assert episodes.iloc[:, :4].to_numpy().tolist() == [
        ["A08", "4", "6", "up"],
        ["A08", "12", "12", "down"],
    ]
    assert (episodes["lower"] < [2, 0.4]).all() and (episodes["upper"] > [2, 0.4]).all()
    assert episodes["rate_ratio"].to_numpy() == pytest.approx([2, 0.4], rel=0.15)


def test_noise_and_drift_are_estimated_and_not_flagged():
    found = joint(simulated(150, mean=100, unusual=0, noise_sd=0.1, drift_sd=0.15)[0])
    assert not found.flagged.any() and not found.warnings
    assert found.estimates["noise_sd"] == pytest.approx(0.1, abs=0.03)
    assert found.estimates["drift_sd"] == pytest.approx(0.15, abs=0.04)


def test_overdispersed_counts_are_not_flagged():
    panel = simulated(150, mean=10, unusual=0)[0]
    found = joint(replace(panel, counts=3 * panel.counts))
    assert not found.flagged.any()
    assert (
        found.estimates["clumping"]
        == found.estimates["overdispersion"]
        == pytest.approx(2, abs=0.5)
    )


def test_the_share_of_false_flags_is_near_the_stated_one():
    false, flagged, found_all = 0, 0, 0
    for seed in range(12):
        panel, truth = simulated(100, seed, pattern="own-timing", noise_sd=0.05)
        found = joint(panel)
        false += (found.flagged & ~truth.unusual).sum()
        flagged += found.flagged.sum()
        found_all += truth.unusual.sum()
    assert false / flagged < 0.1 and flagged > found_all / 2


def test_a_shared_event_does_not_mask_a_lone_one():
    panel, truth = simulated(150, placement="clustered", pattern="consecutive-stable")
    lone = np.flatnonzero(~truth.unusual)[40]
    found = joint(with_departure(panel, lone, np.log(0.3) * np.isin(range(15), [1, 2, 3])))
    assert found.flagged[truth.unusual].all() and found.cell_flagged[lone, 1:4].all()


def test_a_slow_climb_stands_out_from_drift():
    panel = simulated(60, mean=100, unusual=0, drift_sd=0.15)[0]
    found = joint(with_departure(panel, 7, np.interp(range(15), [5, 14], [0, 1.4])))
    assert (
        found.flagged[7]
        and found.cell_flagged[7, -3:].all()
        and not found.cell_flagged[7, :4].any()
    )


def test_a_suppressed_range_is_evidence_but_gets_no_estimate():
    panel = simulated(unusual=0)[0]
    counts, bounds = panel.counts.copy(), np.full((*panel.counts.shape, 2), np.nan)
    counts[7, 4:6], bounds[7, 4:6] = np.nan, (0, 4)
    assert not joint(replace(panel, counts=counts)).flagged[7]
    found = joint(replace(panel, counts=counts, bounds=bounds))
    assert found.cell_flagged[7, 4:6].all()
    assert found.cells.query("suppressed")[["observed", "baseline"]].isna().all(axis=None)
    assert found.episodes["rate_ratio"].isna().all()


def test_it_says_when_there_is_no_common_trend():
    panel = simulated(40, unusual=0, step_sd=0, drift_sd=0.4, drift_correlation=0.9)[0]
    assert "no common trend" in joint(panel).warnings[0]
    assert not joint(simulated(40, unusual=0, step_sd=0)[0]).warnings


@pytest.mark.parametrize(
    "counts", [np.eye(3), np.full((4, 3), 7), np.diag([1e9, 5e8, 1e9]), np.array([[0, 0, 5.0]] * 5)]
)
def test_degenerate_tables_give_finite_answers(counts):
    found = joint(panel_of(counts))
    assert np.isfinite(found.score).all() and np.isfinite(found.baseline).all()


def test_a_fit_that_has_not_settled_is_not_called_converged(monkeypatch):
    panel, _ = simulated(40)
    assert joint(panel).converged
    monkeypatch.setattr("offtrend.models.joint.fit.MAX_ROUNDS", 3)
    found = joint(panel)
    assert not found.converged and "had not settled" in found.warnings[0]
