"""From a boundary file to one valid shape for each area, and the graph of those that touch."""

import warnings
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from offtrend.advice import refusal
from offtrend.errors import InputError, counted, listing
from offtrend.files import PathLike
from offtrend.geography.globe import in_one_piece, reaches_both_sides, without_jumps
from offtrend.neighbours import Neighbours

# Borders closer than this share of the map's diagonal count as touching: 1 m across 1,000 km.
TOLERANCE = 1e-6


def read_map(path: PathLike, layer: str | None = None) -> gpd.GeoDataFrame:
    """Read anything that geopandas does, a shapefile in a folder of a zip archive included."""
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path}: there is no such file.")
    try:
        with warnings.catch_warnings():
            # GDAL warns of faults in rings, which are repaired and reported later.
            warnings.simplefilter("ignore", RuntimeWarning)
            if path.suffix.lower() in (".parquet", ".geoparquet"):
                shapes = gpd.read_parquet(path)
            else:
                source = _inside_archive(path)
                shapes = gpd.read_file(source, layer=layer or _only_layer(source, path))
    except InputError:
        raise
    except Exception as error:  # each driver has errors of its own
        raise InputError(
            f"{path}: this cannot be read as a map ({str(error).split(';')[0].strip()}). "
            "A shapefile needs its .shx and .dbf beside it."
        ) from error
    if not isinstance(shapes, gpd.GeoDataFrame) or shapes.geometry.isna().all():
        raise InputError(f"{path}: this holds no shapes. Give a boundary file.")
    return shapes


def _inside_archive(path: Path) -> str:
    if path.suffix.lower() != ".zip":
        return str(path)
    with zipfile.ZipFile(path) as archive:
        maps = [
            name
            for name in archive.namelist()
            if name.lower().endswith((".shp", ".gpkg", ".geojson")) and "__MACOSX" not in name
        ]
    if len(maps) > 1:
        raise InputError(f"{path}: this holds several maps ({listing(maps)}). Unzip the right one.")
    return f"zip://{path}!{maps[0]}" if maps else str(path)


def _only_layer(source: str, path: Path) -> str | None:
    layers = list(gpd.list_layers(source).dropna()["name"])
    if len(layers) > 1:
        raise refusal(
            f"{path}: this has layers {listing(layers)}.", *({"map_layer": x} for x in layers)
        )
    return layers[0] if layers else None


def one_shape_each(shapes: gpd.GeoSeries) -> tuple[gpd.GeoSeries, list[str]]:
    """Repair shapes indexed by area, and dissolve those that share one. Says what was done."""
    notes = []
    shapes = without_jumps(shapes.force_2d())
    invalid = (~shapes.is_valid & shapes.notna()).to_numpy()
    if invalid.any():
        repaired = shapes.to_numpy().copy()
        repaired[invalid] = shapely.make_valid(
            repaired[invalid], method="structure", keep_collapsed=False
        )
        shapes = gpd.GeoSeries(repaired, index=shapes.index, crs=shapes.crs)
        names = listing(sorted(set(shapes.index[invalid])), limit=12)
        notes.append(f"Repaired {counted(invalid.sum(), 'invalid polygon')}: {names}.")
    shared = sorted(set(shapes.index[shapes.index.duplicated()]))
    if shared:
        table = gpd.GeoDataFrame(geometry=shapes.rename_axis("area"))
        shapes = table.dissolve(level="area", sort=False).geometry
        notes.append(f"Dissolved the polygons that share an identifier: {listing(shared)}.")
    return shapes.rename_axis(None), notes


def touching(shapes: gpd.GeoSeries, tolerance: float = TOLERANCE) -> Neighbours:
    """Areas are neighbours if they intersect or all but do. Shared vertices would miss many."""
    shapes = in_one_piece(shapes)
    west, south, east, north = shapes.total_bounds
    tree, distance = (
        shapely.STRtree(shapes.to_numpy()),
        tolerance * np.hypot(east - west, north - south),
    )
    pairs = tree.query(shapes.to_numpy(), "dwithin", distance)
    if reaches_both_sides(shapes):
        around = tree.query(shapes.translate(360).to_numpy(), "dwithin", distance)
        pairs = np.hstack([pairs, around])
    return Neighbours(tuple(shapes.index), pairs.T)


def as_identifiers(values: pd.Series) -> pd.Series:
    """Values as trimmed text, with no '.0' on a whole number that a file stored as a float."""

    def text(value: object) -> str:
        if pd.isna(value):
            return ""
        whole = isinstance(value, float) and value.is_integer()
        return f"{value:.0f}" if whole else str(value).strip()

    return values.astype(object).map(text)
