"""Where the layers can be trusted to show what is there."""

from collections.abc import Sequence

import numpy as np
import shapely
from pyproj import CRS

from data.errors import InputError
from data.formats.vectors import read_features
from data.project.file_keys import Source
from geo.consequences.features import Features
from geo.consequences.zones import Zones
from geo.spatial.geodesy import beside, converted
from geo.spatial.shape_store import ShapeStore


def read_boundary(spec: Source) -> ShapeStore:
    """The user's own outline of the mapped area, as one shape."""
    table, shapes, crs = read_features(spec, "boundary")
    table.account({}, spec.layer)
    polygons = shapes[shapely.get_dimensions(shapes) == 2]
    if not len(polygons):
        raise InputError(f"{spec.source}: a boundary needs polygons.")
    outline = shapely.union_all(shapely.make_valid(polygons, method="structure"))
    return ShapeStore.of(np.array([outline]), crs)


def within_box(shapes: np.ndarray, bounds: np.ndarray, crs: CRS) -> np.ndarray:
    """Whether each shape lies wholly in a bounding box."""
    west, south, east, north = shapely.bounds(shapes).T
    if crs.is_geographic:
        if bounds[2] - bounds[0] > 359:
            return (south >= bounds[1]) & (north <= bounds[3])
        turn = beside(west, (bounds[0] + bounds[2]) / 2) - west
        west, east = west + turn, east + turn
    return (west >= bounds[0]) & (south >= bounds[1]) & (east <= bounds[2]) & (north <= bounds[3])


def covered(zones: Zones, layers: Sequence[Features], boundary: ShapeStore | None) -> np.ndarray:
    """Whether each zone lies wholly in the boundary or, without one, in the bounding box of all features.

    A box is a different area in each reference system. Where the layers use several, only what is in all counts.
    """
    if boundary is not None:
        outline = shapely.from_wkb(boundary.wkb[0].as_py())
        shapely.prepare(outline)
        return shapely.covers(outline, zones.shapes(boundary.crs))
    boxes = [(layer.bounds, layer.store.crs) for layer in layers if not np.isnan(layer.bounds).any()]
    in_one, in_all = np.zeros(len(zones.start) - 1, bool), np.full(len(zones.start) - 1, bool(boxes))
    for bounds, crs in boxes:
        in_one |= within_box(zones.shapes(crs), bounds, crs)
    for crs in {crs.srs: crs for _, crs in boxes}.values():
        corners = np.concatenate([_rim(bounds, own, crs) for bounds, own in boxes])
        in_all &= np.isfinite(corners).all() & within_box(zones.shapes(crs), np.r_[corners.min(0), corners.max(0)], crs)
    return in_one | in_all


def _rim(bounds: np.ndarray, source: CRS, target: CRS) -> np.ndarray:
    x, y = np.meshgrid(np.linspace(bounds[0], bounds[2], 9), np.linspace(bounds[1], bounds[3], 9))
    return shapely.get_coordinates(converted(shapely.points(x.ravel(), y.ravel()), source, target))
