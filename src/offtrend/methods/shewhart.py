"""A chart with no memory, which is what the thesis's CUSUM program computes."""

from offtrend.context import Context
from offtrend.detection import Detection
from offtrend.methods import charts
from offtrend.panel import Panel
from offtrend.steps import Results, Step

CHART = charts.Chart("shewhart", accumulate=False)
MethodSettings = charts.ChartSettings


def steps(settings: MethodSettings) -> list[Step]:
    return [CHART.threshold_step(settings)]


def detect(panel: Panel, settings: MethodSettings, results: Results, context: Context) -> Detection:
    return CHART.signal(panel, settings, results)
