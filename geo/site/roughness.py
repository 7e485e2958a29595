"""Each site's terrain category, from land use.

EN 1991-1-4, annex A.2, takes the smoothest terrain upwind within 1 km, or 2 km for the sea, and ignores areas under a
tenth. Storms can come from any side, so a pylon in a clearing or at a forest's edge stands in open country.
"""

from collections.abc import Sequence

import numpy as np
import shapely

from data.inputs.projections import WGS84, convert
from geo.consequences.features import Features
from geo.spatial.geodesy import moved
from geo.spatial.shape_index import ShapeIndex
from reliability.hazards.wind_profile import OPEN_COUNTRY, TERRAIN_CATEGORIES

# Eight probes on an outer ring and four on an inner one, as east + i·north in shares of the reach.
PROBES = np.r_[0.85 * np.exp(1j * np.pi * np.array([0, 4, 2, 6, 1, 5, 3, 7]) / 4), 0.4 * 1j ** (np.arange(4) + 0.25)]
REACH_M = {"0": 2000.0}
USUAL_REACH_M = 1000.0
FARTHEST_M = max(REACH_M.values())
IGNORED_PROBES = 1


def terrain_categories(layers: Sequence[Features], lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Positions in TERRAIN_CATEGORIES. Land that is not mapped is open country."""
    found = np.full(len(lon), OPEN_COUNTRY)
    for category in (3, 4, 1, 0):  # the smoothest has the last word
        rough = category > OPEN_COUNTRY
        names = TERRAIN_CATEGORIES[category:] if rough else TERRAIN_CATEGORIES[: category + 1]
        areas = [_areas(layer, names) for layer in layers]
        areas = [index for index in areas if len(index.shapes)]
        if not areas:
            continue
        reach_m = REACH_M.get(TERRAIN_CATEGORIES[category], USUAL_REACH_M)
        rows = np.flatnonzero(_inside(areas, lon, lat) if rough else _near(areas, lon, lat, reach_m))
        others = np.zeros(len(lon), int)  # probes on smoother land than a rough category, or on a smooth one
        for probe in reach_m * PROBES:
            others[rows] += _inside(areas, *moved(lon, lat, rows, probe.real, probe.imag)) != rough
            rows = rows[others[rows] <= IGNORED_PROBES]
        found[rows if rough else others > IGNORED_PROBES] = category
    return found


def _areas(layer: Features, categories: Sequence[str]) -> ShapeIndex:
    shapes = layer.store.index.shapes[layer.table["terrain"].isin(categories).to_numpy()]
    return ShapeIndex(shapes[shapely.get_dimensions(shapes) == 2], layer.store.crs)


def _inside(areas: Sequence[ShapeIndex], lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    found = np.zeros(len(lon), bool)
    for index in areas if len(lon) else ():
        found[index.touching(shapely.points(*convert(lon, lat, WGS84, index.crs)))[0]] = True
    return found


def _near(areas: Sequence[ShapeIndex], lon: np.ndarray, lat: np.ndarray, reach_m: float) -> np.ndarray:
    found, rows = np.zeros(len(lon), bool), np.arange(len(lon))
    for index in areas:
        # Wide enough for a grid that is turned against north.
        corners = (moved(lon, lat, rows, side, side) for side in (-1.2 * reach_m, 1.2 * reach_m))
        low, high = (convert(*corner, WGS84, index.crs) for corner in corners)
        found[index.touching(shapely.box(*low, *high))[0]] = True
    return found
