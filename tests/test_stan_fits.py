"""Sampling: the sparse forms, the diagnostics, extension, storage, and the two engines."""

import arviz_stats
import numpy as np
import pytest
import stanli
import xarray as xr
from arviz_stats.base import array_stats
from helpers import ROOT, awkward_panel, panel_of, require, simulated

from offtrend.bayes import cmdstan, common, flex_choice, graph
from offtrend.bayes.diagnostics import rhat_and_ess
from offtrend.bayes.engines import resolve_engine
from offtrend.bayes.fit import fit_model
from offtrend.context import Context
from offtrend.convergence import Convergence
from offtrend.errors import InputError
from offtrend.methods.runner import run_method
from offtrend.settings import StanSettings
from offtrend.storage import load_tree, save_tree


def context(threads=2, **stan):
    return Context(1, threads, StanSettings(**{"engine": "embedded"} | stan))


def assert_same_posterior(one, other):
    """Means, and the shares above the common median, within 4.5 Monte Carlo errors."""
    middle = np.median(np.concatenate([one, other], axis=1), axis=(0, 1))
    for view in (lambda x: x, lambda x: (x > middle) + 0.0):
        pair = [view(x.astype(float)).reshape(*x.shape[:2], -1) for x in (one, other)]
        varying = pair[0].std(axis=(0, 1)) > 1e-6
        pair = [x[..., varying] for x in pair]
        error = np.sqrt(sum(x.var(axis=(0, 1)) / rhat_and_ess(x)[1] for x in pair))
        assert (np.abs(pair[0].mean(axis=(0, 1)) - pair[1].mean(axis=(0, 1))) < 4.5 * error).all()


def assert_same_fit(one, other):
    for name, draws in one["posterior"].dataset.items():
        assert_same_posterior(draws.to_numpy(), other["posterior"][name].to_numpy())


@pytest.mark.parametrize("prior", ["proper", "intrinsic"])
def test_the_sparse_form_has_the_posterior_of_the_dense_one(monkeypatch, prior):
    dense = common.fit(awkward_panel(), context(spatial_prior=prior, target_accept=0.95))
    monkeypatch.setattr(graph, "LARGEST_DENSE_MAP", 0)
    assert_same_fit(
        dense, common.fit(awkward_panel(), context(spatial_prior=prior, target_accept=0.95))
    )


def test_the_sparse_form_of_flexdetects_second_stage(monkeypatch):
    panel, ratios = awkward_panel(), np.random.default_rng(2).normal(0, 2, (4, 7, 4))
    fits = []
    for limit in (500, 0):
        monkeypatch.setattr(graph, "LARGEST_DENSE_MAP", limit)
        data = flex_choice.flex_choice_data(ratios, panel.neighbours, 3.0)
        fits.append(
            fit_model(flex_choice.MODEL, data, context(), area=panel.areas, period=panel.periods)
        )
    assert_same_fit(*fits)


def test_absolute_differences_match_the_plain_program():
    rng = np.random.default_rng(1)
    counts = rng.poisson(
        40 * np.exp(np.repeat([0, 1.2], 4) + rng.normal(0, 0.4, 8))[:, None], (8, 3)
    )
    panel = panel_of(counts, 40, [*((n, n + 1) for n in range(7)), (0, 2), (5, 7)])
    start, end = panel.neighbours.edges.T + 1
    data = {
        "n_areas": 8,
        "n_periods": 3,
        "counts": counts,
        "expected": panel.expected,
        "n_edges": 9,
    }
    data |= {"edge_start": start, "edge_end": end, "degree": panel.neighbours.degree, "absolute": 1}
    plain = stanli.Model(ROOT / "benchmarks/plain/common.stan", data).sample(
        samples=1500, delta=0.9, refresh=0
    )
    fast = common.fit(panel, context(spatial_prior="absolute"))["posterior"]
    for name in ("structured_sd", "unstructured_sd", "level"):
        assert_same_posterior(plain.draws(name), fast[name].to_numpy())


def test_diagnostics_equal_arvizs():
    rng = np.random.default_rng(1)
    draws = rng.normal(size=(4, 301, 6))
    for step in range(1, 301):
        draws[:, step] += np.array([0, -0.5, 0.5, 0.9, 0.3, 0.3]) * draws[:, step - 1]
    draws[0, :, 4] *= 3
    draws[..., 5] = draws[..., 5].round()
    rhat, ess = rhat_and_ess(draws)
    assert rhat == pytest.approx(array_stats.rhat(draws, chain_axis=0, draw_axis=1), rel=1e-3)
    assert ess == pytest.approx(array_stats.ess(draws, chain_axis=0, draw_axis=1), rel=0.01)


def test_a_chain_that_never_moves_or_is_not_finite_fails():
    draws = np.ones((4, 50, 2))
    draws[..., 1] = np.random.default_rng(1).normal(size=(4, 50))
    draws[0, 0, 1] = np.nan
    rhat, _ = rhat_and_ess(draws)
    assert not (rhat <= 1.02).any()
    assert not Convergence("m", "e", 200, False, 0, 1.0, float("nan"), 1000).converged


def test_a_failed_fit_is_extended_once_and_then_every_output_says_so():
    found = run_method(
        "excess-variance", simulated(12)[0], {}, context(chains=2, warmup=20, draws=10)
    )
    (fit,) = found.convergence
    assert fit.extended and 40 <= fit.draws <= 200 and not fit.converged
    assert "did not converge" in found.warnings[0]
    assert not found.areas["converged"].any() and not found.cells["converged"].any()


def test_a_saved_fit_opens_in_arviz_and_does_not_depend_on_threads(tmp_path):
    fits = [common.fit(awkward_panel(), context(threads)) for threads in (1, 2)]
    xr.testing.assert_equal(fits[0]["posterior"], fits[1]["posterior"])
    save_tree(fits[0], tmp_path / "fit.nc")
    with xr.open_datatree(tmp_path / "fit.nc") as opened:
        assert arviz_stats.rhat(opened)["level"].dims == ("area",)
        assert opened["sample_stats"]["diverging"].dtype == bool
    assert Convergence.from_record(load_tree(tmp_path / "fit.nc").attrs) == Convergence.from_record(
        fits[0].attrs
    )


def test_the_engine_is_embedded_where_there_is_no_cmdstan(monkeypatch, tmp_path):
    monkeypatch.setenv("CMDSTAN", str(tmp_path / "absent"))
    assert resolve_engine("auto") == "embedded"
    with pytest.raises(InputError, match="no CmdStan is installed"):
        resolve_engine("cmdstan")


@pytest.mark.parametrize(
    ("method", "prior"),
    [
        ("baystdetect", "proper"),
        ("excess-variance", "absolute"),
        ("flexdetect", "intrinsic"),
        ("uncut-mixture", "proper"),
    ],
)
def test_the_two_engines_agree(method, prior):
    require(cmdstan.obstacle() is None, "CmdStan")
    assert resolve_engine("auto") == "cmdstan"
    steps = {"cmdstan": {}, "embedded": {}}
    for engine, done in steps.items():
        found = run_method(
            method, simulated(24)[0], {}, context(engine=engine, spatial_prior=prior), done
        )
        assert found.engine.startswith(engine)
    for name, fit in steps["cmdstan"].items():
        other = steps["embedded"][name]
        assert fit["posterior"].sizes.keys() == other["posterior"].sizes.keys()
        # The uncut mixture has no settled posterior to compare.
        if method != "uncut-mixture":
            assert fit.attrs["converged"]
            assert_same_fit(fit, other)
