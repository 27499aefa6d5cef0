"""Panels, graphs, maps, simulation, scoring and storage."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pytest
import shapely
import xarray as xr
from helpers import assert_same_panel, awkward_panel, island, panel_of, simulated

from offtrend.core.geometry.shapes import one_shape_each, touching
from offtrend.core.neighbours import Neighbours
from offtrend.errors import InputError
from offtrend.output.atomic import atomic
from offtrend.output.netcdf import load_panel, load_tree, save_panel
from offtrend.simulation import fields, placement
from offtrend.simulation.design import Design
from offtrend.simulation.scenarios import SCENARIOS
from offtrend.study.area_map import ExpectedSettings, MapSettings, clean_map
from offtrend.study.scoring import Confusion, hits_in_top_k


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


def test_the_default_map_is_connected_and_can_lose_an_area():
    area_map, notes = clean_map(MapSettings(), ExpectedSettings())
    assert len(area_map.expected) == 262 and np.median(area_map.expected) == pytest.approx(30)
    assert area_map.neighbours.component.max() == 0 and "Repaired 10 " in notes[1]
    assert (
        len(clean_map(MapSettings(drop={"AREANAME": ["Chiyoda-ku"]}), ExpectedSettings())[0].shapes)
        == 261
    )
    with pytest.raises(InputError, match="no area has AREANAME Atlantis"):
        clean_map(MapSettings(drop={"AREANAME": ["Atlantis"]}), ExpectedSettings())


@pytest.mark.parametrize("dependence", [0.9, 1])
def test_car_draws_have_the_car_covariance(dependence):
    graph, rng = awkward_panel().neighbours, np.random.default_rng(1)
    draws = np.array([fields.car_field(graph, dependence, rng) for _ in range(1500)])
    covariance = np.linalg.pinv(graph.car_precision(dependence).toarray(), rtol=1e-10)
    errors = np.sqrt(2 * np.outer(covariance.diagonal(), covariance.diagonal()) / 1500)
    assert (np.abs(np.cov(draws.T) - covariance) <= 4 * errors + 1e-9).all()


def test_drift_is_stationary():
    series = fields.autoregression((20_000, 3), 0.1, 0.8, np.random.default_rng(1))
    assert np.cov(series.T)[0] == pytest.approx([0.01, 0.008, 0.0064], rel=0.05)
    assert series[:, 2].std() == pytest.approx(0.1, rel=0.02)


def test_isolated_areas_span_the_percentiles_and_share_no_border():
    graph, rng = island(400)[1], np.random.default_rng(1)
    expected, risk = rng.permutation(400) / 4, rng.permutation(400) / 4
    chosen = placement.place_isolated(graph, expected, risk, 15)
    assert not chosen[graph.edges].all(axis=1).any()
    assert np.sort(expected[chosen]) == pytest.approx(np.repeat([10, 25, 50, 75, 90], 3), abs=6)
    assert np.histogram(risk[chosen], [9, 31, 44, 56, 69, 91])[0].tolist() == [5, 0, 5, 0, 5]


def test_preferential_attachment_has_the_stated_odds():
    ring, rng = (
        Neighbours(tuple("abcdefghij"), [(n, (n + 1) % 10) for n in range(10)]),
        np.random.default_rng(1),
    )
    adjacent = [
        placement.place_clustered(ring, 2, 20, rng)[ring.edges].all(axis=1).any()
        for _ in range(2000)
    ]
    assert np.mean(adjacent) == pytest.approx(42 / 49, abs=0.03)


def test_the_isolated_pattern_is_the_thesiss():
    panel, truth = simulated(mean=1e6)
    rate = panel.counts / panel.expected / np.exp(truth.trend)
    wanted = [2, 1, 1, 1, 0.5, 1, 1, 1, 1, 2, 2, 1, 1, 1, 0.5]
    assert (rate / rate[:, [1]])[truth.unusual] == pytest.approx(np.tile(wanted, (5, 1)), rel=0.02)
    assert (rate / rate[:, [1]])[~truth.unusual] == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize("name", SCENARIOS)
def test_each_scenario_departs_in_its_unusual_areas_alone(name):
    _, truth = simulated(150, **SCENARIOS[name])
    assert (truth.departure.any(axis=1) == truth.unusual).all()
    assert truth.unusual.any() == bool(Design(**SCENARIOS[name]).unusual)


def test_scores_by_hand():
    unusual = np.array([1, 1, 1, 0, 0, 0, 0], dtype=bool)
    confusion = Confusion.of(np.array([1, 1, 0, 1, 0, 0, 0], dtype=bool), unusual)
    assert (confusion.fpr, confusion.fnr) == (1 / 4, 1 / 3)
    assert hits_in_top_k(np.array([9, 2, np.nan, 8, 2, 0, 0]), unusual) == 1


def test_a_panel_is_stored_whole(tmp_path):
    panel = simulated(12)[0]
    counts, bounds, shapes = panel.counts.copy(), np.full((12, 15, 2), np.nan), island(12)[0].copy()
    counts[0, 0], bounds[0, 0], shapes.iloc[1] = np.nan, (0, np.inf), None
    panel = replace(
        panel, counts=counts, bounds=bounds, geometry=shapes, names=tuple("åbcdefghijkl")
    )
    save_panel(panel, tmp_path / "panel.nc")
    loaded = load_panel(tmp_path / "panel.nc")
    assert_same_panel(loaded, panel)
    assert loaded.names == panel.names and loaded.geometry.crs == shapes.crs
    assert loaded.geometry.to_wkb().equals(shapes.to_wkb())


def test_a_later_format_is_refused(tmp_path):
    xr.Dataset(attrs={"format_version": 99}).to_netcdf(tmp_path / "later.nc")
    with pytest.raises(InputError, match="format version 99"):
        load_tree(tmp_path / "later.nc")


def test_a_failed_write_leaves_the_earlier_file(write, tmp_path):
    path = write("earlier")
    with pytest.raises(ZeroDivisionError), atomic(path) as scratch:
        scratch.write_text("half")
        raise ZeroDivisionError
    assert path.read_text() == "earlier" and list(tmp_path.iterdir()) == [path]
