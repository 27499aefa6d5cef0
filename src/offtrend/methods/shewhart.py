"""A chart with no memory, which is what the thesis's CUSUM program computes."""

from offtrend.core.context import Context
from offtrend.core.detection import Detection
from offtrend.core.panel import Panel
from offtrend.core.steps import Results, Step
from offtrend.methods import charts

CHART = charts.Chart("shewhart", accumulate=False)
MethodSettings = charts.ChartSettings


def steps(settings: MethodSettings) -> list[Step]:
    return [CHART.threshold_step(settings)]


def detect(panel: Panel, settings: MethodSettings, results: Results, context: Context) -> Detection:
    return CHART.signal(panel, settings, results)
