"""Sampling: the sparse forms, the diagnostics, extension, storage, and the two engines."""

import os
import subprocess

import arviz_stats
import numpy as np
import pytest
import stanli
import xarray as xr
from helpers import ROOT, awkward_panel, panel_of, require, simulated

from offtrend.core.context import Context
from offtrend.core.convergence import Convergence
from offtrend.core.settings import StanSettings
from offtrend.errors import InputError
from offtrend.methods.runner import run_method
from offtrend.models.stan import cmdstan, common, flex_choice, graph
from offtrend.models.stan.diagnostics import by_arviz, worst
from offtrend.models.stan.engines import resolve_engine
from offtrend.models.stan.fit import fit_model
from offtrend.models.stan.programs import STAN_FOLDER, program_source
from offtrend.models.stan.screening import screen
from offtrend.output.netcdf import load_tree, save_tree


def context(threads=2, **stan):
    return Context(1, threads, StanSettings(**{"engine": "embedded"} | stan))


def assert_same_posterior(one, other):
    """Means, and the shares above the common median, within 4.5 Monte Carlo errors."""
    middle = np.median(np.concatenate([one, other], axis=1), axis=(0, 1))
    for view in (lambda x: x, lambda x: (x > middle) + 0.0):
        pair = [view(x.astype(float)).reshape(*x.shape[:2], -1) for x in (one, other)]
        varying = pair[0].std(axis=(0, 1)) > 1e-6
        pair = [x[..., varying] for x in pair]
        error = np.sqrt(sum(x.var(axis=(0, 1)) / screen(x)[1] for x in pair))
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
    for ours, theirs, slack in zip(screen(draws), by_arviz(draws), (1e-3, 0.01, 0.05), strict=True):
        assert ours[:5] == pytest.approx(theirs[:5], rel=slack)
    assert screen(draws)[1] == pytest.approx(by_arviz(draws)[1], rel=0.01)


def test_the_worst_of_many_quantities_is_arvizs_worst():
    draws = np.random.default_rng(2).normal(size=(4, 200, 150))
    draws[0, :, 17] += 0.4
    rhat, bulk, tail = by_arviz(draws)
    assert worst([draws, np.zeros((4, 200))], Context()) == (rhat.max(), bulk.min(), tail.min())


def test_poorly_sampled_tails_give_a_warning_and_fail_nothing():
    fit = Convergence("m", "e", 4000, False, 0, 1.0, 1.0, 1000, min_tail_ess=900, min_bfmi=0.1)
    assert fit.converged and "E-BFMI 0.10" in fit.warnings[0] and "tail ESS" not in fit.warnings[0]


@pytest.mark.parametrize("fault", ["stuck", "not finite"])
def test_a_chain_that_never_moves_or_is_not_finite_fails(fault):
    draws = np.random.default_rng(1).normal(size=(4, 500, 40))
    assert worst([draws], Context()).rhat <= 1.02
    draws[..., 3] = 1 if fault == "stuck" else np.where(draws[..., 3] > 3, np.nan, draws[..., 3])
    assert np.isnan(worst([draws], Context()).rhat)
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


def test_a_cmdstan_that_cannot_compile_gives_way_and_says_so(monkeypatch, tmp_path):
    broken = tmp_path / "cmdstan-2.37.0"
    (broken / "bin").mkdir(parents=True)
    (broken / "bin/stanc").write_text("#!/bin/sh\nexit 1\n")
    (broken / "bin/stanc").chmod(0o755)
    (broken / "makefile").write_text("CMDSTAN_VERSION := 2.37.0\n")
    monkeypatch.setenv("CMDSTAN", str(broken))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    panel, brief = simulated(12)[0], {"chains": 2, "warmup": 20, "draws": 10}
    found = run_method("excess-variance", panel, {}, context(engine="auto", **brief))
    assert found.engine.startswith("embedded")
    assert any("CmdStan could not compile" in warning for warning in found.warnings)
    with pytest.raises(InputError, match="CmdStan could not compile"):
        run_method("excess-variance", panel, {}, context(engine="cmdstan", **brief))


@pytest.mark.parametrize("program", sorted(file.stem for file in STAN_FOLDER.glob("*.stan")))
def test_a_recent_stanc_finds_nothing_deprecated(program, tmp_path):
    require(stanc := os.environ.get("OFFTREND_STANC"), "stanc 2.37")
    (path := tmp_path / f"{program}.stan").write_text(program_source(program))
    done = subprocess.run([stanc, path], capture_output=True, text=True)
    assert (done.returncode, done.stdout + done.stderr) == (0, "")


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
    assert resolve_engine("auto") == "auto"
    steps = {"cmdstan": {}, "embedded": {}}
    # FlexDetect's default second stage uses neither engine.
    settings = {"priors": "bounded"} if method == "flexdetect" else {}
    for engine, done in steps.items():
        found = run_method(
            method, simulated(24)[0], settings, context(engine=engine, spatial_prior=prior), done
        )
        assert found.engine.startswith(engine)
    for name, fit in steps["cmdstan"].items():
        other = steps["embedded"][name]
        assert fit["posterior"].sizes.keys() == other["posterior"].sizes.keys()
        # The uncut mixture has no settled posterior to compare.
        if method != "uncut-mixture":
            assert fit.attrs["converged"]
            assert_same_fit(fit, other)
