"""A pylon's zone: a disc around it, joined with a corridor along each of its spans.

The disc and the corridors are convex and all hold the pylon, so the outline is the farthest of them in each
direction. Its corners are laid out by azimuth and geodesic distance, which is true anywhere on Earth and much
faster than joining buffers.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geo.spatial.geodesy import from_degrees, moved

DISC_CORNERS, CAP_CORNERS = 40, 11
# Corners lie this much outside the circles, so that no side cuts into the true zone. For a disc of 50 m it is 15 cm.
DISC_STRETCH, CAP_STRETCH = 1 / np.cos(np.pi / DISC_CORNERS), 1 / np.cos(np.pi / (2 * CAP_CORNERS - 2))


@dataclass(frozen=True)
class Zones:
    """Closed outlines in degrees. Zone i has the corners from `start[i]` up to `start[i + 1]`."""

    lon: np.ndarray
    lat: np.ndarray
    start: np.ndarray
    _corners: dict[str, np.ndarray] = field(default_factory=dict)
    _shapes: dict[str, np.ndarray] = field(default_factory=dict)

    def corners(self, crs: CRS) -> np.ndarray:
        """Rows of (x, y)."""
        if crs.srs not in self._corners:
            self._corners[crs.srs] = from_degrees(
                self.lon, self.lat, crs, np.repeat(self.start[:-1], np.diff(self.start))
            )
        return self._corners[crs.srs]

    def shapes(self, crs: CRS) -> np.ndarray:
        """A polygon for each zone; None for one that the reference system cannot show."""
        if crs.srs not in self._shapes:
            corners = self.corners(crs)
            finite = np.isfinite(corners).all(axis=1)
            offsets = (self.start, np.arange(len(self.start)))
            shapes = shapely.from_ragged_array(
                shapely.GeometryType.POLYGON, np.where(finite[:, None], corners, 0), offsets
            )
            shapes[~np.logical_and.reduceat(finite, self.start[:-1])] = None
            self._shapes[crs.srs] = shapes
        return self._shapes[crs.srs]


def build_zones(pylons: pd.DataFrame, arms: pd.DataFrame, corridor_m: float) -> Zones:
    """Return the ground that each pylon could fall on.

    Parameters
    ----------
    pylons : with `lon` and `lat` in degrees, `zone_radius_m` and `site`.
    arms : the spans, each as seen from one of its ends.
    corridor_m : how far the zone reaches to either side of a span.
    """
    first, stop = (np.searchsorted(arms["site"], pylons["site"], side) for side in ("left", "right"))
    azimuths, lengths = np.radians(arms["azimuth"].to_numpy()), arms["length_m"].to_numpy()
    owners, angles, radii = [], [], []
    for degree in np.unique(stop - first):
        rows = np.flatnonzero(stop - first == degree)
        own = first[rows, None] + np.arange(degree)
        shape = pylons["zone_radius_m"].to_numpy()[rows, None], azimuths[own], lengths[own]
        angle, radius = _outline(*shape, corridor_m)
        distinct = np.abs(np.diff(angle, axis=1, prepend=angle[:, -1:] - 2 * np.pi)) > 1e-6
        cramped = _cramped(*shape, corridor_m)
        distinct[cramped] = False
        owners.append(np.broadcast_to(rows[:, None], angle.shape)[distinct])
        angles.append(angle[distinct])
        radii.append(radius[distinct])
        for row in np.flatnonzero(cramped):
            east, north = _joined_buffers(shape[0][row], shape[1][row], shape[2][row], corridor_m)
            owners.append(np.full(len(east), rows[row]))
            angles.append(np.arctan2(east, north))
            radii.append(np.hypot(east, north))

    owner = np.concatenate(owners)
    order = np.argsort(owner, kind="stable")
    start = np.concatenate([[0], np.cumsum(np.bincount(owner))])
    # Backwards, since azimuths run clockwise and outer rings do not; each ring ends on its first corner again.
    order = order[(start[:-1] + start[1:] - 1)[owner[order]] - np.arange(len(order))]
    order = np.insert(order, start[1:], order[start[:-1]])
    angle, radius = np.concatenate(angles)[order], np.concatenate(radii)[order]
    lon, lat = pylons["lon"].to_numpy(), pylons["lat"].to_numpy()
    lon, lat = moved(lon, lat, owner[order], radius * np.sin(angle), radius * np.cos(angle))
    return Zones(lon, lat, start + np.arange(len(start)))


def _outline(
    height: np.ndarray, azimuth: np.ndarray, length: np.ndarray, corridor_m: float
) -> tuple[np.ndarray, np.ndarray]:
    """Azimuths in radians and distances of the corners, a row per pylon. All have the same number of spans."""
    size, degree = azimuth.shape
    width = corridor_m * CAP_STRETCH
    disc = np.maximum(height, corridor_m if degree else 0.0) * DISC_STRETCH
    around = np.linspace(-np.pi / 2, np.pi / 2, CAP_CORNERS)
    caps = azimuth[..., None] + np.arctan2(width * np.sin(around), length[..., None] + width * np.cos(around))
    mouth = np.arcsin(np.minimum(width / disc, 1.0))  # where a corridor leaves the disc
    turn = np.sort(azimuth, axis=1)
    crotch = (turn + np.concatenate([turn[:, 1:], turn[:, :1] + 2 * np.pi], axis=1)) / 2  # where two corridors part
    circle = np.broadcast_to(np.arange(DISC_CORNERS) * 2 * np.pi / DISC_CORNERS, (size, DISC_CORNERS))
    angle = np.concatenate([circle, caps.reshape(size, -1), azimuth - mouth, azimuth + mouth, crotch], axis=1)
    angle = np.sort(angle % (2 * np.pi), axis=1)

    radius = np.broadcast_to(disc, angle.shape)
    sine, cosine = np.sin(angle), np.cos(angle)
    for arm in range(degree):
        east, north, span = np.sin(azimuth[:, [arm]]), np.cos(azimuth[:, [arm]]), length[:, [arm]]
        along, across = cosine * north + sine * east, np.abs(sine * north - cosine * east)
        to_cap = span * along + np.sqrt(np.maximum(width**2 - (span * across) ** 2, 0.0))
        reach = np.where(span * across < width * along, to_cap, width / np.maximum(across, 1e-12))
        radius = np.maximum(radius, np.where(along > 0, reach, 0.0))
    return angle, radius


def _cramped(height: np.ndarray, azimuth: np.ndarray, length: np.ndarray, corridor_m: float) -> np.ndarray:
    """Where a corridor's end meets the disc or another corridor, in corners that `_outline` would cut across."""
    apart = azimuth[:, :, None] - azimuth[:, None, :]
    close = (np.cos(apart) > 0) & (length[:, :, None] * np.abs(np.sin(apart)) < 2.1 * corridor_m)
    return (length < height + corridor_m).any(axis=1) | (close.sum(axis=(1, 2)) > azimuth.shape[1])


def _joined_buffers(height: np.ndarray, azimuth: np.ndarray, length: np.ndarray, corridor_m: float) -> np.ndarray:
    """The corners east and north of one pylon, clockwise, the slow way."""
    tips = length[:, None] * np.column_stack([np.sin(azimuth), np.cos(azimuth)])
    corridors = shapely.buffer(shapely.linestrings(np.stack([0 * tips, tips], axis=1)), corridor_m * CAP_STRETCH)
    disc = shapely.buffer(shapely.Point(0, 0), height * DISC_STRETCH, quad_segs=DISC_CORNERS // 4)
    outline = shapely.simplify(shapely.union_all([*disc, *corridors]), 1e-3)
    return shapely.get_coordinates(shapely.orient_polygons(outline, exterior_cw=True).exterior)[:-1].T
