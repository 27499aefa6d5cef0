"""An invented map, for examples and tests."""

import geopandas as gpd
import numpy as np
import shapely

from offtrend.core.seeds import stream


def invented_map(n_areas: int, seed: int = 1) -> gpd.GeoSeries:
    """Return the areas of an invented island with a wavy coast, in open sea near 0° N 0° E."""
    rng = stream(seed, "map")
    angle = np.linspace(0, 2 * np.pi, 160, endpoint=False)
    radius = 0.5 + sum(
        0.12 / wave * np.sin(wave * angle + rng.uniform(0, 7)) for wave in range(2, 12)
    )
    coast = shapely.Polygon(np.column_stack([np.cos(angle), np.sin(angle)]) * np.c_[radius])
    towns = shapely.points(rng.uniform(-0.8, 0.8, (8 * n_areas + 50, 2)))
    towns = towns[shapely.contains(coast, towns)][:n_areas]
    for _ in range(2):  # the second round evens out the sizes
        cells = shapely.voronoi_polygons(shapely.multipoints(towns), extend_to=coast, ordered=True)
        shapes = shapely.intersection(shapely.get_parts(cells), coast)
        towns = shapely.centroid(shapes)
    width = len(str(n_areas))
    return gpd.GeoSeries(shapes, [f"A{n + 1:0{width}}" for n in range(n_areas)], crs="EPSG:4326")
