"""The highest population density that each zone touches, from a raster or from polygons."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely

from data.cells.ranges import is_gap_mark, ranges
from data.errors import InputError, listing
from data.formats.rasters import Raster, is_raster, open_raster
from data.formats.vectors import read_features
from data.inputs.projections import WGS84, convert
from data.project.keys import Population
from geo.consequences.cells import greatest_touched
from geo.consequences.coverage import within_box
from geo.consequences.zones import Zones
from geo.spatial.geodesy import EQUAL_AREA, converted, in_space
from geo.spatial.shape_store import ShapeStore

FEWEST_FOR_A_MARK = 9000  # 99 or 999 people can well be counted
VALUE_COLUMNS = ("population", "people", "density", "pop", "inhabitants", "einwohner")


class Density(NamedTuple):
    """A value per pylon."""

    per_km2: np.ndarray  # NaN where the zone touches nothing known
    on_nodata: np.ndarray  # the pylon itself stands where the value is missing
    complete: np.ndarray  # the layer has a value for all of the zone


@dataclass(frozen=True)
class PopulationLayer:
    """Polygons are held in memory. Of a raster, only a window has the cells."""

    spec: Population
    warnings: list[str]
    store: ShapeStore | None = None
    per_km2: np.ndarray = field(default_factory=lambda: np.empty(0))
    bounds: np.ndarray = field(default_factory=lambda: np.empty(0))  # of all the polygons
    raster: Raster | None = None

    def under(self, zones: Zones, lon: np.ndarray, lat: np.ndarray) -> Density:
        """The densities under the zones of pylons at these positions."""
        if self.store is None:
            assert self.raster is not None
            return _from_raster(self.raster, self.spec, zones, lon, lat)
        index, shapes = self.store.index, zones.shapes(self.store.crs)
        zone, polygon = index.touching(shapes)
        density, gaps, on_nodata = np.full(len(lon), np.nan), np.zeros(len(lon), bool), np.zeros(len(lon), bool)
        np.fmax.at(density, zone, self.per_km2[polygon])
        gaps[zone[np.isnan(self.per_km2[polygon])]] = True
        doubtful = np.flatnonzero(gaps)
        if len(doubtful):
            point, polygon = index.touching(shapely.points(*convert(lon[doubtful], lat[doubtful], WGS84, index.crs)))
            on_nodata[doubtful[point[np.isnan(self.per_km2[polygon])]]] = True
        # Census grids leave out their empty cells, so a gap within the layer's extent holds no one.
        inside = within_box(shapes, self.bounds, index.crs)
        return Density(np.where(inside & ~gaps, np.nan_to_num(density), density), on_nodata, inside & ~gaps)


def read_population(spec: Population) -> PopulationLayer:
    """Open the layer."""
    if is_raster(spec.source):
        with open_raster(spec):
            return _raster_layer(spec)
    table, shapes, crs = read_features(spec, "population")
    if not len(shapes) or (shapely.get_dimensions(shapes) < 2).any():
        raise InputError(f"{spec.source}: population needs a raster or polygons, and nothing but polygons.")
    header = table.require(spec.column) if spec.column else table.find(*VALUE_COLUMNS)
    if header is None:
        raise InputError(
            f'{spec.source}: which column holds the people? It has: {listing(table.cells.columns)}. Add column = "…".'
        )
    values = _without_nodata(table.sound_numbers(header), spec)
    table.account({"people": header}, spec.layer)
    if spec.unit == "per_cell":
        area_m2 = shapely.area(converted(shapely.make_valid(shapes, method="structure"), crs, EQUAL_AREA))
        values = values * 1e6 / np.maximum(area_m2, 1.0)
    values = np.where(ranges()["people_per_km2"].excludes(values), np.nan, values)
    return PopulationLayer(spec, table.warnings, ShapeStore.of(shapes, crs), values, shapely.total_bounds(shapes))


def unit_by_name(name: str) -> str | None:
    """Return the unit that the name of a file or a column shows, as WorldPop and CIESIN name theirs."""
    if re.search(r"dens|dichte|km2|km²|(?<![a-z])pd(?![a-z])", name, re.IGNORECASE):
        return "per_km2"
    return "per_cell" if re.search(r"(?<![a-z])(?:ppp|counts?)(?![a-z])|_pop_[0-9]{4}_(?:CN|UC)_", name, re.I) else None


def is_constrained(name: str) -> bool:
    """Return whether a file is named like WorldPop's rasters that have values only where there are buildings."""
    return bool(re.search(r"(?<!un)constrained|_pop_[0-9]{4}_CN_", name, re.IGNORECASE))


