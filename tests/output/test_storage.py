"""Stored files."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import assert_same_panel, awkward_panel, island, long_table, simulated

import offtrend
from offtrend.errors import InputError
from offtrend.output.atomic import atomic, staged
from offtrend.output.netcdf import load_panel, load_tree, save_panel
from offtrend.output.spreadsheet import write_csv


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


def test_points_and_the_lack_of_a_denominator_are_stored(tmp_path):
    points = island(7)[0].representative_point().set_axis(awkward_panel().areas)
    save_panel(replace(awkward_panel(), points=points, own_control=True), tmp_path / "panel.nc")
    stored = load_panel(tmp_path / "panel.nc")
    assert stored.own_control and stored.points.geom_equals(points).all()


def test_results_are_never_made_in_a_private_folder(tmp_path):
    """On Windows, whatever is made in one keeps its access list when it is moved."""
    (tmp_path / "plain").mkdir()
    with staged(tmp_path / "results", ["areas.csv"]) as scratch:
        modes = {folder.stat().st_mode for folder in (scratch, scratch.parent, tmp_path / "plain")}
    assert len(modes) == 1


def test_the_geopackage_is_of_a_version_that_older_gdal_knows(tmp_path):
    shapes = island(12)[0]
    offtrend.detect(long_table(shapes.index), shapes.rename_axis("code").reset_index()).save(
        tmp_path
    )
    with closing(sqlite3.connect(tmp_path / "results.gpkg")) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (10200,)


def test_a_header_that_looks_like_a_formula_stays_text(tmp_path):
    write_csv(pd.DataFrame({"=1+1": ["@x"], "-1": [2]}), tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text() == "'=1+1,-1\n'@x,2\n"
