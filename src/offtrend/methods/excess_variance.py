"""Flag the areas whose space-time interactions vary too much (Redman, 2017, chapter 7)."""

from offtrend.core.context import Context
from offtrend.core.detection import Detection
from offtrend.core.panel import Panel
from offtrend.core.settings import Probability, Settings
from offtrend.core.steps import Results, Step, stan_step
from offtrend.methods.odds import flag_by_fit


class MethodSettings(Settings):
    fdr: Probability = 0.05
    # The mean of the prior on q: a third in the thesis's program, and a half in its text.
    prior_unusual: Probability = 1 / 3


def steps(settings: MethodSettings) -> list[Step]:
    return [stan_step("excess_variance", prior_unusual=settings.prior_unusual)]


def detect(panel: Panel, settings: MethodSettings, results: Results, context: Context) -> Detection:
    return flag_by_fit(panel, results["excess-variance"], settings.fdr)
