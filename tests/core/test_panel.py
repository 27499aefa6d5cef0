"""Panels, graphs and shapes."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from helpers import panel_of
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.sparse.csgraph import connected_components

from offtrend.core.geometry.shapes import one_shape_each, touching
from offtrend.core.neighbours import Neighbours
from offtrend.core.quantiles import count_quantile
from offtrend.errors import InputError


@pytest.mark.parametrize(
    ("count", "expected", "fault"),
    [
        (-1, 5, "negative"),
        (1.5, 5, "whole number"),
        (2, 0, "none are expected"),
        (2, np.nan, "no expected count"),
        (2, -1, "negative or infinite"),
    ],
)
def test_a_panel_refuses_an_impossible_cell(count, expected, fault):
    counts, denominators = np.ones((3, 3)), np.ones((3, 3))
    counts[1, 2], denominators[1, 2] = count, expected
    with pytest.raises(InputError, match=f"Area a1, period 3 .*{fault}"):
        panel_of(counts, denominators)


def test_a_graph_keeps_each_edge_once_and_names_its_parts():
    graph = Neighbours.from_pairs("abcde", ["ba", "ab", "cc", "dc"])
    assert graph.pairs() == [("a", "b"), ("c", "d")]
    assert graph.islands == ["e"] and "2 separate parts" in graph.describe()[1]
    assert graph.select("dcz").pairs() == [("d", "c")]


def test_areas_that_all_but_touch_are_neighbours():
    boxes = [shapely.box(0, 0, 1, 3), shapely.box(1 + 1e-9, 1, 2, 2), shapely.box(2.01, 0, 3, 3)]
    assert touching(gpd.GeoSeries(boxes, list("abc"))).pairs() == [("a", "b")]


def test_shapes_are_repaired_and_dissolved():
    bow_tie = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    shapes, notes = one_shape_each(
        gpd.GeoSeries([bow_tie, shapely.box(3, 0, 4, 1), shapely.box(4, 0, 5, 1)], list("abb"))
    )
    assert shapes.area.to_dict() == {"a": 2, "b": 2} and shapes.is_valid.all() and len(notes) == 2


@given(st.integers(0, 999))
def test_components_equal_scipys(seed):
    edges = np.random.default_rng(seed).integers(60, size=(seed % 80, 2))
    graph = Neighbours(tuple(map(str, range(60))), edges)
    assert np.array_equal(graph.component, connected_components(graph.adjacency)[1])


@pytest.mark.parametrize("share", [0.025, 0.975])
def test_count_quantiles_equal_scipys(share):
    mean, shape = 10 ** np.random.default_rng(1).uniform([[-3], [-1]], [[6], [4]], (2, 2000))
    assert np.array_equal(count_quantile(share, mean), stats.poisson.ppf(share, mean))
    theirs = stats.nbinom.ppf(share, shape, shape / (shape + mean))
    assert np.array_equal(count_quantile(share, mean, shape), theirs)
