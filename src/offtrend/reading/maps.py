"""Join a boundary file to the table's areas by identifier."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

from offtrend.errors import InputError, listing, unknown
from offtrend.geography.shapes import as_identifiers, one_shape_each, read_map
from offtrend.reading import identifiers, satscan
from offtrend.reading.grids import check_file
from offtrend.reading.options import Account, ReadOptions
from offtrend.reading.vocabulary import is_name, role_of


@dataclass(frozen=True)
class MapFile:
    name: str
    shapes: gpd.GeoDataFrame
    id_column: str | None

    @cached_property
    def columns(self) -> dict[str, pd.Series]:
        """The columns that might identify areas, as text."""
        table = self.shapes.select_dtypes(exclude="geometry")
        columns = {str(header): as_identifiers(values) for header, values in table.items()}
        if self.id_column is None:
            return columns
        if self.id_column not in columns:
            raise InputError(
                f"{self.name}: --map-id names an {unknown('column', self.id_column, columns)}."
            )
        return {self.id_column: columns[self.id_column]}

    def best_match(self, areas: set[str]) -> int:
        return max((len(identifiers.match(areas, ids)) for ids in self.columns.values()), default=0)

    def find_id_column(self, areas: Sequence[str]) -> str:
        matches = {header: identifiers.match(areas, ids) for header, ids in self.columns.items()}
        best = max(map(len, matches.values()), default=0)
        if best < max(1, min(len(areas), len(self.shapes)) / 2):
            samples = listing(
                f"{header} (such as {ids.iloc[0]})" for header, ids in self.columns.items()
            )
            raise InputError(
                f"{self.name}: no column holds the table's areas ({listing(areas, 3)}); at best "
                f"{best:,} match. It has {samples or 'no columns'}. "
                "Use the same identifiers in both."
            )
        tied = [header for header, pairs in matches.items() if len(pairs) == best]
        joins = {
            tuple(self.columns[h].map({t: o for o, t in matches[h].items()}).fillna(""))
            for h in tied
        }
        if len(joins) > 1:
            raise InputError(
                f"{self.name}: the columns {listing(tied)} match the table's areas equally well "
                "but in different ways. Choose with --map-id."
            )
        return max(tied, key=lambda header: sum(len(found) for found in matches[header].values()))

    def own_id_column(self) -> str:
        """The likeliest identifier, where there is no table to match."""
        unique = [header for header, ids in self.columns.items() if ids.is_unique or self.id_column]
        if not unique:
            raise InputError(f"{self.name}: no column identifies the areas. Choose with --map-id.")
        return max(
            unique,
            key=lambda h: (
                not is_name(h),
                not pd.api.types.is_numeric_dtype(self.shapes[h]),
                role_of(h) == "area",
            ),
        )


def open_map(source: Path | gpd.GeoDataFrame, options: ReadOptions, account: Account) -> MapFile:
    if isinstance(source, Path):
        if not source.is_dir():
            check_file(source)
        if source.suffix.lower() == ".geo":
            return MapFile(source.name, satscan.read_coordinates(source, options, account), None)
        return MapFile(source.name, read_map(source, options.map_layer), options.map_id)
    if not isinstance(source, gpd.GeoDataFrame):
        raise InputError(
            f"The map must be a path or a GeoDataFrame, not a {type(source).__name__}."
        )
    labelled = source.index.name or not pd.api.types.is_integer_dtype(source.index)
    keep = labelled and source.index.name not in source.columns
    return MapFile("The map", source.reset_index(drop=not keep), options.map_id)


def join_map(
    area_map: MapFile, column: str, areas: Sequence[str], account: Account
) -> tuple[gpd.GeoSeries, dict[str, str]]:
    """A shape for each area, None where the map lacks it, and the names that the map gives."""
    labels = area_map.columns[column]
    pairs = identifiers.match(areas, labels)
    area_of = {label: area for area, label in pairs.items()}
    account.notes.append(
        f"{area_map.name}: joined by '{column}', which matches "
        f"{len(pairs):,} of {len(areas):,} areas."
    )
    identifiers.note_loose_matches(pairs, area_map.name, account)

    used = area_map.shapes[labels.isin(area_of)].set_axis(labels[labels.isin(area_of)].map(area_of))
    used = used[used.geometry.notna() & ~used.geometry.is_empty]
    if extra := sorted(set(labels) - set(area_of) - {""}, key=identifiers.natural_order):
        account.warnings.append(f"On the map but not in the table, so left out: {listing(extra)}.")
    if lacking := [area for area in areas if area not in used.index]:
        account.warnings.append(
            f"In the table but not on the map: {listing(lacking)}. Each is analysed as an area, "
            "so delete any that is a total."
        )
    shapes, notes = one_shape_each(used.geometry)
    account.notes += notes
    if (shapes.geom_type == "Point").all():
        shapes = _nearest_regions(shapes)
        account.notes.append(
            "The map has points, so each area is drawn as the region nearest its point."
        )
    elif not shapes.geom_type.isin(["Polygon", "MultiPolygon", "GeometryCollection"]).all():
        raise InputError(
            f"{area_map.name}: this must hold polygons alone, or one point for each area."
        )

    headers = [header for header in used if header != column and is_name(str(header))]
    names = max(
        (as_identifiers(used[header]) for header in headers), key=pd.Series.nunique, default=None
    )
    distinct = names is not None and names.nunique() > len(shapes) / 2
    return shapes.reindex(areas), names.to_dict() if names is not None and distinct else {}


def _nearest_regions(points: gpd.GeoSeries) -> gpd.GeoSeries:
    if points.crs and points.crs.is_geographic:
        points = points.to_crs(points.estimate_utm_crs())
    shared = points.index[points.to_wkb().duplicated(keep=False)]
    if len(shared):
        raise InputError(
            f"These areas share a point on the map: {listing(shared)}. Merge or move them."
        )
    cloud = shapely.multipoints(points.to_numpy())
    hull = cloud.convex_hull
    frame = hull.buffer(hull.length / 8 / len(points) ** 0.5)
    cells = shapely.get_parts(shapely.voronoi_polygons(cloud, extend_to=frame, ordered=True))
    return gpd.GeoSeries(shapely.intersection(cells, frame), index=points.index, crs=points.crs)
