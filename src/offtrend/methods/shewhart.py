"""A chart with no memory, which is what the thesis's CUSUM program computes."""

from offtrend.context import Context
from offtrend.detection import Detection
from offtrend.methods import charts
from offtrend.panel import Panel
from offtrend.steps import Results, Step

MethodSettings = charts.ChartSettings


def steps(settings: MethodSettings) -> list[Step]:
    return [charts.threshold_step("shewhart", settings, accumulate=False)]


def detect(panel: Panel, settings: MethodSettings, results: Results, context: Context) -> Detection:
    return charts.signal(panel, settings, results["shewhart-thresholds"], accumulate=False)
