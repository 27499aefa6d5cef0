"""Each allowance that the scores make, tried on residuals that need it."""

import numpy as np
from helpers import island
from scipy import sparse

from offtrend.core.surveillance import AlarmRule
from offtrend.kernels.forecast import Forecast, Observations
from offtrend.models.monitor.pooling import judge
from offtrend.simulation import fields

SINCE, RATE = 60, 0.01
NOISE = np.random.default_rng(0).standard_normal((300, 100))


def judged(z, adjacency=None):
    """The verdicts on counts that lie so many SDs from a forecast of 10,000."""
    mean = np.full(z.shape, 1e4)
    counts, zeros = np.round(mean + 100 * z), np.zeros(z.shape)
    data = Observations(counts, counts, zeros, zeros + 1, np.zeros((*z.shape, 0)), zeros)
    forecast = Forecast(mean, mean, zeros + 1e6, mean, np.zeros(len(z)))
    adjacency = sparse.csr_array((z.shape[1],) * 2) if adjacency is None else adjacency
    return judge(data, forecast, adjacency, SINCE, AlarmRule(alarm_rate=RATE))


def test_residuals_that_persist_do_not_make_their_sums_alarm():
    persistent = fields.autoregression((100, 300), 1, 0.6, np.random.default_rng(1)).T
    assert judged(persistent).alarm.mean() < 1.3 * RATE


def test_a_season_in_which_all_areas_scatter_raises_fewer_alarms():
    z = NOISE.copy()
    z[200:215] *= 1.7
    assert judged(z).alarm[:, 200 - SINCE : 215 - SINCE].mean() < 5 * RATE


def test_forecasts_that_have_been_too_narrow_or_too_wide_are_rescaled():
    assert judged(1.3 * NOISE).alarm.mean() < 1.8 * RATE
    assert judged(0.7 * NOISE).alarm.mean() > 0.3 * RATE


def test_an_outbreak_next_door_does_not_raise_the_forecast():
    graph = island(60)[1]
    z = NOISE[:200, :60] + 0.6 * NOISE[:200, :60] @ graph.adjacency / np.sqrt(
        graph.adjacency.sum(0)
    )
    z[150:, list(graph.of(5))] = 8
    assert judged(z / z[:150].std(), graph.adjacency).baseline[5, 150 - SINCE :].max() < 10_010
