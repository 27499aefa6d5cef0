"""Sample FlexDetect's second stage as OpenBUGS does, which is how its authors' results arose."""

import logging
from dataclasses import asdict

import numpy as np
import xarray as xr
from scipy.special import expit, logit

from offtrend.core.context import Context
from offtrend.core.convergence import Convergence
from offtrend.core.panel import Panel
from offtrend.core.seeds import stream
from offtrend.core.steps import Results
from offtrend.core.types import Floats
from offtrend.kernels.flex_choice import LARGEST_LOG_RATIO, Chain, Schedule, run_chain
from offtrend.kernels.library import kernels_in_use
from offtrend.models.stan.cut import log_likelihood_ratios

log = logging.getLogger(__name__)

_SCALARS = ("common_share", "area_sd", "period_sd")
_FIRST_STAGE_DRAWS = 1000  # for each chain
_KEPT_DRAWS = 1000
_BATCHES = 10
_EXTENSION = 3
_ERROR_DRAWS = 100


def fit(
    panel: Panel, context: Context, results: Results, chains: int, iterations: int
) -> xr.DataTree:
    """Run the chains, and return their draws, diagnostics and each cell's chance of being unusual.

    Each chain first discards a fifth as many iterations as it keeps. If the diagnostics fail, the
    chains are run once more, and longer.
    """
    log.info("Sampling the second stage")
    log_ratios = _first_stage(panel, context, results, chains)
    tree = _sample(panel, context, log_ratios, iterations)
    if faults := Convergence.from_record(tree.attrs).faults:
        log.info("Extending the second stage, which had %s", ", ".join(faults))
        tree = _sample(panel, context.within("extended"), log_ratios, _EXTENSION * iterations)
        tree.attrs["extended"] = 1
    return tree


def _first_stage(panel: Panel, context: Context, results: Results, n_chains: int) -> Floats:
    """Return shuffled draws of the log likelihood ratios, as chains × draws × areas × periods.

    No two chains share a draw, so that they are independent.
    """
    draws = None
    for area, ratio in enumerate(
        log_likelihood_ratios(panel, results["common"], results["area-flexible"])
    ):
        if draws is None:
            order = stream(context.seed, "first stage").permutation(len(ratio))
            each = min(len(ratio) // n_chains, _FIRST_STAGE_DRAWS)
            order = order[: n_chains * each].reshape(n_chains, each)
            draws = np.empty((n_chains, each, *panel.counts.shape), dtype=np.float32)
        draws[:, :, area] = ratio[order].clip(-LARGEST_LOG_RATIO, LARGEST_LOG_RATIO)
    assert draws is not None
    return draws


def _sample(panel: Panel, context: Context, log_ratios: Floats, iterations: int) -> xr.DataTree:
    thin = max(iterations // _KEPT_DRAWS, 1)
    # A whole number of draws to each batch makes the batches equal.
    schedule = Schedule(iterations // 5, thin, iterations // thin // _BATCHES * _BATCHES, _BATCHES)

    def run(number: int) -> Chain:
        ratios = np.exp(log_ratios[number], dtype=float)
        return run_chain(ratios, panel.neighbours, schedule, context.within(number).seed)

    chains = context.map(run, range(len(log_ratios)))
    unusual, scalars, by_area, by_period = (
        np.array(parts) for parts in zip(*(vars(chain).values() for chain in chains), strict=True)
    )
    sample, cell = ("chain", "draw"), ("area", "period")
    numbers = {"chain": np.arange(len(chains)), "draw": np.arange(schedule.draws)}
    labels = {"area": list(panel.areas), "period": list(panel.periods)}
    posterior = xr.Dataset(
        {name: (sample, scalars[..., place]) for place, name in enumerate(_SCALARS)}
        | {
            "area_effect": ((*sample, "area"), by_area.astype(np.float32)),
            "period_effect": ((*sample, "period"), by_period.astype(np.float32)),
        },
        coords=numbers | labels,
    )
    shares = unusual.reshape(-1, *panel.counts.shape) * _BATCHES / (schedule.thin * schedule.draws)
    prior_log_odds = -logit(scalars[..., 0]).mean() - np.add.outer(
        by_area.mean(axis=(0, 1)), by_period.mean(axis=(0, 1))
    )
    cells = xr.Dataset(
        {
            "probability": (cell, shares.mean(axis=0).clip(0, 1)),
            "error": (cell, _monte_carlo_error(shares, log_ratios, prior_log_odds)),
            "log_odds": (cell, prior_log_odds + log_ratios.mean(axis=(0, 1))),
        },
        coords=labels,
    )
    tree = xr.DataTree.from_dict({"posterior": posterior, "cells": cells})
    convergence = _diagnose(posterior, context)
    # netCDF has no booleans.
    tree.attrs = asdict(convergence) | {"extended": 0, "converged": int(convergence.converged)}
    return tree


def _monte_carlo_error(shares: Floats, log_ratios: Floats, prior_log_odds: Floats) -> Floats:
    """Return each cell's standard error, from its batches' `shares` and from the first stage.

    A chain's batches all cycle through the same first-stage draws, so they do not show the error
    of having only those.
    """
    given_draw = expit(log_ratios[0, :_ERROR_DRAWS] + prior_log_odds)
    first_stage = given_draw.var(axis=0) / np.prod(log_ratios.shape[:2])
    return np.sqrt(shares.var(axis=0, ddof=1) / len(shares) + first_stage)


def _diagnose(posterior: xr.Dataset, context: Context) -> Convergence:
    # ArviZ is slow to import, and a method that only combines fits has no need of it.
    from offtrend.models.stan.diagnostics import worst

    hyper, rest = (
        worst([posterior[name].to_numpy() for name in names], context)
        for names in (_SCALARS, ("area_effect", "period_effect"))
    )
    return Convergence(
        model="flex-choice-recentred",
        engine=kernels_in_use(),
        draws=posterior.sizes["chain"] * posterior.sizes["draw"],
        extended=False,
        divergences=0,
        max_hyper_rhat=hyper.rhat,
        max_rhat=float(np.max([hyper.rhat, rest.rhat])),
        min_ess=float(np.min([hyper.bulk_ess, rest.bulk_ess])),
        min_tail_ess=float(np.min([hyper.tail_ess, rest.tail_ess])),
    )
