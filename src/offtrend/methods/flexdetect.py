"""FlexDetect (Boulieri, Bennett and Blangiardo, 2018): the choice of model, cell by cell."""

from dataclasses import replace
from typing import Literal

import numpy as np
from scipy.special import expit, logit

from offtrend.core.context import Context
from offtrend.core.detection import Detection
from offtrend.core.panel import Panel
from offtrend.core.settings import Probability, Settings
from offtrend.core.steps import Results, Step, stan_step
from offtrend.methods.odds import mean_log_odds
from offtrend.models.stan.common import common_baseline
from offtrend.models.stan.cut import log_likelihood_ratios
from offtrend.models.stan.fit import draws_of

# Under the published priors the second stage's SDs run away, so by default they are cut off.
LARGEST_SD = {"bounded": 0.5, "published": 50.0}


class MethodSettings(Settings):
    priors: Literal["bounded", "published"] = "bounded"
    threshold: Probability = 0.05


def steps(settings: MethodSettings) -> list[Step]:
    first = [stan_step("common"), stan_step("area_flexible")]
    choice = stan_step("flex_choice", largest_sd=LARGEST_SD[settings.priors])
    return [
        *first,
        replace(choice, name=f"flex-choice-{settings.priors}", needs=tuple(s.name for s in first)),
    ]


def detect(panel: Panel, settings: MethodSettings, results: Results, context: Context) -> Detection:
    choice = results[f"flex-choice-{settings.priors}"]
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
    log_odds[~panel.observed] = -np.inf
    cell_flagged = expit(-log_odds) < settings.threshold
    return Detection(
        panel=panel,
        rule=(
            "in some period its probability of following the common model is below "
            f"{settings.threshold:g}"
        ),
        flagged=cell_flagged.any(axis=1),
        score=log_odds.max(axis=1),
        baseline=common_baseline(panel, results["common"]),
        cell_flagged=cell_flagged,
        cell_probability=np.where(panel.observed, expit(log_odds), np.nan),
        estimates={name: float(draws_of(choice, name).mean()) for name in ("area_sd", "period_sd")},
    )