def _raster_layer(spec: Population) -> PopulationLayer:
    warnings, named = [], unit_by_name(spec.source.stem)
    if named not in (None, spec.unit):
        warnings.append(f'{spec.source}: is read as "{spec.unit}", but its name says "{named}". Is unit right?')
    if is_constrained(spec.source.stem) and "nodata_is_empty" not in spec.model_fields_set:
        spec = spec.model_copy(update={"nodata_is_empty": True})
        warnings.append(f"{spec.source}: is a constrained raster, so no one lives on its nodata. See nodata_is_empty.")
    return PopulationLayer(spec, warnings)


def _without_nodata(values: np.ndarray, spec: Population) -> np.ndarray:
    """Files that declare no nodata mark it by negative numbers, or by the greatest that their type holds."""
    marked = is_gap_mark(values) & (values > FEWEST_FOR_A_MARK)
    absent = ~(values >= 0) | (marked & (values > ranges()["people_per_km2"].most))
    return np.where(absent, 0.0 if spec.nodata_is_empty else np.nan, np.where(marked, np.nan, values))


def _from_raster(raster: Raster, spec: Population, zones: Zones, lon: np.ndarray, lat: np.ndarray) -> Density:
    x, y = zones.corners(raster.crs).T
    first, stop = zones.start[:-1], zones.start[1:]
    corners = np.column_stack(raster.cell_coordinates(x + np.repeat(raster.turns(x[first]), stop - first), y))
    low, high = np.minimum.reduceat(corners, first), np.maximum.reduceat(corners, first)
    x, y = convert(lon, lat, WGS84, raster.crs)
    own = np.column_stack(raster.cell_coordinates(x + raster.turns(x), y))
    on_raster = raster.holds(*own.T)

    density, gaps, on_nodata = np.full(len(lon), -np.inf), np.zeros(len(lon), bool), np.zeros(len(lon), bool)
    for rows, origin, values in raster.windows(low, high):
        values = _without_nodata(values, spec)
        if spec.unit == "per_cell":
            values /= _cell_area_km2(raster, origin, values.shape)
        values[ranges()["people_per_km2"].excludes(values)] = np.nan
        sizes = (stop - first)[rows]
        ends = np.cumsum(sizes)
        local = corners[np.arange(ends[-1]) + np.repeat(first[rows] - (ends - sizes), sizes)] - origin
        density[rows], gaps[rows] = greatest_touched(values, local[:, 0].copy(), local[:, 1].copy(), ends - sizes, ends)
        standing = rows[on_raster[rows]]
        column, row = (own[standing].astype(np.int64) - origin).T
        on_nodata[standing] = np.isnan(values[row, column])
    complete = raster.holds(*low.T) & raster.holds(*high.T) & ~gaps
    return Density(np.where(density >= 0, density, np.nan), on_nodata, complete)


def _cell_area_km2(raster: Raster, origin: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """True areas of a window's cells. They are measured on a fixed lattice of cells, and each takes its nearest's."""
    sample = max(1, int(2000 / (abs(raster.dataset.res[0]) * (111_000 if raster.crs.is_geographic else 1))))
    columns, rows = ((origin[axis] + np.arange(shape[1 - axis])) // sample for axis in (0, 1))
    column, row = (grid.ravel() * sample + sample / 2 for grid in np.meshgrid(np.unique(columns), np.unique(rows)))

    def side(right: float, down: float) -> np.ndarray:
        ends = (raster.map_coordinates(column + sign * right, row + sign * down) for sign in (0.5, -0.5))
        forward, back = (in_space(*convert(x, y, raster.crs, WGS84)) for x, y in ends)
        return forward - back

    with np.errstate(invalid="ignore"):
        area = np.linalg.norm(np.cross(side(1, 0), side(0, 1)), axis=1) / 1e6
    return area.reshape(rows[-1] - rows[0] + 1, -1)[np.ix_(rows - rows[0], columns - columns[0])]
