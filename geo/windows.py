"""The part of each layer that can bear on some pylons."""

from dataclasses import replace
from functools import cache

import numpy as np
from pyproj import CRS

from data.rasters import open_raster
from geo.exposure import Exposure
from geo.geodesy import METRES_PER_DEGREE, from_degrees
from geo.levels import first_features

MARGIN = 1.1  # a zone's corners lie a little outside its circles, and a projection bends a square
EVERYWHERE = np.array([-np.inf, -np.inf, np.inf, np.inf])


def window(exposure: Exposure, lon: np.ndarray, lat: np.ndarray, reach_m: np.ndarray) -> tuple[Exposure, np.ndarray]:
    """The exposure within reach of these points, which needs no file; and its features' numbers in the whole."""

    @cache
    def boxes(crs: CRS) -> np.ndarray:
        east, north = np.array([[[1, -1, -1, 1]], [[1, 1, -1, -1]]]) * (MARGIN * reach_m[:, None] / METRES_PER_DEGREE)
        x, y = (lon[:, None] + east / np.cos(np.radians(lat[:, None]))).ravel(), (lat[:, None] + north).ravel()
        corners = from_degrees(x, y, crs, np.arange(len(x)) // 4 * 4).reshape(-1, 4, 2)
        found = np.hstack([corners.min(axis=1), corners.max(axis=1)])
        shown = np.isfinite(corners).all(axis=2)
        found[~shown.all(axis=1)] = EVERYWHERE
        return found[shown.any(axis=1)]

    def around(crs: CRS) -> np.ndarray:
        return np.r_[boxes(crs)[:, :2].min(axis=0, initial=np.inf), boxes(crs)[:, 2:].max(axis=0, initial=-np.inf)]

    layers, numbers, population = [], [np.arange(0)], exposure.population
    for layer, first in zip(exposure.layers, first_features(exposure.layers), strict=False):
        rows = layer.store.near(around(layer.store.crs))
        layers.append(replace(layer, store=layer.store.take(rows), table=layer.table.iloc[rows], warnings=[]))
        numbers.append(first + rows)
    if population and population.store:
        rows = population.store.near(around(population.store.crs))
        population = replace(
            population, store=population.store.take(rows), per_km2=population.per_km2[rows], warnings=[]
        )
    elif population:
        with open_raster(population.spec) as raster:
            population = replace(population, raster=raster.cut(boxes(raster.crs)))
    return replace(exposure, layers=layers, population=population), np.concatenate(numbers)
