"""The default monitor: each area against its own past and the other areas' present."""

import numpy as np
from scipy import sparse

from offtrend.core.context import Context
from offtrend.core.panel import LIKELY_CYCLES, Panel
from offtrend.core.settings import Cycles, Settings
from offtrend.core.types import Booleans
from offtrend.core.watch import AlarmRule, Watch
from offtrend.models.monitor import filters
from offtrend.models.monitor.pooling import judge


class MethodSettings(Settings):
    """`cycles` are lengths in periods. With none given, they come from the calendar."""

    cycles: Cycles = None


def first_judged(panel: Panel, settings: MethodSettings) -> int:
    return 0


def watch(
    panel: Panel,
    since: int,
    excluded: Booleans,
    rule: AlarmRule,
    settings: MethodSettings,
    context: Context,
) -> Watch:
    # Numbered periods are taken as weeks, which is what people mostly watch.
    known = LIKELY_CYCLES[-1:] if panel.cycles is None else panel.cycles
    cycles = known if settings.cycles is None else tuple(settings.cycles)
    data = filters.observations(panel, excluded)
    areas, drift = filters.forecast(data, cycles, context)
    total = None
    # A fall in the total is what a late report looks like, so only its rises are watched.
    if len(panel.areas) > 1 and rule.direction != "down":
        summed = filters.of_total(data, areas, filters.mean_covariates(panel))
        rises = rule.model_copy(update={"direction": "up"})
        alone = sparse.csr_array((1, 1))
        total = judge(summed, filters.forecast(summed, cycles, context)[0], alone, since, rises)
    return Watch(
        panel=panel,
        since=since,
        rule=rule,
        excluded=excluded,
        areas=judge(data, areas, panel.neighbours.adjacency, since, rule),
        total=total,
        estimates={
            "cycles": list(cycles),
            "drift_sd": float(drift[-1]),
            "dispersion": float(np.median(areas.variance[-1] / areas.mean[-1])),
        },
    )
