"""Zones and the cells under them, against Shapely and PROJ."""

import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import CRS, Geod

from geo.consequences.cells import greatest_touched
from geo.consequences.zones import build_zones
from geo.spatial.geodesy import moved


@pytest.mark.parametrize("seed", range(60))
def test_a_zone_is_the_disc_joined_with_the_corridors(seed):
    rng = np.random.default_rng(seed)
    lon, lat, height, degree = rng.uniform(-180, 180), rng.uniform(-70, 70), rng.choice([8, 25, 50, 120]), seed % 5
    azimuth = rng.choice([0, 90, 180, -45], degree, replace=False) if seed % 3 == 0 else rng.uniform(-180, 180, degree)
    arms = pd.DataFrame({"site": 0, "azimuth": azimuth.astype(float), "length_m": rng.uniform(30, 900, degree)})
    zones = build_zones(pd.DataFrame({"site": [0], "lon": lon, "lat": lat, "zone_radius_m": float(height)}), arms, 20.0)
    (zone,) = zones.shapes(CRS(f"+proj=aeqd +lon_0={lon} +lat_0={lat} +datum=WGS84"))

    tips = zip(
        arms["length_m"] * np.sin(np.radians(azimuth)), arms["length_m"] * np.cos(np.radians(azimuth)), strict=True
    )
    corridors = [shapely.LineString([(0, 0), tip]).buffer(20, quad_segs=64) for tip in tips]
    true = shapely.union_all([shapely.Point(0, 0).buffer(height, quad_segs=64), *corridors])
    assert zone.is_valid
    assert zone.exterior.is_ccw
    assert zone.covers(true.buffer(-0.05))
    assert true.buffer(0.5).covers(zone)


@pytest.mark.parametrize(("distance_m", "tolerance_m"), [(1000, 0.002), (6000, 0.2)])
def test_the_short_geodesic_series_is_as_true_as_it_says(distance_m, tolerance_m):
    lat, azimuth = (grid.ravel() for grid in np.meshgrid(np.linspace(-70, 70, 15), np.arange(0.0, 360, 10)))
    lon, geod = np.zeros(len(lat)), Geod(ellps="WGS84")
    found = moved(
        lon,
        lat,
        np.arange(len(lat)),
        distance_m * np.sin(np.radians(azimuth)),
        distance_m * np.cos(np.radians(azimuth)),
    )
    assert geod.inv(*found, *geod.fwd(lon, lat, azimuth, lon + distance_m)[:2])[2].max() < tolerance_m


def test_the_cells_touched_are_those_that_shapely_finds():
    rng = np.random.default_rng(0)
    column, row = np.meshgrid(np.arange(12), np.arange(10))
    cells = shapely.box(column, row, column + 1, row + 1)
    for _ in range(400):
        angle = np.linspace(0, 2 * np.pi, 9, endpoint=False) + rng.random()
        radius = rng.uniform(0.1, 1, 9) * rng.choice([0.4, 3, 9])
        outline = shapely.Polygon(
            rng.uniform(-1, 12, 2) + radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
        )
        values = np.where(rng.random(cells.shape) < 0.03, np.nan, rng.random(cells.shape))
        x, y = map(np.array, outline.exterior.xy)
        greatest, gaps = greatest_touched(values, x, y, np.array([0]), np.array([len(x)]))
        touched = values[shapely.intersects(cells, outline)]
        assert greatest[0] == np.nanmax(touched, initial=-np.inf)
        assert gaps[0] == np.isnan(touched).any()
