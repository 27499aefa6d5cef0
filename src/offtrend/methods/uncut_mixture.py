"""BaySTDetect as one mixture (Redman, 2017, section 6.4). It is here to show how it fails."""

from offtrend.core.context import Context
from offtrend.core.detection import Detection
from offtrend.core.panel import Panel
from offtrend.core.settings import Probability, Settings
from offtrend.core.steps import Results, Step, stan_step
from offtrend.methods.odds import flag_by_fit


class MethodSettings(Settings):
    fdr: Probability = 0.05
    prior_unusual: Probability = 0.1


def steps(settings: MethodSettings) -> list[Step]:
    return [stan_step("uncut_mixture", prior_unusual=settings.prior_unusual)]


def detect(panel: Panel, settings: MethodSettings, results: Results, context: Context) -> Detection:
    return flag_by_fit(panel, results["uncut-mixture"], settings.fdr)
