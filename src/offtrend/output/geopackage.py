"""Write and read the results as a GeoPackage, for QGIS.

The geographic libraries are slow to import, so that waits until a result has a map.
"""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from offtrend.core.panel import Panel
from offtrend.errors import InputError

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

# GDAL before 3.7, as in older QGIS, warns of the latest version.
_VERSION = "1.2"
_SHAPES = ("areas", "points")


def area_layers(areas: pd.DataFrame, panel: Panel) -> dict[str, "GeoDataFrame"]:
    """Return a table of the panel's areas with their outlines and, if the map has them, points."""
    import geopandas as gpd

    return {
        name: gpd.GeoDataFrame(areas.copy(), geometry=shapes.to_numpy(), crs=shapes.crs)
        for name, shapes in zip(_SHAPES, (panel.geometry, panel.points), strict=True)
        if shapes is not None
    }


def with_shapes(areas: pd.DataFrame, panel: Panel) -> "GeoDataFrame":
    """Return a table of the panel's areas with the shapes that the map gave them."""
    layers = area_layers(areas, panel)
    if not layers:
        raise InputError("This result has no shapes: it had no map, or its folder no results.gpkg.")
    return layers.get("points", layers["areas"])


def write_geopackage(layers: Mapping[str, pd.DataFrame], path: Path) -> None:
    """Write each table as a layer. Those with no shapes join to `areas`."""
    import pyogrio

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        for name, table in layers.items():
            pyogrio.write_dataframe(
                table, path, name, "GPKG", promote_to_multi=name == "areas", VERSION=_VERSION
            )


def read_shapes(path: Path) -> dict[str, "GeoDataFrame"]:
    """Return the layers that have shapes, with only the columns that identify their areas."""
    import pyogrio

    try:
        return {
            name: pyogrio.read_dataframe(path, name, columns=["group", "area"])
            for name in _SHAPES
            if name in pyogrio.list_layers(path)[:, 0]
        }
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise ValueError(f"{path.name} is not a GeoPackage that can be read") from error
