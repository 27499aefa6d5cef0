"""BaySTDetect (Li and others, 2012): two models fitted apart, then compared draw by draw."""

from typing import Literal

import numpy as np
from scipy.special import expit, logit

from offtrend.core.context import Context
from offtrend.core.detection import Detection
from offtrend.core.panel import Panel
from offtrend.core.settings import Probability, Settings
from offtrend.core.steps import Results, Step, stan_step
from offtrend.methods.odds import flag_areas, mean_log_odds
from offtrend.models.stan.common import common_baseline
from offtrend.models.stan.cut import log_likelihood_ratios


class MethodSettings(Settings):
    fdr: Probability = 0.05
    prior_unusual: Probability = 0.05
    # Li and others average each draw's probability; the thesis (eq. 6.13) its rounded value.
    average: Literal["probability", "indicator"] = "probability"


def steps(settings: MethodSettings) -> list[Step]:
    return [stan_step("common"), stan_step("area_specific")]


def detect(panel: Panel, settings: MethodSettings, results: Results, context: Context) -> Detection:
    ratios = log_likelihood_ratios(panel, results["common"], results["area-specific"])
    log_odds = logit(settings.prior_unusual) + np.column_stack([r.sum(axis=1) for r in ratios])
    score = mean_log_odds(log_odds)
    probability = expit(score) if settings.average == "probability" else (log_odds > 0).mean(axis=0)
    baseline = common_baseline(panel, results["common"])
    return flag_areas(panel, probability, score, baseline, settings.fdr)
