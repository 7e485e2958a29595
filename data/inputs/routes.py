"""The geometry of the lines."""

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from data.cells.ids import one_spelling
from data.errors import InputError
from data.formats.vectors import read_features
from data.inputs.projections import WGS84
from data.osm.extracts import count_ways, is_osm, read_power_lines, way_warnings
from data.osm.tags import power_lines
from data.project.file_keys import Source
from data.project.keys import Project


@dataclass(frozen=True)
class Routes:
    """Single lines, each with the name of the feature that it is part of."""

    spec: Source
    parts: np.ndarray
    names: np.ndarray
    crs: CRS
    warnings: list[str]
    through_pylons: bool = False  # as in OpenStreetMap, where the pylons are nodes of the routes
    unasked: bool = False  # they came with the register's points, and serve only if most pylons stand on them


def route_source(project: Project) -> Source | None:
    """The project's routes. An OpenStreetMap register brings its own."""
    return project.routes or (project.pylons if is_osm(project.pylons.source) else None)


def read_routes(spec: Source, towers: np.ndarray) -> Routes:
    """Read routes. `towers` holds longitude + i·latitude of each pylon."""
    if is_osm(spec.source):
        (shapes, names), crs = read_power_lines(spec.source, towers), WGS84
        warnings = [] if spec.source.suffix.lower() == ".pbf" else way_warnings(spec.source, count_ways(spec.source))
    else:
        table, shapes, crs = read_features(spec, "routes")
        header = table.find("line", "name", "ref") or table.recognise(["line"])["line"]
        table.account({"line": header}, spec.layer)
        names, warnings = one_spelling(table.text(header))[0].to_numpy(object), table.warnings
        wanted = power_lines(table)
        shapes, names = shapes[wanted], names[wanted]
    return _as_routes(spec, shapes, names, crs, warnings)


def own_routes(spec: Source, lines: gpd.GeoDataFrame, crs: CRS) -> Routes:
    """Return the lines that a register's file holds beside its points."""
    return replace(_as_routes(spec, lines.geometry.to_numpy(), lines["line"].to_numpy(object), crs, []), unasked=True)


def _as_routes(spec: Source, shapes: np.ndarray, names: np.ndarray, crs: CRS, warnings: list[str]) -> Routes:
    for _ in range(2):  # a collection can hold multi-part lines
        shapes, feature = shapely.get_parts(shapes, return_index=True)
        names = names[feature]
    lines = (shapely.get_dimensions(shapes) == 1) & (shapely.length(shapes) > 0)
    if not lines.any() and not is_osm(spec.source):
        raise InputError(f"{spec.source}: has no lines to serve as routes.")
    return Routes(spec, shapes[lines], names[lines], crs, warnings)
