"""Large inputs: no areas × areas matrix, thinned draws, and a warning before a long wait."""

import tracemalloc

import numpy as np
import pytest
from helpers import awkward_panel, island, panel_of, simulated

from offtrend.core.context import Context
from offtrend.core.settings import StanSettings
from offtrend.core.steps import Step
from offtrend.methods import METHODS
from offtrend.methods.cost import warn_if_slow
from offtrend.methods.runner import parse_settings, run_method
from offtrend.models.stan import common, fit
from offtrend.models.stan.graph import graph_data

EMBEDDED = Context(1, 2, StanSettings(engine="embedded"))


def test_nothing_builds_a_matrix_of_areas_by_areas():
    n_areas = 4000
    island.cache_clear()
    tracemalloc.start()
    try:
        panel, _ = simulated(n_areas, periods=6, pattern="own-timing")
        for prior in ("proper", "intrinsic", "absolute"):
            graph_data(panel.neighbours, prior)
        run_method("joint", panel, {}, EMBEDDED)
        for name in ("cusum-adjusted", "spatial-cusum", "scan"):
            run_method(name, panel, {"simulations": 100}, EMBEDDED)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 4 * n_areas**2


def test_a_large_fit_keeps_every_few_draws_of_the_same_chains(monkeypatch):
    whole = common.fit(awkward_panel(), EMBEDDED)
    # Seven levels and four periods, in 4,000 draws, are then twice what fits.
    monkeypatch.setattr(fit, "_MOST_VALUES", 22_000)
    thinned = common.fit(awkward_panel(), EMBEDDED)
    assert thinned.attrs["draws"] * 2 == whole.attrs["draws"]
    np.testing.assert_array_equal(
        thinned["posterior"]["level"], whole["posterior"]["level"][:, ::2]
    )


def test_thinning_leaves_enough_draws_to_judge_a_fit_by(monkeypatch):
    monkeypatch.setattr(fit, "_MOST_VALUES", 1)
    fitted = fit.fit_model(
        common.MODEL,
        common.common_data(*awkward_panel().filled(), awkward_panel().neighbours, "proper"),
        EMBEDDED,
        extend=False,
        area=range(7),
        period=range(4),
    )
    assert fitted["posterior"].sizes["draw"] == 334


def warning_for(caplog, name, shape, **settings):
    caplog.clear()
    warn_if_slow(METHODS[name], parse_settings(name, settings), shape, EMBEDDED)
    return caplog.text


@pytest.mark.parametrize("name", METHODS)
def test_no_method_warns_at_the_size_of_the_thesis(caplog, name):
    assert not warning_for(caplog, name, (210, 15))


@pytest.mark.parametrize(
    ("name", "shape", "settings"),
    [
        ("baystdetect", (7907, 25), {}),
        ("baystdetect", (300, 260), {}),
        ("excess-variance", (7907, 25), {}),
        ("scan", (3000, 520), {}),
        ("cusum", (7907, 25), {"simulations": 10_000_000}),
    ],
)
def test_many_areas_periods_or_simulations_get_a_warning(caplog, name, shape, settings):
    text = warning_for(caplog, name, shape, **settings)
    assert f"{name} may take about" in text and "joint" in text


def test_the_warning_comes_before_any_work(caplog, monkeypatch):
    def stop(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(Step, "run", stop)
    with pytest.raises(KeyboardInterrupt):
        run_method("flexdetect", panel_of(np.ones((8000, 25))), {}, EMBEDDED)
    assert "hours and 9 GB on 8,000 areas by 25 periods" in caplog.text
