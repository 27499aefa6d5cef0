"""Simulated data as files: on an invented map, or on the user's own."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from offtrend.arrays import Floats
from offtrend.errors import InputError, listing
from offtrend.files import write_text
from offtrend.folders import staged
from offtrend.geography.shapes import touching
from offtrend.panel import Panel
from offtrend.reading import identifiers
from offtrend.reading.denominators import read_denominators
from offtrend.reading.files.stacks import read_table
from offtrend.reading.log import ReadingLog
from offtrend.reading.options import ReadOptions
from offtrend.reading.places.joining import Geography
from offtrend.reading.planning.planner import make_plan
from offtrend.reading.planning.request import Request
from offtrend.seeds import stream
from offtrend.simulation.design import Design, simulate
from offtrend.simulation.scenarios import SCENARIOS
from offtrend.simulation.truth import Truth
from offtrend.tables import write_csv

_FILES = ("counts.csv", "truth.csv")


def invented_map(n_areas: int, seed: int = 1) -> gpd.GeoSeries:
    """An island with a wavy coast, divided among towns. It lies in open sea, near 0° N 0° E."""
    rng = stream(seed, "map")
    angle = np.linspace(0, 2 * np.pi, 160, endpoint=False)
    radius = 0.5 + sum(
        0.12 / wave * np.sin(wave * angle + rng.uniform(0, 7)) for wave in range(2, 12)
    )
    coast = shapely.Polygon(np.column_stack([np.cos(angle), np.sin(angle)]) * np.c_[radius])
    towns = shapely.points(rng.uniform(-0.8, 0.8, (8 * n_areas + 50, 2)))
    towns = towns[shapely.contains(coast, towns)][:n_areas]
    for _ in range(2):  # the second round evens out the sizes
        cells = shapely.voronoi_polygons(shapely.multipoints(towns), extend_to=coast, ordered=True)
        shapes = shapely.intersection(shapely.get_parts(cells), coast)
        towns = shapely.centroid(shapes)
    width = len(str(n_areas))
    return gpd.GeoSeries(shapes, [f"A{n + 1:0{width}}" for n in range(n_areas)], crs="EPSG:4326")


def write_example(folder: Path) -> None:
    shapes = invented_map(80)
    expected = np.round(40 * stream(1, "expected").lognormal(0, 0.4, len(shapes)), 1)
    design = Design(periods=12, unusual=6, pattern="own-timing", step_sd=0.1)
    panel, truth = simulate(design, touching(shapes), expected, seed=1)
    with staged(folder, (*_FILES, "map.geojson")) as scratch:
        _write(panel, truth, scratch, first_period=2013)
        write_text(
            scratch / "map.geojson", shapes.rename_axis("area").reset_index().to_json(drop_id=True)
        )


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
    """Simulate on the user's geography. `expected` is a number, or the path of a table."""
    if area_map is None and neighbours is None:
        raise InputError("Give the areas to simulate on, with --map or --neighbours.")
    design = Design.parse({**SCENARIOS[scenario], **changes}, f"scenario {scenario}")
    log = ReadingLog()
    geography = Geography.open(area_map, neighbours, options, log)
    by_area = _expected_by_area(expected, geography, options, log)
    graph = geography.join(list(by_area.index), options, log).neighbours
    values: Floats = by_area[list(graph.areas)].to_numpy()
    panel, truth = simulate(design, graph, values, seed)
    with staged(folder, _FILES) as scratch:
        _write(panel, truth, scratch, first_period=1)
    return log


def _expected_by_area(
    expected: str, geography: Geography, options: ReadOptions, log: ReadingLog
) -> pd.Series:
    try:
        by_area = pd.Series(float(expected), index=geography.own_areas())
    except ValueError:
        table = read_table([Path(expected)], "expected", options, log)
        plan = make_plan(table, Request(options, "population", geography.labels), log)
        if plan.denominator != "expected":
            raise table.fail(
                "this has no expected counts. Name them with --expected-column."
            ) from None
        cells = read_denominators(plan).groupby(["area", "time"], sort=False)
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
