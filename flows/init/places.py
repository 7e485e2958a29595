"""Where the files lie, and which reference system one that names none is likely to be in."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from data.errors import InputError
from data.formats.raster_names import is_raster
from data.formats.rasters import open_raster
from data.formats.tables import Table
from data.formats.vectors import reference_system
from data.inputs.positions import FARTHEST_ZONE, commonest_system, read_positions, zone_numbers
from data.inputs.projections import PREFIXED, WGS84, convert
from data.project.file_keys import Values
from data.project.keys import ZONE_COLUMNS, RegisterKeys
from flows.init.recognise import Found

# Germany (UTM 32 and 33), France, Switzerland (two), Great Britain, the Netherlands, Belgium, and Europe's own.
USUAL_SYSTEMS = (25832, 25833, 2154, 2056, 21781, 27700, 28992, 31370, 3035)
UTM_NORTH_DEG = 58  # beyond Denmark, UTM's northings are those of Lambert 93 in France
GERMANY = np.array([[5.8, 47.2], [15.1, 55.1]])
SAMPLE, NEAR_DEG = 2000, 0.2


class Place(NamedTuple):
    """Some of a file's coordinates, and their reference system if it is known."""

    x: np.ndarray
    y: np.ndarray
    crs: CRS | None

    def degrees(self) -> np.ndarray:
        """A row of longitude and latitude for each point."""
        return np.column_stack(convert(self.x, self.y, self.crs or WGS84, WGS84))


def place_of(found: Found) -> Place | None:
    """Return where a file lies, or None if it is no map or its coordinates cannot be read."""
    table, spec, crs = found.table, Values.model_construct(source=found.path), None
    if is_raster(found.path) and found.role != "records":
        with suppress(InputError), open_raster(spec) as raster:
            west, south, east, north = raster.dataset.bounds
            return Place(np.array([west, east]), np.array([south, north]), raster.crs)
    if table is None or found.role in ("members", "records"):
        return None
    if table.geometry is not None and table.geometry.notna().any():
        shapes = table.geometry.to_numpy()
        points = shapely.get_coordinates(shapes)
        with suppress(InputError):
            crs = reference_system(spec, table.geometry.crs, shapes)
    elif (headers := table.recognise(("x", "y", "lon", "lat", *ZONE_COLUMNS)))["lon"] and headers["lat"]:
        points, crs = np.zeros((0, 2)), WGS84
        with suppress(InputError):  # the check will say why
            keys, columns = RegisterKeys.model_construct(source=found.path), {"x": None, "y": None}
            own = read_positions(replace(table, warnings=[]), keys, headers | columns).columns
            points = np.column_stack([own["lon"], own["lat"]])
    elif headers["x"] and headers["y"]:
        points = np.column_stack([table.numbers(headers[name])[0] for name in "xy"])
        points, crs = _in_one_zone(table, headers, points)
    else:
        text = table.text(table.find("wkt", "geometry", "geom")).to_numpy(object)
        points = shapely.get_coordinates(shapely.from_wkt(text, on_invalid="ignore"))
    points = points[np.isfinite(points).all(axis=1) & points.any(axis=1)]
    x, y = points[:: len(points) // SAMPLE + 1].T
    return Place(x, y, crs) if len(x) else None


def _in_one_zone(table: Table, headers: dict[str, str | None], points: np.ndarray) -> tuple[np.ndarray, CRS | None]:
    """Return the points of the commonest zone, and its system if a column names that."""
    if crs := commonest_system(table, headers["epsg"]):
        cells = table.text(headers["epsg"])
        return points[cells == cells[cells != ""].mode().iat[0]], crs
    prefixes = pd.Series(points[:, 0] // 1e6)
    return (
        points[prefixes == prefixes.mode().iat[0]]
        if prefixes.dropna().isin(PREFIXED).all() and prefixes.any()
        else points
    ), None


def utm_system(table: Table | None) -> CRS | None:
    """Return the UTM system of the zone that a table's column names most often, in ETRS89 where that serves."""
    header = table.recognise(["utm_zone"])["utm_zone"] if table is not None else None
    if table is None or header is None:
        return None
    zones = zone_numbers(table, header)
    if zones.between(5, 60).mean() < 0.9 or zones.max() - zones.min() > 2 * FARTHEST_ZONE:
        return None
    zone = int(zones.mode().iat[0])
    south = table.text(header).str.contains("(?i)[0-9] ?[C-MS]$").any()  # a band south of the equator, or "S"
    return CRS.from_epsg((32700 if south else 25800 if 28 <= zone <= 37 else 32600) + zone)


def likely_system(place: Place, others: Sequence[Place]) -> CRS | None:
    """The first system that puts the points on another file's map, or else in the area that the system is for."""
    if np.median(np.abs(place.x)) <= 180 and np.median(np.abs(place.y)) <= 90:
        return WGS84
    prefix = int(np.median(place.x) // 1e6)
    usual = [CRS.from_epsg(code) for code in (*([PREFIXED[prefix]] if prefix in PREFIXED else []), *USUAL_SYSTEMS)]
    known = [other for other in others if other.crs is not None]
    for crs in [*(other.crs for other in known if other.crs and other.crs.is_projected), *usual]:
        points = place._replace(crs=crs).degrees()
        for corners in (other.degrees() for other in known):
            if _within(points, corners.min(axis=0) - NEAR_DEG, corners.max(axis=0) + NEAR_DEG).any():
                return crs
    for crs in usual:
        assert crs.area_of_use is not None
        low, high = np.reshape(crs.area_of_use.bounds, (2, 2))
        high[1] = min(high[1], UTM_NORTH_DEG) if crs.utm_zone else high[1]
        if _within(place._replace(crs=crs).degrees(), low, high).mean() > 0.5:
            return crs
    return None


def _within(points: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    return np.asarray(((points >= low) & (points <= high)).all(axis=1))


def runs_along(lines: Found, crs: CRS, pylons: Place, reach_m: float) -> bool:
    """Whether most of the pylons stand on these lines."""
    assert lines.table is not None and lines.table.geometry is not None
    lon, lat = pylons.degrees().T
    points = shapely.points(*convert(lon, lat, WGS84, crs))
    reach = reach_m / (111_000 if crs.is_geographic else 1)
    near = shapely.STRtree(lines.table.geometry.to_numpy()).query(points, "dwithin", reach)[0]
    return 2 * len(np.unique(near)) > len(points)


def lies_in_germany(place: Place) -> bool:
    """Whether most of the points lie in the box around that country."""
    return bool(_within(place.degrees(), *GERMANY).mean() > 0.5)
