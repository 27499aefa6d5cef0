"""The results as a GeoPackage, for QGIS."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import pyogrio

from offtrend.core.detection import Detection
from offtrend.output.run_folder import result_tables

# GDAL before 3.7, as in older QGIS, warns of the latest version.
_VERSION = "1.2"


def write_geopackage(found: Detection, columns: Mapping[str, Any], path: Path) -> None:
    """The layers are `areas` and any `points`. The other tables join to them.

    `columns` are added to those of the areas.
    """
    shapes = found.panel.geometry
    assert shapes is not None
    areas = found.areas.assign(**columns)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        layer = gpd.GeoDataFrame(areas, geometry=shapes.to_numpy(), crs=shapes.crs)
        layer.to_file(path, layer="areas", driver="GPKG", VERSION=_VERSION, promote_to_multi=True)
        if (points := found.panel.points) is not None:
            layer = gpd.GeoDataFrame(areas, geometry=points.to_numpy(), crs=points.crs)
            layer.to_file(path, layer="points", driver="GPKG")
    for name, table in result_tables(found).items():
        if name != "areas":
            pyogrio.write_dataframe(table, path, layer=name, driver="GPKG")
