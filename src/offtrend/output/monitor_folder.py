"""A monitor's verdicts as files: cells.csv, alarms.csv, total.csv, summary.json and run.json."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from offtrend.core.surveillance import Surveillance
from offtrend.kernels.library import kernels_in_use
from offtrend.reading.log import ReadingLog

# run.json is last: a folder that has it is complete.
MONITOR_FILES = (
    "cells.csv",
    "alarms.csv",
    "total.csv",
    "summary.json",
    "results.gpkg",
    "plotting.npz",
    "report.html",
    "run.json",
)


def latest_summary(
    surveillance: Surveillance, alarms: pd.DataFrame, warnings: list[str]
) -> dict[str, Any]:
    """Return what a script needs to decide whether to wake anyone."""
    judged = int(np.isfinite(surveillance.areas.score[:, -1]).sum())
    current = alarms[alarms["status"].isin(["new", "ongoing"])]
    extra: dict[str, Any] = {}
    if surveillance.is_compared:
        withdrawn = alarms[alarms["status"] == "withdrawn"].astype(object).to_dict("records")
        extra = {"withdrawn": len(withdrawn), "withdrawn_alarms": withdrawn}
    if surveillance.delays is not None:
        total = {name: float(x[0, -1]) for name, x in vars(surveillance.delays.total).items()}
        extra |= {"as_of": surveillance.delays.as_of, **total}
    return {
        "period": surveillance.periods[-1],
        "new": int((current["status"] == "new").sum()),
        "ongoing": int((current["status"] == "ongoing").sum()),
        "areas_judged": judged,
        "areas_alarming": int(surveillance.areas.alarm[:, -1].sum()),
        "expected_by_chance": judged * surveillance.rule.alarm_rate,
        "alarms": current.astype(object).to_dict("records"),
        **extra,
        "warnings": warnings,
    }


def monitor_record(
    surveillance: Surveillance, rows: Mapping[str, int], inputs: Mapping[str, Any], log: ReadingLog
) -> dict[str, Any]:
    """Return what run.json says of a monitor's run. `rows` has the length of each table."""
    of_delays = {}
    if (delays := surveillance.delays) is not None:
        of_delays = {
            "delays": {x: getattr(delays, x) for x in ("as_of", "first_delay", "releases")},
            "past_nowcasts": list(map(asdict, delays.past)),
        }
    return {
        "command": "monitor",
        "method": surveillance.method,
        "settings": surveillance.settings,
        "since": surveillance.periods[0],
        "compared": surveillance.is_compared,
        "excluded_cells": int(surveillance.excluded.sum()),
        "inputs": inputs,
        "engine": kernels_in_use(),
        "estimates": surveillance.estimates,
        **of_delays,
        "rows": rows,
        "notes": log.notes,
        "balance": asdict(log.balance),
        "plausibility": log.checks,
        "warnings": surveillance.warnings,
        "wall_seconds": surveillance.seconds,
    }


def plotting_arrays(surveillance: Surveillance) -> dict[str, Any]:
    """Return what the report needs that is in none of the tables."""
    arrays = {
        "variance": surveillance.areas.variance,
        "total_variance": surveillance.total and surveillance.total.variance,
        "total_nowcast": surveillance.delays and list(vars(surveillance.delays.total).values()),
        "excluded": surveillance.excluded[:, surveillance.since :],
        "names": surveillance.panel.names,
    }
    return {name: values for name, values in arrays.items() if values is not None}
