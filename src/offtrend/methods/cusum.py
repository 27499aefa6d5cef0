"""The CUSUM chart of Redman (2017, section 3.1), as the text defines it."""

from offtrend.core.context import Context
from offtrend.core.detection import Detection
from offtrend.core.panel import Panel
from offtrend.core.steps import Results, Step
from offtrend.methods import charts

CHART = charts.Chart("cusum")
MethodSettings = charts.ChartSettings


def steps(settings: MethodSettings) -> list[Step]:
    return [CHART.threshold_step(settings)]


def detect(panel: Panel, settings: MethodSettings, results: Results, context: Context) -> Detection:
    return CHART.signal(panel, settings, results)
