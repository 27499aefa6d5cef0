"""CUSUM charts on each area pooled with its neighbours (Redman, 2017, section 3.2)."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.stats import false_discovery_control

from offtrend.core.context import Context
from offtrend.core.detection import Detection
from offtrend.core.panel import Panel
from offtrend.core.seeds import derive_seed
from offtrend.core.settings import Probability
from offtrend.core.steps import Results, Step
from offtrend.core.types import Floats
from offtrend.kernels.charts import run_charts, simulate_peaks
from offtrend.methods.charts import TIE, SimulationSettings, check_rates


class MethodSettings(SimulationSettings):
    fdr: Probability = 0.05


def steps(settings: MethodSettings) -> list[Step]:
    return [
        Step("spatial-cusum-p-values", f"{__name__}:p_values", settings.model_dump(exclude={"fdr"}))
    ]


def p_values(panel: Panel, context: Context, **options: Any) -> xr.DataTree:
    """Return the peak of each area's pooled chart, and its Monte Carlo p-value.

    The p-value says how often the chart of an in-control series rises as high.
    """
    settings = SimulationSettings(**options)
    own = panel.filled()[0], np.where(panel.observed, _in_control_rates(panel), 0)
    counts, rates = (values + panel.neighbours.adjacency @ values for values in own)
    check_rates(rates, panel)
    peak = np.max(
        [run_charts(counts, rates, ratio, True) for ratio in settings.ratios], axis=(0, 2)
    )

    def p_value(area: int) -> float:
        if peak[area] == 0:
            return 1.0
        seed = derive_seed(context.seed, panel.areas[area])
        peaks = simulate_peaks(
            rates[area], settings.ratios, True, False, seed, settings.simulations
        )
        return (1 + (peaks >= peak[area] - TIE).sum()) / (1 + len(peaks))

    found = {"p_value": ("area", context.map(p_value, range(len(peak)))), "peak": ("area", peak)}
    return xr.DataTree(xr.Dataset(found, {"area": list(panel.areas)}))


def detect(panel: Panel, settings: MethodSettings, results: Results, context: Context) -> Detection:
    p_value, peak = (
        results["spatial-cusum-p-values"][name].to_numpy() for name in ("p_value", "peak")
    )
    flagged = false_discovery_control(p_value) <= settings.fdr
    needed = int(len(p_value) / settings.fdr)
    coarse = f"With {len(p_value):,} areas, a lone signal needs simulations={needed} to be flagged."
    return Detection(
        panel=panel,
        rule=(
            "the chart of it and its neighbours together passes the Benjamini–Hochberg rule at "
            f"{100 * settings.fdr:g}%, which may be owed to a neighbour"
        ),
        flagged=flagged,
        # The chart's height only breaks ties among p-values.
        score=-np.log10(p_value) + 1e-5 * np.log1p(peak),
        baseline=_in_control_rates(panel),
        area_columns={"p_value": p_value},
        warnings=(coarse,) if settings.simulations < needed else (),
    )


def _in_control_rates(panel: Panel) -> Floats:
    """Return the expected counts, scaled by each period's total count over its total expected.

    The other charts' mean of ratios would be noisier than a large pool's own counts.
    """
    counts, expected = panel.filled()
    with np.errstate(over="ignore", invalid="ignore"):
        return panel.expected * counts.sum(axis=0) / expected.sum(axis=0)
