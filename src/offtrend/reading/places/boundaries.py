"""Open a boundary file."""

import warnings
import zipfile
from pathlib import Path

import geopandas as gpd
import pandas as pd

from offtrend.core.advice import refusal
from offtrend.core.types import PathLike
from offtrend.errors import InputError, listing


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
    if path.suffix.lower() in (".shp", ".geojson"):
        return None
    layers = list(gpd.list_layers(source).dropna()["name"])
    if len(layers) > 1:
        raise refusal(
            f"{path}: this has layers {listing(layers)}.", *({"map_layer": x} for x in layers)
        )
    return layers[0] if layers else None


def as_identifiers(values: pd.Series) -> pd.Series:
    """Return the values as trimmed text, with no '.0' on a whole number stored as a float."""

    def text(value: object) -> str:
        if pd.isna(value):
            return ""
        whole = isinstance(value, float) and value.is_integer()
        return f"{value:.0f}" if whole else str(value).strip()

    return values.astype(object).map(text)
