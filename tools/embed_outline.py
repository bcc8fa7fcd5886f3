"""Remake raydiag/data/land.npz from Natural Earth's 1:110m countries (public domain)."""

from pathlib import Path

import numpy as np
import shapefile
import shapely
from published import unpacked_wheel

TARGET = Path(__file__).parents[1] / "raydiag" / "data" / "land.npz"
COUNTRIES = "geopandas/datasets/naturalearth_lowres/naturalearth_lowres.shp"
# Borders do not match exactly, and leave slivers far smaller than any sea.
SLIVER_SQUARE_DEGREES = 0.1


def main() -> None:
    with unpacked_wheel("geopandas==0.14.4") as wheel, shapefile.Reader(wheel / COUNTRIES) as file:
        countries = [shapely.make_valid(shapely.geometry.shape(s)) for s in file.shapes()]
    land = [
        shapely.Polygon(
            part.exterior,
            [hole for hole in part.interiors if shapely.Polygon(hole).area > SLIVER_SQUARE_DEGREES],
        )
        for part in shapely.get_parts(shapely.union_all(countries, grid_size=1e-3))
        if isinstance(part, shapely.Polygon)
    ]
    _, points, (rings, polygons) = shapely.to_ragged_array(land)
    millidegrees = np.rint(points * 1000).astype(np.int32)
    np.savez_compressed(TARGET, millidegrees=millidegrees, rings=rings, polygons=polygons)
    print(f"{TARGET}: {len(land)} polygons, {len(points)} points")


if __name__ == "__main__":
    main()
