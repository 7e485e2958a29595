"""The part of each layer that can bear on some pylons."""

from contextlib import ExitStack
from dataclasses import replace
from functools import cache

import numpy as np
from pyproj import CRS

from data.formats.rasters import open_raster
from geo.consequences.exposure import Exposure
from geo.consequences.levels import first_features
from geo.spatial.geodesy import METRES_PER_DEGREE, from_degrees

MARGIN = 1.1  # a zone's corners lie a little outside its circles, and a projection bends a square
GRID_DEG = 0.02  # neighbours in one cell of it share a box


class Windows(ExitStack):
    """Holds the population's raster open for the time of a `with` block."""

    def __init__(self, exposure: Exposure) -> None:
        super().__init__()
        self._exposure, people = exposure, exposure.population
        self._raster = self.enter_context(open_raster(people.spec)) if people and people.store is None else None

    def near(self, lon: np.ndarray, lat: np.ndarray, reach_m: np.ndarray) -> tuple[Exposure, np.ndarray]:
        """The exposure within reach of these points, which needs no file; and its features' numbers in the whole."""
        exposure, (x, y) = self._exposure, _corners(lon, lat, reach_m)

        @cache
        def boxes(crs: CRS) -> np.ndarray:
            corners = from_degrees(x, y, crs, np.arange(len(x)) // 4 * 4).reshape(-1, 4, 2)
            found, shown = np.hstack([corners.min(axis=1), corners.max(axis=1)]), np.isfinite(corners).all(axis=2)
            found[~shown.all(axis=1)] = -np.inf, -np.inf, np.inf, np.inf
            return found[shown.any(axis=1)]

        def around(crs: CRS) -> np.ndarray:
            own = boxes(crs)
            return np.append(own[:, :2].min(axis=0, initial=np.inf), own[:, 2:].max(axis=0, initial=-np.inf))

        layers, numbers, people = [], [np.arange(0)], exposure.population
        for layer, first in zip(exposure.layers, first_features(exposure.layers), strict=False):
            rows = layer.store.near(around(layer.store.crs))
            layers.append(replace(layer, store=layer.store.take(rows), table=layer.table.iloc[rows], warnings=[]))
            numbers.append(first + rows)
        if people and people.store:
            rows = people.store.near(around(people.store.crs))
            people = replace(people, store=people.store.take(rows), per_km2=people.per_km2[rows], warnings=[])
        elif people and self._raster:
            people = replace(people, raster=self._raster.cut(boxes(self._raster.crs)))
        return replace(exposure, layers=layers, population=people, omissions=[]), np.concatenate(numbers)


def _corners(lon: np.ndarray, lat: np.ndarray, reach_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Four for each box, in degrees."""
    north = MARGIN * reach_m / METRES_PER_DEGREE
    east = north / np.cos(np.radians(np.minimum(np.abs(lat) + north, 89.9)))
    cell = lon // GRID_DEG * 1e5 + lat // GRID_DEG
    order = np.argsort(cell)
    starts = np.unique(cell[order], return_index=True)[1]
    low = np.minimum.reduceat(np.column_stack([lon - east, lat - north])[order], starts)
    high = np.maximum.reduceat(np.column_stack([lon + east, lat + north])[order], starts)
    sides = np.hstack([low, high])
    return sides[:, [0, 2, 2, 0]].ravel(), sides[:, [1, 1, 3, 3]].ravel().clip(-90, 90)
