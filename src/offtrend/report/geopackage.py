"""The results as a GeoPackage, for QGIS."""

import warnings
from pathlib import Path

import geopandas as gpd
import pyogrio

from offtrend.detection import Detection
from offtrend.report import findings


def write_geopackage(found: Detection, path: Path) -> None:
    """The layers are `areas` and any `points`. `cells` and `episodes` are tables that join."""
    shapes = found.panel.geometry
    assert shapes is not None
    areas = found.areas.assign(
        relative_risk=findings.relative_risk(found), periods=findings.when(found)
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        layer = gpd.GeoDataFrame(areas, geometry=shapes.to_numpy(), crs=shapes.crs)
        layer.to_file(path, layer="areas", driver="GPKG", promote_to_multi=True)
        if (points := found.panel.points) is not None:
            layer = gpd.GeoDataFrame(areas, geometry=points.to_numpy(), crs=points.crs)
            layer.to_file(path, layer="points", driver="GPKG")
    for name, table in (("cells", found.cells), ("episodes", found.episodes)):
        if table is not None:
            pyogrio.write_dataframe(table, path, layer=name, driver="GPKG")
