"""Random fields, placements and scenarios."""

import numpy as np
import pytest
from helpers import awkward_panel, island, simulated

from offtrend.core.neighbours import Neighbours
from offtrend.simulation import fields, placement
from offtrend.simulation.design import Design
from offtrend.simulation.scenarios import SCENARIOS


@pytest.mark.parametrize("dependence", [0.9, 1])
def test_car_draws_have_the_car_covariance(dependence):
    graph, rng = awkward_panel().neighbours, np.random.default_rng(1)
    draws = np.array([fields.car_field(graph, dependence, rng) for _ in range(1500)])
    covariance = np.linalg.pinv(graph.car_precision(dependence).toarray(), rtol=1e-10)
    errors = np.sqrt(2 * np.outer(covariance.diagonal(), covariance.diagonal()) / 1500)
    assert (np.abs(np.cov(draws.T) - covariance) <= 4 * errors + 1e-9).all()


def test_drift_is_stationary():
    series = fields.autoregression((20_000, 3), 0.1, 0.8, np.random.default_rng(1))
    assert np.cov(series.T)[0] == pytest.approx([0.01, 0.008, 0.0064], rel=0.05)
    assert series[:, 2].std() == pytest.approx(0.1, rel=0.02)


def test_isolated_areas_span_the_percentiles_and_share_no_border():
    graph, rng = island(400)[1], np.random.default_rng(1)
    expected, risk = rng.permutation(400) / 4, rng.permutation(400) / 4
    chosen = placement.place_isolated(graph, expected, risk, 15)
    assert not chosen[graph.edges].all(axis=1).any()
    assert np.sort(expected[chosen]) == pytest.approx(np.repeat([10, 25, 50, 75, 90], 3), abs=6)
    assert np.histogram(risk[chosen], [9, 31, 44, 56, 69, 91])[0].tolist() == [5, 0, 5, 0, 5]


def test_preferential_attachment_has_the_stated_odds():
    ring, rng = (
        Neighbours(tuple("abcdefghij"), [(n, (n + 1) % 10) for n in range(10)]),
        np.random.default_rng(1),
    )
    adjacent = [
        placement.place_clustered(ring, 2, 20, rng)[ring.edges].all(axis=1).any()
        for _ in range(2000)
    ]
    assert np.mean(adjacent) == pytest.approx(42 / 49, abs=0.03)


def test_the_isolated_pattern_is_the_thesiss():
    panel, truth = simulated(mean=1e6)
    rate = panel.counts / panel.expected / np.exp(truth.trend)
    wanted = [2, 1, 1, 1, 0.5, 1, 1, 1, 1, 2, 2, 1, 1, 1, 0.5]
    assert (rate / rate[:, [1]])[truth.unusual] == pytest.approx(np.tile(wanted, (5, 1)), rel=0.02)
    assert (rate / rate[:, [1]])[~truth.unusual] == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize("name", SCENARIOS)
def test_each_scenario_departs_in_its_unusual_areas_alone(name):
    _, truth = simulated(150, **SCENARIOS[name])
    assert (truth.departure.any(axis=1) == truth.unusual).all()
    assert truth.unusual.any() == bool(Design(**SCENARIOS[name]).unusual)


def test_the_regional_field_has_its_sd_and_its_reach():
    places, rng = np.array([[0, 0], [0.25, 0], [0, 1]]), np.random.default_rng(1)
    draws = np.hstack([fields.regional(places, 50, 0.12, 0, rng) for _ in range(200)])
    assert draws.std() == pytest.approx(0.12, rel=0.03)
    assert np.corrcoef(draws)[0] == pytest.approx([1, np.exp(-0.5), 0], abs=0.04)


@pytest.mark.parametrize(
    ("design", "sd"),
    [
        ({"noise_sd": 0.1, "noise_spread": 0.3}, 0.1 * np.exp(0.3**2)),
        ({"noise_sd": 0.08, "noise_freedom": 6}, 0.08 * 1.5**0.5),
        ({"season_sd": 0.1}, 0.1),
    ],
)
def test_each_kind_of_noise_has_its_variance(design, sd):
    flat = {"structured_sd": 0, "unstructured_sd": 0, "step_sd": 0, "unusual": 0}
    panel = simulated(400, periods=24, expected_median=1e6, **flat, **design)[0]
    assert np.log(panel.counts / panel.expected).std() == pytest.approx(sd, rel=0.06)
    assert np.median(panel.expected) == pytest.approx(1e6)
