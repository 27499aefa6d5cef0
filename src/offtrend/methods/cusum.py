"""The CUSUM chart of Redman (2017, section 3.1), as the text defines it."""

from offtrend.context import Context
from offtrend.detection import Detection
from offtrend.methods import charts
from offtrend.panel import Panel
from offtrend.steps import Results, Step

MethodSettings = charts.ChartSettings


def steps(settings: MethodSettings) -> list[Step]:
    return [charts.threshold_step("cusum", settings, accumulate=True)]


def detect(panel: Panel, settings: MethodSettings, results: Results, context: Context) -> Detection:
    return charts.signal(panel, settings, results["cusum-thresholds"], accumulate=True)
