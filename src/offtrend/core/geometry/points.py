"""Regions to draw around points, and the points that are neighbours."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import ConvexHull, QhullError

from offtrend.core.geometry.globe import in_one_piece, unit_vectors
from offtrend.core.geometry.shapes import touching
from offtrend.core.neighbours import Neighbours
from offtrend.core.types import Floats, Integers

# Degrees from the middle to the farthest point, within which each projection keeps distances.
_WITHIN_UTM = 15
_WITHIN_PLANE = 50


def nearest_regions(points: gpd.GeoSeries) -> tuple[gpd.GeoSeries, Neighbours]:
    """Return each point's Voronoi cell, and the graph of cells that touch. Points may coincide."""
    located = points.dropna()
    place = pd.factorize(located.to_wkb())[0]
    distinct = located[~located.to_wkb().duplicated().to_numpy()]
    flat, edges = (
        _flattened(distinct) if points.crs and points.crs.is_geographic else (distinct, None)
    )
    cloud = shapely.multipoints(flat.to_numpy())
    frame = cloud.convex_hull.buffer(cloud.convex_hull.length / 8 / len(flat) ** 0.5 or 1)
    if edges is not None:
        frame = frame.intersection(shapely.box(-720, -90, 720, 90))
    cells = shapely.get_parts(shapely.voronoi_polygons(cloud, extend_to=frame, ordered=True))
    cells = shapely.intersection(cells, frame) if len(flat) > 1 else np.array([frame])
    regions = gpd.GeoSeries(cells[place], index=located.index, crs=flat.crs).reindex(points.index)
    if edges is None:
        return regions, touching(regions)
    members = pd.Series(list(located.index)).groupby(place).agg(list)
    linked = [*edges, *((at, at) for at in range(len(flat)))]
    pairs = [(a, b) for one, other in linked for a in members[one] for b in members[other]]
    return regions, Neighbours.from_pairs(list(points.index), pairs)


def _flattened(points: gpd.GeoSeries) -> tuple[gpd.GeoSeries, Integers | None]:
    """Return the points projected onto a plane, and None for their edges.

    If they are too far apart for any projection, they stay in degrees, and the edges are the pairs
    that are neighbours on the sphere.
    """
    vectors = unit_vectors(shapely.get_coordinates(points.to_numpy()))
    middle = vectors.mean(axis=0) / max(np.linalg.norm(vectors.mean(axis=0)), 1e-12)
    reach = np.degrees(np.arccos(np.clip(vectors @ middle, -1, 1))).max()
    east, north = np.degrees([np.arctan2(middle[1], middle[0]), np.arcsin(middle[2])])
    west, _, farthest, _ = points.total_bounds
    if reach < _WITHIN_UTM and farthest - west < 60 and farthest <= 180 and abs(north) < 75:
        return points.to_crs(points.estimate_utm_crs()), None
    if reach < _WITHIN_PLANE:
        # This projection keeps circles, and so it keeps which points are neighbours.
        return points.to_crs(f"+proj=stere +lat_0={north:.1f} +lon_0={east:.1f} +datum=WGS84"), None
    return in_one_piece(points), _neighbours_on_sphere(vectors)


def _neighbours_on_sphere(vectors: Floats) -> Integers:
    """Return the pairs of points that are Delaunay neighbours on the sphere.

    The edges of that triangulation are those of the points' convex hull.
    """
    try:
        hull = ConvexHull(vectors, qhull_options="QJ")
    except QhullError:  # too few points for a hull
        return np.column_stack(np.triu_indices(len(vectors), 1))
    # A face with the centre outside it closes the hull across the empty side of the globe.
    faces = hull.simplices[hull.equations[:, -1] < 1e-9]
    return np.concatenate([faces[:, [0, 1]], faces[:, [1, 2]], faces[:, [0, 2]]])
