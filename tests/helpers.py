"""Small data sets that the tests share."""

import functools
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from replanning import assert_plan_gives_the_same

from offtrend.core.geometry.shapes import touching
from offtrend.core.neighbours import Neighbours
from offtrend.core.panel import Panel
from offtrend.reading.assemble import read_panel
from offtrend.reading.options import ReadOptions
from offtrend.reading.sources import as_sources
from offtrend.simulation.design import Design, simulate
from offtrend.simulation.island import invented_map

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("OFFTREND_TEST_DATA", ROOT.parent / "shared" / "data"))
needs_data = pytest.mark.skipif(
    not DATA.is_dir(),
    reason="other people's data are absent: set OFFTREND_TEST_DATA to their folder",
)


def require(present, what):
    """Skip if a tool is absent, except where .ci/run has promised that it is not."""
    if not present:
        (pytest.fail if os.environ.get("OFFTREND_TEST_ALL") else pytest.skip)(
            f"{what} is not installed"
        )


@functools.cache
def island(n_areas):
    shapes = invented_map(n_areas)
    return shapes, touching(shapes)


def simulated(n_areas=60, seed=1, mean=40, **design):
    expected = mean * np.random.default_rng(0).lognormal(0, 0.4, n_areas)
    shapes, graph = island(n_areas)
    return simulate(Design(**{"unusual": n_areas // 12} | design), graph, expected, seed, shapes)


def panel_of(counts, expected=10.0, edges=(), **extra):
    counts = np.asarray(counts, dtype=float)
    areas = tuple(f"a{n}" for n in range(len(counts)))
    periods = tuple(str(n + 1) for n in range(counts.shape[1]))
    return Panel(
        periods, counts, np.broadcast_to(expected, counts.shape), Neighbours(areas, edges), **extra
    )


def awkward_panel():
    """Two components, an island, a missing cell, and an area with no cases."""
    rng = np.random.default_rng(3)
    expected = rng.uniform(5, 30, (7, 4))
    counts = rng.poisson(expected * rng.lognormal(0, 0.3, expected.shape)).astype(float)
    counts[1, 2], counts[5], expected[5] = np.nan, 0, 0.2
    return panel_of(counts, expected, [(0, 1), (1, 2), (0, 2), (2, 3), (4, 5)])


def long_table(areas=("01001", "01002", "02001", "10001"), periods=(2018, 2019, 2020, 2021)):
    cells = pd.MultiIndex.from_product([areas, periods], names=["area", "period"]).to_frame(
        index=False
    )
    rng = np.random.default_rng(5)
    expected = rng.uniform(700, 1500, len(cells)).round(2)
    return cells.assign(count=rng.poisson(expected), expected=expected)


def read(counts, map=None, neighbours=None, denominator=None, **options):
    sources = as_sources(counts, map, neighbours, denominator)
    reading = read_panel(sources, ReadOptions(**options))
    # A DataFrame of covariates cannot be held in a plan.
    assert_plan_gives_the_same(reading, sources, covariates=options.get("covariates"))
    return reading.panel, reading.log


def assert_same_panel(one, other):
    assert (one.areas, one.periods) == (other.areas, other.periods)
    np.testing.assert_array_equal(one.counts, other.counts)
    np.testing.assert_array_equal(one.expected, other.expected)
    np.testing.assert_array_equal(one.neighbours.edges, other.neighbours.edges)
    np.testing.assert_equal(one.bounds, other.bounds)
