"""What each of the joint fit's safeguards is for. Each test fails with its safeguard removed."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, island, needs_data, panel_of, simulated
from hypothesis import given
from hypothesis import strategies as st
from joint_helpers import joint, redrawn

import offtrend
from offtrend.core.neighbours import Neighbours
from offtrend.models.joint.flags import borne_out


def test_a_huge_outbreak_does_not_lift_the_baseline_of_the_quiet_periods():
    """The curves have to follow a departure that is beyond doubt."""
    log_rate, errors = np.zeros((30, 15)), []
    log_rate[6] = np.interp(range(15), [3, 6, 10], [0, 7, 0])
    quiet = log_rate[6] == 0
    for seed in range(8):
        panel = redrawn(simulated(30, seed, mean=2, unusual=0)[0], log_rate, seed)
        errors.append(np.log(joint(panel).baseline[6, quiet].sum() / panel.counts[6, quiet].sum()))
    assert np.abs(errors).mean() < 0.15


@pytest.mark.parametrize("seed", [5, 21])
def test_regional_drift_that_an_early_round_took_for_an_event_is_given_up(seed):
    """An event is judged against drift that includes it. These tables have such an early round."""
    design = {"regional_sd": 0.25, "drift_correlation": 0.7, "periods": 10}
    panel = simulated(200, seed, mean=100, unusual=0, **design)[0]
    assert joint(replace(panel, geometry=island(200)[0])).probability.max() < 0.5


def test_areas_without_seasons_of_their_own_are_given_none():
    panel = simulated(30, unusual=0, periods=40, step_sd=0.03)[0]
    assert panel.cycles_held() and joint(panel).estimates["own_cycles"] == []


def test_an_island_may_drift_as_much_as_its_region_would():
    """No neighbour vouches for an island's regional drift, so it has to be allowed more."""
    expected_flags = 0
    for seed in range(4):
        panel = simulated(150, seed, mean=100, unusual=0, regional_sd=0.2, periods=20)[0]
        edges = panel.neighbours.edges
        graph = Neighbours(panel.areas, edges[(edges % 15 != 0).all(axis=1)])
        expected_flags += joint(replace(panel, neighbours=graph)).probability[::15].sum()
    assert expected_flags < 0.5


def assert_sizes_agree_with_directions(table):
    measured = table.dropna(subset="rate_ratio")
    rises = measured["direction"] == "up"
    assert ((measured["rate_ratio"] > 1) == rises).all()
    assert ((measured["excess"] > 0) == rises).all()
    assert (table["rate_ratio"].isna() == table["excess"].isna()).all()


@given(st.integers(0, 10**6), st.sampled_from([0.5, 5, 30, 300]), st.booleans())
def test_direction_ratio_and_excess_agree_however_an_area_reports(seed, size, suppress):
    rng = np.random.default_rng(seed)
    n_periods = rng.integers(8, 70)
    mean = size * rng.lognormal(0, 0.5, (8, 1)) * np.ones(n_periods)
    counts, start = rng.poisson(mean).astype(float), rng.integers(n_periods - 3)
    for first in range(start, n_periods, batch := rng.integers(2, 8)):
        saved_up = counts[0, first : first + batch]
        saved_up[:-1], saved_up[-1] = 0, saved_up.sum()
    counts[1] = rng.poisson(mean[1] * rng.lognormal(0, 1.5, n_periods))
    counts[2, start:] = rng.poisson(mean[2, start:] * rng.lognormal(0, 2))
    hidden = suppress & (counts > 0) & (counts < 5)
    bounds = np.where(hidden[..., None], [1, 4], np.nan)
    found = joint(panel_of(np.where(hidden, np.nan, counts), mean, bounds=bounds))
    assert_sizes_agree_with_directions(found.episodes)
    assert_sizes_agree_with_directions(found.events)
    assert set(found.episodes["area"]) == set(np.compress(found.flagged, found.panel.areas))


def test_a_run_is_withdrawn_if_its_cases_go_the_other_way():
    rises = np.array([[1, 1, 0, 1, 0, 1, 0, 1, 1]], dtype=bool)
    usable = np.array([[1, 1, 1, 1, 0, 1, 1, 1, 1]], dtype=bool)
    excess = np.array([[3, -5, 9, -1, np.nan, 4, 0, -2, np.nan]])
    kept = borne_out(np.array([~rises & False, rises]), usable, excess)
    assert np.flatnonzero(kept[1]).tolist() == [3, 5, 7, 8]


def test_a_rise_whose_shown_counts_are_low_has_no_ratio():
    counts = np.random.default_rng(1).poisson(20, (20, 12)).astype(float)
    counts[3, 4:7], bounds = [np.nan, 17, np.nan], np.full((20, 12, 2), np.nan)
    bounds[3, [4, 6]] = 45, 55
    found = joint(panel_of(counts, 20.0, bounds=bounds))
    assert found.flagged[3]
    assert_sizes_agree_with_directions(found.episodes)


@needs_data
def test_an_area_that_begins_to_report_weekly_has_rises_on_its_reporting_days():
    daily = pd.read_csv(DATA.parent / "more-cases/area-switches-to-weekly/daily.csv")
    episodes = offtrend.detect(daily).episodes
    assert_sizes_agree_with_directions(episodes)
    assert episodes["rate_ratio"].tolist() == pytest.approx([7] * 4, rel=0.15)
