"""What the joint model says of tables whose episodes are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import island, panel_of, simulated
from joint_helpers import during, joint, multiplied, redrawn

from offtrend.core.context import Context
from offtrend.methods.runner import run_method


@pytest.fixture(scope="module")
def ordinary():
    return simulated(mean=200, unusual=0)[0]


def spans(found, *columns):
    names = ["area", "first_period", "last_period", "direction", *columns]
    return found.episodes[names].to_numpy().tolist()


def test_an_episode_has_its_periods_direction_and_ratio(ordinary):
    found = joint(multiplied(ordinary, 7, during(4, 6, 2) * during(12, 12, 0.4)))
    assert spans(found) == [["A08", "4", "6", "up"], ["A08", "12", "12", "down"]]
    episodes = found.episodes
    assert (episodes["lower"] < [2, 0.4]).all() and (episodes["upper"] > [2, 0.4]).all()
    assert episodes["rate_ratio"].to_numpy() == pytest.approx([2, 0.4], rel=0.15)
    assert found.areas["direction"][7] == "both"


def test_each_kind_of_episode_is_named(ordinary):
    ramp = np.exp(np.interp(range(15), [4, 14], [0, 1]))
    found = joint(multiplied(ordinary, [7, 20, 40], [during(5, 6, 2), during(8, 15, 0.6), ramp]))
    kinds = found.episodes[["area", "direction", "kind"]].to_numpy().tolist()
    assert kinds == [["A08", "up", "spike"], ["A21", "down", "shift"], ["A41", "up", "gradual"]]


@pytest.mark.parametrize(("n_areas", "ratio"), [(12, 8.7), (100, 20), (12, 1000)])
def test_a_large_spike_in_a_short_series_leaves_the_other_periods_ordinary(n_areas, ratio):
    panel = simulated(n_areas, unusual=0, periods=8)[0]
    found = joint(multiplied(panel, 6, during(5, 5, ratio, 8)))
    assert spans(found) == [[panel.areas[6], "5", "5", "up"]]
    assert found.baseline[6].sum() == pytest.approx(panel.counts[6].sum(), rel=0.12)


def test_an_erratic_area_is_called_that_and_not_flagged():
    panel = simulated(100, mean=200, unusual=0, periods=30, noise_sd=0.08, noise_spread=0.4)[0]
    found = joint(multiplied(panel, 7, np.random.default_rng(1).lognormal(0, 0.35, 30)))
    assert not found.flagged.any() and found.areas["erratic"][7]
    assert found.areas["noise_ratio"].idxmax() == 7 and found.areas["erratic"].sum() < 10


def test_neighbours_episodes_are_one_event_with_its_excess(ordinary):
    graph = ordinary.neighbours
    together = [7, *graph.of(7)[:2]]
    apart = next(x for x in range(60) if not graph.adjacency[[x]][:, together].nnz)
    panel = multiplied(ordinary, [*together, apart], during(4, 5, 2))
    panel = multiplied(panel, together[1], during(12, 12, 1.8))
    found = joint(panel)
    events = found.events
    assert events["n_areas"].tolist() == [3, 1, 1] and events["event"].tolist() == [1, 2, 3]
    assert set(events["areas"][0].split("; ")) == {panel.areas[x] for x in together}
    added = (panel.counts - ordinary.counts)[together, 3:5].sum()
    assert events["excess_lower"][0] < added < events["excess_upper"][0] < 1.2 * added
    assert found.episodes.groupby("event")["excess"].sum().to_numpy() == pytest.approx(
        events["excess"].to_numpy()
    )


def test_a_cluster_is_found_where_none_of_its_areas_would_be_alone():
    panel = replace(simulated(150, unusual=0, periods=20)[0], geometry=island(150)[0])
    members = [70, *panel.neighbours.of(70)]
    rise = np.log(during(8, 10, 1.35, 20))
    log_rate = np.isin(range(150), members)[:, None] * rise
    assert joint(redrawn(panel, log_rate)).flagged[members].sum() >= 4
    unplaced = panel_of(redrawn(panel, log_rate).counts, panel.expected)
    assert joint(unplaced).flagged.sum() <= 1


def test_a_shared_event_does_not_mask_a_lone_one():
    panel, truth = simulated(150, placement="clustered", pattern="consecutive-stable")
    lone = np.flatnonzero(~truth.unusual)[40]
    found = joint(multiplied(panel, lone, during(2, 4, 0.3)))
    assert found.flagged[truth.unusual].all() and found.cell_flagged[lone, 1:4].all()


def test_a_slow_climb_stands_out_from_drift():
    panel = simulated(60, mean=100, unusual=0, drift_sd=0.15)[0]
    found = joint(multiplied(panel, 7, np.exp(np.interp(range(15), [5, 14], [0, 1.8]))))
    assert found.cell_flagged[7, -3:].all() and not found.cell_flagged[7, :4].any()


@pytest.mark.parametrize(
    ("settings", "areas"),
    [
        ({}, [7, 20, 40, 50]),
        ({"direction": "up"}, [7, 20]),
        ({"direction": "down"}, [40, 50]),
        ({"min_ratio": 2}, [20, 50]),
        ({"direction": "up", "min_ratio": 2}, [20]),
    ],
)
def test_only_the_episodes_of_interest_are_flagged(ordinary, settings, areas):
    ratios = [during(4, 6, ratio) for ratio in (1.6, 2.6, 1 / 1.6, 1 / 2.8)]
    found = joint(multiplied(ordinary, [7, 20, 40, 50], ratios), **settings)
    assert np.flatnonzero(found.flagged).tolist() == areas
    assert np.flatnonzero(found.probability > 0.2).tolist() == areas
    assert all(check.passed for check in found.checks)


def test_a_fall_that_is_not_of_interest_makes_no_rise_of_the_rest(ordinary):
    found = joint(multiplied(ordinary, 7, during(6, 11, 0.3)), direction="up")
    assert found.probability[7] < 0.1


def test_covariates_explain_what_they_cause_and_have_their_effects():
    panel, rng = simulated(80, mean=100, unusual=0)[0], np.random.default_rng(2)
    heat, poverty = rng.normal(20, 1, (80, 15)), np.repeat(rng.normal(0, 1, (80, 1)), 15, axis=1)
    heat[7, 4:6] += 15
    time = np.linspace(-0.5, 0.5, 15)
    panel = redrawn(panel, 0.05 * (heat - 20) + poverty * (0.2 + 0.1 * time))
    assert joint(panel).flagged[7]

    covariates = {"heat": heat, "poverty": poverty, "year": np.tile(time, (80, 1))}
    found = joint(replace(panel, covariates=covariates))
    assert not found.flagged.any() and "no estimate: year" in found.warnings[0]
    effects = pd.DataFrame(found.estimates["covariates"])
    assert effects["acts_on"].tolist() == ["rate", "rate", "long-run change"]
    assert effects["log_ratio_per_unit"].to_numpy() == pytest.approx([0.05, 0.2, 0.1], rel=0.15)
    true = np.exp(effects["difference"] * [0.05, 0.2, 0.1])
    assert ((effects["lower"] < true) & (true < effects["upper"])).all()


@pytest.mark.parametrize(("known", "cycle"), [((7.0, 365.25), 7), ((12.0,), 12), (None, 12)])
def test_an_areas_own_season_or_weekday_is_ordinary(known, cycle):
    panel = simulated(40, mean=100, unusual=0, periods=48, season_sd=0.25, season_length=cycle)[0]
    panel = replace(panel, cycles=known)
    found = joint(multiplied(panel, 7, during(20, 21, 1.6, 48)))
    assert np.flatnonzero(found.flagged).tolist() == [7]
    wave = max(found.estimates["own_cycles"], key=lambda wave: wave["sd"])
    assert wave == {"periods": cycle, "sd": pytest.approx(0.25, abs=0.05)}


def test_a_suppressed_range_is_evidence_but_gets_no_estimate():
    panel = simulated(unusual=0)[0]
    counts, bounds = panel.counts.copy(), np.full((*panel.counts.shape, 2), np.nan)
    counts[7, 4:6], bounds[7, 4:6] = np.nan, (0, 4)
    assert not joint(replace(panel, counts=counts)).flagged[7]
    found = joint(replace(panel, counts=counts, bounds=bounds))
    assert found.cell_flagged[7, 4:6].all()
    hidden = found.cells.query("suppressed")[["observed", "baseline", "local_baseline"]]
    assert hidden.isna().all(axis=None) and found.episodes["rate_ratio"].isna().all()
    assert found.events[["observed", "baseline", "excess", "excess_upper"]].isna().all(axis=None)


def test_a_missing_cell_does_not_break_an_episode(ordinary):
    panel = multiplied(ordinary, 7, during(4, 7, 2))
    counts = panel.counts.copy()
    counts[7, 4], counts[:, 10], counts[30] = np.nan, np.nan, np.nan
    found = joint(replace(panel, counts=counts))
    assert spans(found) == [["A08", "4", "7", "up"]] and not found.cell_flagged[7, 4]


def test_it_says_when_there_is_no_common_trend():
    panel = simulated(40, unusual=0, step_sd=0, drift_sd=0.4, drift_correlation=0.9)[0]
    assert "no common trend" in joint(panel).warnings[0]
    assert not joint(simulated(40, unusual=0, step_sd=0)[0]).warnings


def test_in_a_long_series_most_areas_may_have_an_episode():
    panel, rng = (
        simulated(30, mean=200, unusual=0, periods=200, step_sd=0.03)[0],
        np.random.default_rng(3),
    )
    starts = rng.integers(1, 195, 24)
    found = joint(multiplied(panel, range(24), [during(x, x + 2, 1.7, 200) for x in starts]))
    assert found.episodes["first_period"].astype(int).tolist() == starts.tolist()
    assert not found.warnings


@pytest.mark.parametrize(
    "counts", [np.eye(3), np.full((4, 3), 7), np.diag([1e9, 5e8, 1e9]), np.array([[0, 0, 5.0]] * 5)]
)
def test_degenerate_tables_give_finite_answers(counts):
    found = joint(panel_of(counts))
    assert np.isfinite(found.score).all() and np.isfinite(found.baseline).all()


def test_threads_and_the_seed_change_nothing(monkeypatch):
    monkeypatch.setattr("offtrend.models.joint.fit._THREAD_CELLS", 1)
    panel = simulated(pattern="own-timing")[0]
    one, other = joint(panel), run_method("joint", panel, {}, Context(seed=5, threads=3))
    assert (one.score == other.score).all() and one.checks == other.checks


def test_a_fit_that_has_not_settled_is_not_called_converged(monkeypatch):
    panel, _ = simulated(40)
    assert joint(panel).converged
    monkeypatch.setattr("offtrend.models.joint.fit.MAX_ROUNDS", 3)
    found = joint(panel)
    assert not found.converged and "had not settled" in found.warnings[-1]
