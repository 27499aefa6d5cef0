"""A detection as files: areas.csv, cells.csv and run.json."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from offtrend.core.detection import Detection
from offtrend.core.types import PathLike
from offtrend.errors import InputError
from offtrend.output.atomic import write_text
from offtrend.output.formats import FORMAT_VERSION, check_version
from offtrend.output.integrity import file_checksums
from offtrend.output.spreadsheet import write_csv
from offtrend.reading.log import ReadingLog
from offtrend.version import __version__

# run.json is last: a folder that has it is complete.
RESULT_FILES = (
    "areas.csv",
    "cells.csv",
    "episodes.csv",
    "events.csv",
    "results.gpkg",
    "plotting.npz",
    "report.html",
    "run.json",
)


def write_results(
    found: Detection,
    folder: PathLike,
    inputs: Mapping[str, Any],
    notes: Sequence[str] = (),
    reading: ReadingLog | None = None,
) -> None:
    """Write a detection's tables and its run.json. `notes` say how the inputs were understood."""
    tables = {f"{name}.csv": table for name, table in result_tables(found).items()}
    for name, table in tables.items():
        write_csv(table, Path(folder, name))
    files = {"files": file_checksums(Path(folder), tables)}
    write_record(run_record(found, inputs, notes, reading) | files, Path(folder, "run.json"))


def result_tables(found: Detection) -> dict[str, pd.DataFrame]:
    tables = {
        "areas": found.areas,
        "cells": found.cells,
        "episodes": found.episodes,
        "events": found.events,
    }
    return {name: table for name, table in tables.items() if table is not None}


def run_record(
    found: Detection, inputs: Mapping[str, Any], notes: Sequence[str], reading: ReadingLog | None
) -> dict[str, Any]:
    """Return what run.json says of a detection."""
    tables = {"episodes": found.episodes, "events": found.events}
    rows = {"areas": len(found.flagged), "cells": found.panel.counts.size}
    return {
        "method": found.method,
        "settings": found.settings,
        "seed": found.seed,
        "inputs": inputs,
        "engine": found.engine,
        "rule": found.rule,
        "flagged": int(found.flagged.sum()),
        "rows": rows | {name: len(x) for name, x in tables.items() if x is not None},
        "own_control": found.panel.own_control,
        "expected_false": found.expected_false,
        "converged": found.converged,
        "diagnostics": [asdict(fit) for fit in found.convergence],
        "estimates": found.estimates,
        "checks": [asdict(check) for check in found.checks],
        "notes": notes,
        **({"balance": asdict(reading.balance), "plausibility": reading.checks} if reading else {}),
        "warnings": found.warnings,
        "wall_seconds": found.seconds,
    }


def write_record(record: Mapping[str, Any], path: Path) -> None:
    """Write a record as JSON, adding the format's and the package's versions and the time."""
    stamped = {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        **record,
        "finished": record.get("finished") or datetime.now(UTC).isoformat(timespec="seconds"),
    }
    text = json.dumps(_finite(stamped), indent=2, ensure_ascii=False, allow_nan=False)
    write_text(path, text + "\n")


def read_run(path: PathLike) -> dict[str, Any]:
    """Return the contents of run.json or summary.json, if its format is one that can be read."""
    try:
        record = dict(json.loads(Path(path).read_text("utf-8")))
    except (ValueError, TypeError) as error:
        raise InputError(f"{path} is damaged: it is not the JSON that was written.") from error
    check_version(record.get("format_version"), path)
    return record


def _finite(value: Any) -> Any:
    """Return a value with every NaN and infinity in it replaced by None, since JSON has neither."""
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
