"""The CUSUM chart with the two repairs that Redman (2017, section 3.1) calls for.

The in-control rate includes the area's own level, and the threshold allows for estimating it.
"""

from typing import Literal

from offtrend.core.context import Context
from offtrend.core.detection import Detection
from offtrend.core.panel import Panel
from offtrend.core.steps import Results, Step
from offtrend.methods import charts

CHART = charts.Chart("cusum-adjusted", own_level=True)


class MethodSettings(charts.ChartSettings):
    direction: Literal["up", "down", "both"] = "both"


def steps(settings: MethodSettings) -> list[Step]:
    return [CHART.threshold_step(settings)]


def detect(panel: Panel, settings: MethodSettings, results: Results, context: Context) -> Detection:
    return CHART.signal(panel, settings, results)
