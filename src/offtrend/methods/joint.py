"""The default detector: one mixture with no cut, which docs/joint.md defines."""

import logging

import numpy as np
from scipy.special import expit

from offtrend.core.context import Context
from offtrend.core.detection import Detection
from offtrend.core.panel import Panel
from offtrend.core.settings import Probability, Settings
from offtrend.core.steps import Results, Step
from offtrend.methods.fdr import bayesian_fdr
from offtrend.models.joint.counts import Counts
from offtrend.models.joint.episodes import find_episodes
from offtrend.models.joint.fit import Mixture, fit_mixture

log = logging.getLogger(__name__)

# If more of the areas than this are unusual, there is no one trend that they leave.
MAJORITY = 0.3


class MethodSettings(Settings):
    fdr: Probability = 0.05


def steps(settings: MethodSettings) -> list[Step]:
    return []


def detect(panel: Panel, settings: MethodSettings, results: Results, context: Context) -> Detection:
    log.info("Fitting the joint model")
    counts = Counts.of(panel)
    mixture = fit_mixture(counts, panel.neighbours, context)
    background, usable = mixture.background, counts.usable

    probability = np.where(usable.any(axis=1), expit(mixture.log_odds), np.nan)
    cell_probability = np.where(usable, np.minimum(mixture.falls + mixture.rises, 1), np.nan)
    flagged = bayesian_fdr(probability, settings.fdr) & (probability > 0.5)
    candidates = np.where(flagged[:, None] & (cell_probability > 0.5), cell_probability, np.nan)
    cell_flagged = bayesian_fdr(candidates.ravel(), settings.fdr).reshape(usable.shape)

    level = mixture.level_mean + (mixture.level_variance + background.drift) / 2
    trend = np.where(usable.any(axis=0), mixture.trend, np.nan)
    baseline = panel.expected * np.exp(level[:, None] + trend)
    return Detection(
        panel=panel,
        rule=(
            "it is more likely unusual than not, and passes the Bayesian false discovery rule "
            f"at {100 * settings.fdr:g}%"
        ),
        flagged=flagged,
        score=np.where(usable.any(axis=1), mixture.log_odds, np.nan),
        probability=probability,
        baseline=baseline,
        cell_flagged=cell_flagged,
        cell_probability=cell_probability,
        expected_false=float((1 - probability[flagged]).sum()),
        episodes=find_episodes(panel, mixture, baseline, usable, flagged, cell_flagged),
        extra_variance=np.log1p(background.cell_noise(baseline)) + background.drift,
        warnings=tuple(_doubts(mixture, counts, float(np.nanmean(probability)))),
        settled=mixture.settled,
        estimates={
            "noise_sd": float(np.sqrt(background.noise)),
            "overdispersion": float(background.clumping),
            "clumping": float(background.clumping),  # the same, under its released name
            "drift_sd": float(np.sqrt(background.drift)),
            "drift_correlation": float(background.correlation) if background.drift else None,
            "unusual_share": float(np.nanmean(probability)),
            "areas_by_kind": {name: float(p.sum()) for name, p in mixture.by_kind.items()},
            "smallest_departure": float(np.exp(mixture.smallest)),
            "rounds": mixture.rounds,
        },
    )


def _doubts(mixture: Mixture, counts: Counts, unusual_share: float) -> list[str]:
    doubts = []
    background, usable = mixture.background, counts.usable
    drift = background.drift - background.drift_of_mean(usable.shape[1])
    noise = 1 / background.precision(np.maximum(np.median(counts.most[usable]), 1))
    shared = np.var(mixture.trend[usable.any(axis=0)])
    if unusual_share > MAJORITY:
        doubts.append(
            f"There is no common trend to depart from: {unusual_share:.0%} of the areas leave the "
            "best one. They may fall into groups with different trends, to be analysed apart."
        )
    elif drift > np.max([3 * shared, noise / 2, 0.05**2]):
        doubts.append(
            "There is no common trend to depart from: ordinary areas go their own ways (SD "
            f"{np.sqrt(drift):.2f} in the log rate) more than they move together "
            f"({np.sqrt(shared):.2f}). Only a departure beyond that can be flagged."
        )
    if not mixture.settled:
        doubts.append(
            f"The fit had not settled after {mixture.rounds} rounds, so treat probabilities near "
            "the cut-off with caution."
        )
    return doubts
