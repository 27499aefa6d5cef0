"""Simulated data as files: on an invented map, or on the user's own."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from offtrend.cli.download import DOWNLOAD_FILES, download_texts
from offtrend.core.geometry.shapes import touching
from offtrend.core.neighbours import Neighbours
from offtrend.core.panel import Panel
from offtrend.core.seeds import stream
from offtrend.core.types import Floats
from offtrend.errors import InputError, listing
from offtrend.output.atomic import staged, write_text
from offtrend.output.spreadsheet import write_csv
from offtrend.reading import identifiers
from offtrend.reading.execution.records import read_entries
from offtrend.reading.execution.steps import follow_plan
from offtrend.reading.guessing.files import read_table
from offtrend.reading.guessing.planner import draft_plan
from offtrend.reading.guessing.request import Request
from offtrend.reading.log import ReadingLog
from offtrend.reading.options import ReadOptions
from offtrend.reading.places.joining import Geography
from offtrend.reading.plan.model import TablePlan, Values
from offtrend.simulation.delays import delayed_reports
from offtrend.simulation.design import Design, simulate
from offtrend.simulation.island import invented_map
from offtrend.simulation.scenarios import SCENARIOS
from offtrend.simulation.truth import Truth
from offtrend.simulation.weekly import WeeklyDesign, weekly_counts

_FILES = ("counts.csv", "truth.csv")


def write_example(folder: Path) -> None:
    shapes = invented_map(80)
    expected = np.round(40 * stream(1, "expected").lognormal(0, 0.4, len(shapes)), 1)
    design = Design(periods=12, unusual=6, pattern="own-timing", step_sd=0.1)
    panel, truth = simulate(design, touching(shapes), expected, seed=1)
    files = (*_FILES, *DOWNLOAD_FILES, "weekly.csv", "delayed.csv", "diseases.csv", "map.geojson")
    with staged(folder, files) as scratch:
        for name, text in download_texts(panel.neighbours).items():
            write_text(scratch / name, text)
        _write(panel, truth, scratch, first_period=2013)
        weekly = _weekly(panel.neighbours, expected)
        write_csv(weekly["Salmonella"], scratch / "weekly.csv")
        write_csv(_delayed(weekly["Salmonella"]), scratch / "delayed.csv")
        write_csv(
            pd.concat(weekly, names=["disease"]).reset_index("disease"), scratch / "diseases.csv"
        )
        write_text(
            scratch / "map.geojson", shapes.rename_axis("area").reset_index().to_json(drop_id=True)
        )


def _weekly(neighbours: Neighbours, expected: Floats) -> dict[str, pd.DataFrame]:
    """Return three years of weekly counts for each of two diseases.

    The first disease has one outbreak under way, and one just begun.
    """
    weeks = pd.date_range(end="2024-12-23", periods=156, freq="7D").strftime("%Y-%m-%d")
    cells = pd.MultiIndex.from_product([neighbours.areas, weeks], names=["area", "week"])
    tables: dict[str, pd.DataFrame] = {}
    for disease, share in {"Salmonella": 0.25, "Campylobacter": 0.6}.items():
        rng = stream(1, disease)
        counts = weekly_counts(WeeklyDesign(periods=len(weeks)), share * expected, rng)
        if not tables:
            cluster = [40, *neighbours.of(40)[:3]]
            counts[cluster, -3:] += rng.poisson(
                np.outer(share * expected[cluster], [0.6, 1.5, 1.5])
            )
            counts[20, -1] += rng.poisson(2 * share * expected[20])
        columns = {
            "count": counts.ravel().astype(int),
            "population": np.repeat(expected * 2500, len(weeks)),
        }
        tables[disease] = pd.DataFrame(columns, cells).reset_index()
    return tables


def _delayed(weekly: pd.DataFrame) -> pd.DataFrame:
    """Return the weekly counts as they had come in by the Monday after the last week."""
    weeks = pd.to_datetime(weekly["week"].unique())
    counts = weekly["count"].to_numpy(float).reshape(-1, len(weeks))
    reports = delayed_reports(counts, stream(1, "delays"))[1]
    table = weekly.iloc[reports.area * len(weeks) + reports.period].assign(
        count=reports.count.astype(int)
    )
    table.insert(
        2, "reported", (weeks[-1] + pd.to_timedelta(1 - reports.age, "W")).strftime("%Y-%m-%d")
    )
    return table.sort_values(["area", "week", "reported"])


def write_simulation(
    folder: Path,
    area_map: Path | None,
    neighbours: Path | None,
    expected: str,
    scenario: str,
    changes: Mapping[str, Any],
    seed: int,
    options: ReadOptions,
) -> ReadingLog:
    """Simulate counts on the user's geography, and write counts.csv and truth.csv.

    `expected` is a number, or the path of a table. The log that is returned says how the inputs
    were read.
    """
    if area_map is None and neighbours is None:
        raise InputError("Give the areas to simulate on, with --map or --neighbours.")
    design = Design.parse({**SCENARIOS[scenario], **changes}, f"scenario {scenario}")
    log = ReadingLog()
    geography = Geography.open(area_map, neighbours, options, log)
    by_area = _expected_by_area(expected, geography, options, log)
    placed = geography.join(list(by_area.index), options.neighbour_ids, log)
    graph = placed.neighbours
    values: Floats = by_area[list(graph.areas)].to_numpy()
    panel, truth = simulate(design, graph, values, seed, placed.shapes)
    with staged(folder, _FILES) as scratch:
        _write(panel, truth, scratch, first_period=1)
    return log


def _expected_by_area(
    expected: str, geography: Geography, options: ReadOptions, log: ReadingLog
) -> pd.Series:
    """Return each area's expected count: the number given, or its mean over a table's periods."""
    try:
        by_area = pd.Series(float(expected), index=geography.own_areas())
    except ValueError:
        table, plan = read_table(Path(expected), "expected", options, log), TablePlan()
        plan.values = {"expected": Values.model_validate({"decimal": options.decimal})}
        request = Request(options, "population", geography=geography.labels)
        long = follow_plan(table, draft_plan(table, plan, request, log).plan, False, log)
        if long.measure != "expected":
            raise table.fail(
                "this has no expected counts. Name them with --expected-column."
            ) from None
        cells = read_entries(long)[long.kept].groupby(["area", "time"], sort=False)
        by_area = cells["expected"].sum(min_count=1).groupby("area", sort=False).mean()
    unusable = sorted(by_area.index[~by_area.between(1e-9, 1e7)], key=identifiers.natural_order)
    if unusable:
        raise InputError(
            f"--expected must be positive and below 10 million, but is not for {listing(unusable)}."
        )
    return by_area


def _write(panel: Panel, truth: Truth, folder: Path, first_period: int) -> None:
    assert truth.departure is not None
    periods = first_period + np.arange(len(panel.periods))
    cells = pd.MultiIndex.from_product([panel.areas, periods], names=["area", "period"]).to_frame(
        index=False
    )
    counts = cells.assign(count=panel.counts.ravel().astype(int), expected=panel.expected.ravel())
    write_csv(counts, folder / "counts.csv")
    departure = truth.departure.ravel()
    write_csv(
        cells.assign(unusual=departure != 0, rate_ratio=np.exp(departure)), folder / "truth.csv"
    )
