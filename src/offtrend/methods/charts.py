"""What the control charts share: in-control rates, simulated thresholds, and signals."""

import logging
from dataclasses import asdict, dataclass
from typing import Any, Literal, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from offtrend.core.context import Context
from offtrend.core.detection import Detection
from offtrend.core.panel import Panel
from offtrend.core.seeds import derive_seed
from offtrend.core.separable import separable_fit
from offtrend.core.settings import Probability, Settings
from offtrend.core.steps import Results, Step
from offtrend.core.types import Floats
from offtrend.errors import InputError
from offtrend.kernels.charts import MAX_RATE, run_charts, simulate_peaks

log = logging.getLogger(__name__)

# Counts are whole numbers, so a chart often equals its threshold, and rounding must not decide.
TIE = 1e-9


class SimulationSettings(Settings):
    ratio: float = Field(default=1.5, gt=1, le=1e50)
    direction: Literal["up", "down", "both"] = "up"
    simulations: int = Field(default=10_000, ge=100, le=10_000_000)

    @property
    def ratios(self) -> list[float]:
        up, down = self.ratio, 1 / self.ratio
        return {"up": [up], "down": [down], "both": [up, down]}[self.direction]

    def kernel_seconds(self, n_areas: int, n_periods: int) -> float:
        return 4e-9 * self.simulations * n_areas * n_periods * len(self.ratios)


class ChartSettings(SimulationSettings):
    false_positive_rate: Probability = 0.01

    @model_validator(mode="after")
    def _enough_simulations(self) -> Self:
        if self.false_positive_rate * self.simulations < 1:
            raise ValueError("simulations must be at least 1 / false_positive_rate")
        return self


@dataclass(frozen=True)
class Chart:
    """A kind of control chart.

    It is a CUSUM chart if it is to `accumulate`, and a Shewhart chart otherwise. With `own_level`,
    the in-control rate includes each area's own level.
    """

    method: str
    accumulate: bool = True
    own_level: bool = False

    def in_control_rates(self, panel: Panel) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            rates = self._rates(panel)
        check_rates(rates[panel.observed], panel)
        return rates

    def _rates(self, panel: Panel) -> Floats:
        counts, expected = panel.filled()
        if self.own_level:
            return np.where(panel.observed, separable_fit(counts, expected), np.nan)
        # Expected counts times the areas' mean ratio of count to expected (Redman, eq. 3.9).
        ratios = np.divide(counts, expected, out=np.zeros_like(counts), where=panel.observed)
        return panel.expected * ratios.sum(axis=0) / panel.observed.sum(axis=0)

    def threshold_step(self, settings: ChartSettings) -> Step:
        options = settings.model_dump() | {"chart": asdict(self)}
        return Step(f"{self.method}-thresholds", f"{__name__}:simulate_thresholds", options)

    def signal(self, panel: Panel, settings: ChartSettings, results: Results) -> Detection:
        """Flag the cells where a chart stands above its area's threshold, and their areas."""
        baseline = self.in_control_rates(panel)
        counts, rates = panel.filled()[0], np.where(panel.observed, baseline, 0)
        chart = np.max([run_charts(counts, rates, r, self.accumulate) for r in settings.ratios], 0)
        threshold = results[f"{self.method}-thresholds"]["threshold"].to_numpy()
        above = (chart > threshold[:, None] + TIE) & panel.observed
        return Detection(
            panel=panel,
            rule=(
                f"its chart passes a threshold that {100 * settings.false_positive_rate:g}% of "
                "in-control Poisson series pass"
            ),
            flagged=above.any(axis=1),
            score=chart.max(axis=1) - threshold,
            baseline=baseline,
            cell_flagged=above,
            expected_false=settings.false_positive_rate * panel.observed.any(axis=1).sum(),
            area_columns={"threshold": threshold},
            cell_columns={"chart": chart},
        )


def check_rates(rates: Floats, panel: Panel) -> None:
    """Check that the in-control rates are small enough to simulate, or name the oddest cell.

    One absurd denominator can put every area's in-control rate beyond simulating.
    """
    if not (rates <= MAX_RATE).all():
        counts, expected = panel.filled()
        log_ratio = np.log(counts + 0.5) - np.log(np.where(panel.observed, expected, np.nan))
        oddest = np.nanargmax(np.abs(log_ratio - np.nanmedian(log_ratio)))
        area, period = np.unravel_index(oddest, counts.shape)
        raise InputError(
            f"A chart cannot be simulated at over {MAX_RATE:,.0f} cases a period. Check area "
            f"{panel.areas[area]}, period {panel.periods[period]}, whose count is "
            f"{counts[area, period]:g} where {expected[area, period]:g} is expected."
        )


def simulate_thresholds(
    panel: Panel, context: Context, chart: dict[str, Any], **options: Any
) -> xr.DataTree:
    """Return each area's threshold, found by simulating in-control series.

    It is the least that no more than `false_positive_rate` of those series pass.
    """
    design, settings = Chart(**chart), ChartSettings(**options)
    log.info("Simulating %s in-control series for each area", f"{settings.simulations:,}")
    rates = np.where(panel.observed, design.in_control_rates(panel), 0)
    rank = settings.simulations - int(settings.false_positive_rate * settings.simulations + TIE) - 1

    def threshold(area: int) -> float:
        seed = derive_seed(context.seed, panel.areas[area])
        peaks = simulate_peaks(
            rates[area],
            settings.ratios,
            design.accumulate,
            design.own_level,
            seed,
            settings.simulations,
        )
        return np.partition(peaks, rank)[rank]

    thresholds = context.map(threshold, range(len(rates)))
    return xr.DataTree(xr.Dataset({"threshold": ("area", thresholds)}, {"area": list(panel.areas)}))
