"""Each area's nearest areas."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from offtrend.core.geometry.globe import centres, unit_vectors
from offtrend.core.neighbours import Neighbours
from offtrend.core.panel import Panel
from offtrend.core.types import Integers


def nearest_areas(panel: Panel, number: int) -> Integers:
    """Return the positions of each area's `number` nearest areas, starting with itself.

    Distance is between points or centroids or, with no map, in steps along the neighbour graph. A
    row is padded with -1 where too few areas can be reached.
    """
    number = min(number, len(panel.areas))
    nearest = np.full((len(panel.areas), number), -1)
    nearest[:, 0] = np.arange(len(nearest))
    if panel.geometry is None:
        for area, row in enumerate(nearest):
            found = _outwards(panel.neighbours, area, number)
            row[: len(found)] = found
        return nearest

    shapes = panel.geometry if panel.points is None else panel.points
    points, mapped = shapely.get_coordinates(centres(shapes), return_index=True)
    if shapes.crs and shapes.crs.is_geographic:
        points = unit_vectors(points)
    _, order = KDTree(points).query(points, np.arange(1, min(number, len(points)) + 1))
    for area, others in zip(mapped, mapped[order], strict=True):
        # An enclave can share its centroid with the area around it.
        others = others[others != area][: number - 1]
        nearest[area, 1 : 1 + len(others)] = others
    return nearest


def _outwards(neighbours: Neighbours, area: int, number: int) -> list[int]:
    found, ring = [area], [area]
    while ring and len(found) < number:
        ring = sorted({int(other) for one in ring for other in neighbours.of(one)} - set(found))
        found += ring
    return found[:number]
