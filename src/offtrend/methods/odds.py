"""Turn posterior draws of log odds into probabilities, scores and flags."""

import numpy as np
import xarray as xr
from scipy.special import expit, log_expit, logsumexp

from offtrend.core.detection import Detection
from offtrend.core.panel import Panel
from offtrend.core.types import Floats
from offtrend.methods.fdr import bayesian_fdr
from offtrend.models.stan.common import common_baseline
from offtrend.models.stan.fit import draws_of


def mean_log_odds(log_odds: Floats) -> Floats:
    """Return the log odds of the mean probability over draws, exact even where that rounds to 1."""
    log_odds = log_odds.astype(float)
    return logsumexp(log_expit(log_odds), axis=0) - logsumexp(log_expit(-log_odds), axis=0)


def flag_by_fit(panel: Panel, fitted: xr.DataTree, fdr: float) -> Detection:
    """Flag areas from the fit of a whole mixture, which holds draws of each area's log odds."""
    score = mean_log_odds(draws_of(fitted, "log_odds"))
    return flag_areas(panel, expit(score), score, common_baseline(panel, fitted), fdr)


def flag_areas(
    panel: Panel, probability: Floats, score: Floats, baseline: Floats, fdr: float
) -> Detection:
    flagged = bayesian_fdr(np.where(panel.observed.any(axis=1), probability, np.nan), fdr)
    return Detection(
        panel=panel,
        rule=f"it passes the Bayesian false discovery rule at {100 * fdr:g}%",
        flagged=flagged,
        score=score,
        probability=probability,
        baseline=baseline,
        expected_false=float((1 - probability[flagged]).sum()),
    )
