"""Run any method of monitoring, and add to its verdicts what all of them report."""

import importlib
import time
from collections.abc import Mapping
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from offtrend.core.context import Context
from offtrend.core.panel import Panel
from offtrend.core.types import Booleans
from offtrend.core.watch import LEAST_HISTORY, AlarmRule, Watch
from offtrend.errors import InputError, counted, listing, unknown
from offtrend.methods.monitors import MONITORS


def load_monitor(name: str) -> ModuleType:
    if name not in MONITORS:
        raise InputError(unknown("method", name, MONITORS))
    return importlib.import_module(f"offtrend.methods.monitors.{name}")


def run_monitor(
    name: str,
    panel: Panel,
    rule: AlarmRule,
    settings: Mapping[str, Any],
    context: Context,
    since: int | None = None,
    excluded: Booleans | None = None,
) -> Watch:
    """With no `since`, every period that has enough history is judged."""
    module = load_monitor(name)
    parsed = module.MethodSettings.parse(settings, f"settings of {name}")
    earliest = max(LEAST_HISTORY, module.first_judged(panel, parsed))
    if earliest >= len(panel.periods):
        raise InputError(
            f"{name} needs {earliest} periods of history and one to judge, and the table has "
            f"{len(panel.periods)}."
        )
    if since is not None and since < earliest:
        raise InputError(
            f"{name} needs {earliest} periods of history, and {panel.periods[since]} has {since}. "
            f"The first that it can judge is {panel.periods[earliest]}."
        )
    excluded = np.zeros(panel.counts.shape, dtype=bool) if excluded is None else excluded
    start = time.perf_counter()
    with threadpool_limits(1):
        watch = module.watch(panel, since or earliest, excluded, rule, parsed, context)
    return replace(
        watch,
        method=name,
        settings=rule.model_dump() | parsed.model_dump(),
        seconds=time.perf_counter() - start,
        warnings=(*watch.warnings, *_gaps(watch)),
    )


def _gaps(watch: Watch) -> list[str]:
    """Silence about an area must not pass for good news."""
    unjudged = np.flatnonzero(np.isnan(watch.areas.score[:, -1]) & ~watch.panel.suppressed[:, -1])
    if not len(unjudged):
        return []
    return [
        f"{counted(len(unjudged), 'area')} could not be judged in {watch.periods[-1]}, for want of "
        f"a count or of history: {listing(map(watch.panel.label, unjudged.tolist()))}."
    ]
