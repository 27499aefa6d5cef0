"""Longitude and latitude, on maps that cross 180° or span the world."""

import geopandas as gpd
import numpy as np
import shapely

from offtrend.core.types import Floats


def in_degrees(shapes: gpd.GeoSeries) -> bool:
    """Say whether the coordinates are longitude and latitude. With no CRS, their range decides."""
    if shapes.crs:
        return shapes.crs.is_geographic
    west, south, east, north = shapes.total_bounds
    return max(-west, east) <= 360 and max(-south, north) <= 90


def reaches_both_sides(shapes: gpd.GeoSeries) -> bool:
    """Say whether the map is in degrees and spans over 180° of longitude, so may cross 180°."""
    west, _, east, _ = shapes.total_bounds
    # With no CRS, small numbers may be kilometres, unless they stop at 180 exactly.
    sure = bool(shapes.crs) or max(abs(west + 180), abs(east - 180)) < 1e-6
    return in_degrees(shapes) and sure and east - west > 180


def unit_vectors(degrees: Floats) -> Floats:
    """Return rows of longitude and latitude as points on the unit sphere."""
    east, north = np.radians(degrees.T)
    return np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )


def without_jumps(shapes: gpd.GeoSeries) -> gpd.GeoSeries:
    """Return the shapes with any outline that jumps across 180° made continuous.

    An outline that steps from 179° to −179° then goes the short way round, to 181°.
    """
    if not reaches_both_sides(shapes):
        return shapes

    def jumps(shape: shapely.Geometry | None) -> bool:
        rings = map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(shape)))
        # A polygon around a pole runs along the map's whole edge, from −180° to 180°.
        return any(
            ((steps := np.abs(np.diff(x[:, 0]))) > 300).any() and steps.max() < 359.999
            for x in rings
        )

    return _each(shapes, [_eastward(shape) if jumps(shape) else shape for shape in shapes])


def in_one_piece(shapes: gpd.GeoSeries) -> gpd.GeoSeries:
    """Return a map that is split at 180° with its western parts moved 360° east to join the rest.

    The map is then cut at its widest empty band of longitude. Any other map is returned as it is.
    """
    if not reaches_both_sides(shapes):
        return shapes
    parts, owner = shapely.get_parts(shapes.to_numpy(), return_index=True)
    west, _, east, _ = shapely.bounds(parts).T
    order = np.argsort(west)
    reach = np.maximum.accumulate(east[order])
    bands = west[order][1:] - reach[:-1]
    if not len(bands) or bands.max() < 360 - (reach[-1] - west.min()) + 60:
        return shapes
    moved = west < west[order][bands.argmax() + 1]
    parts[moved] = shapely.transform(parts[moved], lambda xy: xy + np.array([360, 0]))
    whole = list(shapes)
    for area in np.unique(owner[moved]):
        whole[area] = shapely.union_all(parts[owner == area])
    return _each(shapes, whole)


def centres(shapes: gpd.GeoSeries) -> np.ndarray:
    """Return the shapes' centroids, taking a shape that is split at 180° as one piece."""
    geometries = shapes.to_numpy().copy()
    if reaches_both_sides(shapes):
        west, _, east, _ = shapely.bounds(geometries).T
        for area in np.flatnonzero(east - west > 180):
            geometries[area] = in_one_piece(
                shapes.iloc[[area]].set_crs(4326, allow_override=True)
            ).iloc[0]
    return shapely.centroid(geometries)


def _eastward(shape: shapely.Geometry) -> shapely.Geometry:
    return shapely.transform(shape, lambda xy: xy + (xy[:, :1] < 0) * np.array([360, 0]))


def _each(shapes: gpd.GeoSeries, geometries: list[shapely.Geometry]) -> gpd.GeoSeries:
    return gpd.GeoSeries(geometries, index=shapes.index, crs=shapes.crs)
