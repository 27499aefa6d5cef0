"""One valid shape for each area, and the graph of those that touch."""

import geopandas as gpd
import numpy as np
import shapely

from offtrend.core.geometry.globe import in_one_piece, reaches_both_sides, without_jumps
from offtrend.core.neighbours import Neighbours
from offtrend.errors import counted, listing

# Borders closer than this share of the map's diagonal count as touching: 1 m across 1,000 km.
TOLERANCE = 1e-6


def one_shape_each(shapes: gpd.GeoSeries) -> tuple[gpd.GeoSeries, list[str]]:
    """Return one valid shape for each area, and notes on what was changed.

    `shapes` is indexed by area. Invalid ones are repaired, and those of one area are dissolved.
    """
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
    """Return the graph in which areas are neighbours if their shapes intersect or nearly do.

    `tolerance` is a share of the map's diagonal. A test for shared vertices would miss many pairs.
    """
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
