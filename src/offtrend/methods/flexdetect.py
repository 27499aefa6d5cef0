"""FlexDetect (Boulieri, Bennett and Blangiardo, 2018): the choice of model, cell by cell."""

from dataclasses import replace
from typing import Literal

import numpy as np
import xarray as xr
from pydantic import Field
from scipy.special import expit, logit

from offtrend.core.context import Context
from offtrend.core.detection import Detection
from offtrend.core.panel import Panel
from offtrend.core.settings import Probability, Settings
from offtrend.core.steps import Results, Step, stan_step
from offtrend.core.types import Floats
from offtrend.methods.odds import mean_log_odds
from offtrend.models.stan.common import common_baseline
from offtrend.models.stan.cut import log_likelihood_ratios
from offtrend.models.stan.fit import draws_of

# Under the published priors the SDs of the Stan second stage run away, unless they are cut off.
LARGEST_SD = {"bounded": 0.5, "published": 50.0}


class MethodSettings(Settings):
    """The settings of FlexDetect.

    `priors` chooses the second stage. `chains` and `iterations` are those of "recentred".
    """

    priors: Literal["recentred", "bounded", "published"] = "recentred"
    threshold: Probability = 0.05
    chains: int = Field(default=4, ge=2, le=20)
    iterations: int = Field(default=10_000, ge=100, le=10_000_000)


def steps(settings: MethodSettings) -> list[Step]:
    first = [stan_step("common"), stan_step("area_flexible")]
    if settings.priors == "recentred":
        options = {"chains": settings.chains, "iterations": settings.iterations}
        choice = Step("", "offtrend.models.stan.flex_recentred:fit", options, has_chains=True)
    else:
        choice = stan_step("flex_choice", largest_sd=LARGEST_SD[settings.priors])
    return [
        *first,
        replace(choice, name=f"flex-choice-{settings.priors}", needs=tuple(s.name for s in first)),
    ]


def detect(panel: Panel, settings: MethodSettings, results: Results, context: Context) -> Detection:
    choice, columns = results[f"flex-choice-{settings.priors}"], {}
    if settings.priors == "recentred":
        probability, log_odds = _by_share_of_iterations(choice)
        columns["probability_error"] = np.where(panel.observed, choice["cells"]["error"], np.nan)
    else:
        log_odds = _by_stan_draws(panel, results, choice)
        probability = expit(log_odds)
    log_odds[~panel.observed] = -np.inf
    cell_flagged = np.where(panel.observed, 1 - probability < settings.threshold, False)
    return Detection(
        panel=panel,
        rule=(
            "in some period its probability of following the common model is below "
            f"{settings.threshold:g}"
        ),
        flagged=np.asarray(cell_flagged.any(axis=1)),
        score=log_odds.max(axis=1),
        baseline=common_baseline(panel, results["common"]),
        cell_flagged=cell_flagged,
        cell_probability=np.where(panel.observed, probability, np.nan),
        cell_columns=columns,
        estimates={name: float(draws_of(choice, name).mean()) for name in ("area_sd", "period_sd")},
    )


def _by_share_of_iterations(choice: xr.DataTree) -> tuple[Floats, Floats]:
    """Return each cell's probability of being unusual, and log odds that rank the cells.

    A share of 0 or 1 has no log odds, so those cells are ranked by their mean log odds over draws.
    """
    probability, by_draws = (choice["cells"][x].to_numpy() for x in ("probability", "log_odds"))
    between = (probability > 0) & (probability < 1)
    log_odds = logit(np.where(between, probability, 0.5))
    beyond = np.where(
        probability == 1,
        np.maximum(by_draws, log_odds.max()),
        np.minimum(by_draws, log_odds.min()),
    )
    return probability, np.where(between, log_odds, beyond)


def _by_stan_draws(panel: Panel, results: Results, choice: xr.DataTree) -> Floats:
    """Return the log odds of each cell's mean probability over the draws of both stages."""
    by_period = logit(draws_of(choice, "common_share").astype(float))[:, None] + draws_of(
        choice, "period_effect"
    )
    by_area = draws_of(choice, "area_effect")
    log_odds = np.empty(panel.counts.shape)
    for area, ratio in enumerate(
        log_likelihood_ratios(panel, results["common"], results["area-flexible"])
    ):
        paired = np.linspace(0, len(by_area) - 1, len(ratio)).astype(int)
        log_odds[area] = mean_log_odds(ratio - by_period[paired] - by_area[paired, area, None])
    return log_odds
