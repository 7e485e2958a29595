"""The ground that the layers really map. A bounding box holds much more: the corners around a border, and all that the
ways which leave an extract stretch it over.

Mapped ground is seen by its features. Where a wide disc fits between them, nothing is mapped.
"""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import KDTree

from data.inputs.projections import WGS84, convert
from data.osm.extracts import is_osm
from data.project.assumptions import Assumptions
from geo.consequences.features import Features
from geo.spatial.geodesy import from_degrees, in_space, moved
from geo.spatial.shape_store import ShapeStore
from reliability.arrays import Array, Mask

DENSE_FEATURES = 200  # fewer show no outline: such layers hold the few things that matter
DIRECTIONS = 12  # in which an empty disc is looked for
SMALL_SHARE = 0.5  # of the disc's radius. A feature that is no wider counts as a point.
AT_ONCE = 20_000


def unmapped_ground(lon: Array, lat: Array, layers: Sequence[Features], assumptions: Assumptions) -> Mask:
    """Return which places have no feature within `unmapped_m`, or lie on the rim of an empty disc of `map_gap_m`.

    An extract keeps whole ways and areas, which reach far beyond it. So only its small features tell where it maps.
    """
    radius_m = assumptions.map_gap_m / 2
    parts = [_small_features(own, SMALL_SHARE * radius_m) for own in layers]
    tree = KDTree(np.vstack([np.empty((0, 3)), *(points for _, points in parts)]), balanced_tree=False)
    is_dense = tree.n >= DENSE_FEATURES
    large = [
        own.store.take(np.flatnonzero(~is_small))
        for own, (is_small, _) in zip(layers, parts, strict=True)
        if not (is_dense and (own.role == "osm" or is_osm(own.path)))
    ]

    def is_empty(lon: Array, lat: Array, reach_m: float) -> Mask:
        found = np.isinf(tree.query(in_space(lon, lat), distance_upper_bound=reach_m)[0])
        for store in large:
            for start in range(0, len(open_ := np.flatnonzero(found)), AT_ONCE):
                rows = open_[start : start + AT_ONCE]
                found[rows[store.index.touching(_discs(lon[rows], lat[rows], reach_m, store))[0]]] = False
        return found

    if not is_dense:
        return is_empty(lon, lat, assumptions.unmapped_m)
    unmapped = is_empty(lon, lat, radius_m)
    for angle in np.linspace(0, 2 * np.pi, DIRECTIONS, endpoint=False):
        rows = np.flatnonzero(~unmapped)
        unmapped[rows] = is_empty(*moved(lon, lat, rows, radius_m * np.cos(angle), radius_m * np.sin(angle)), radius_m)
    return unmapped


def _small_features(layer: Features, widest_m: float) -> tuple[Mask, Array]:
    """Return which of a layer's features are small, and their middles in space."""
    west, south, east, north = layer.store.boxes.T
    low, high = (in_space(*convert(*corner, layer.store.crs, WGS84)) for corner in ((west, south), (east, north)))
    is_small = np.linalg.norm(high - low, axis=1) <= widest_m
    return is_small, (low + high)[is_small] / 2


def _discs(lon: Array, lat: Array, radius_m: float, store: ShapeStore) -> np.ndarray:
    angles = np.linspace(0, 2 * np.pi, DIRECTIONS, endpoint=False)
    at = np.repeat(np.arange(len(lon)), DIRECTIONS)
    rim = moved(lon, lat, at, *(radius_m * np.tile(own(angles), len(lon)) for own in (np.cos, np.sin)))
    corners = from_degrees(*rim, store.crs, at * DIRECTIONS).reshape(-1, DIRECTIONS, 2)
    return shapely.polygons(np.nan_to_num(corners, posinf=0.0, neginf=0.0))
