"""The geometry of the lines."""

from contextlib import suppress
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from data.cells.circuits import bundle_size, circuit_count, circuits_of_cables, voltage_kv
from data.cells.ids import one_spelling
from data.errors import InputError
from data.formats.tables import Table
from data.formats.vectors import read_features
from data.inputs.projections import WGS84
from data.osm.extracts import count_ways, is_osm, read_power_lines, way_warnings
from data.osm.tags import LINE_TAGS, power_lines, unpack_tags
from data.project.file_keys import Source
from data.project.keys import Project

ROUTE_FIGURES = ("voltage_kv", "circuits", "bundle")


@dataclass(frozen=True)
class Routes:
    """Single lines, each with the name of the feature that it is part of."""

    spec: Source
    parts: np.ndarray
    names: np.ndarray
    figures: pd.DataFrame  # the ROUTE_FIGURES of each part
    crs: CRS
    warnings: list[str]
    through_pylons: bool = False  # as in OpenStreetMap, where the pylons are nodes of the routes
    unasked: bool = False  # they came with the register's points, and serve only if most pylons stand on them


def route_source(project: Project) -> Source | None:
    """The project's routes. An OpenStreetMap register brings its own."""
    return project.routes or (project.pylons if is_osm(project.pylons.source) else None)


def read_routes(spec: Source, towers: np.ndarray, for_generic: bool = False) -> Routes:
    """Read routes. `towers` holds longitude + i·latitude of each pylon. Only generic types use their figures."""
    if is_osm(spec.source):
        (table, shapes, names), crs = read_power_lines(spec.source, towers), WGS84
        figures = route_figures(table)[0]
        warnings = [] if spec.source.suffix.lower() == ".pbf" else way_warnings(spec.source, count_ways(spec.source))
    else:
        table, shapes, crs = read_features(spec, "routes")
        header = table.find("line", "name", "ref") or table.recognise(["line"])["line"]
        figures, read = route_figures(table)
        table.account({"line": header} | (read if for_generic else {}), spec.layer)
        names, warnings = one_spelling(table.text(header))[0].to_numpy(object), table.warnings
        wanted = power_lines(table)
        shapes, names, figures = shapes[wanted], names[wanted], figures[wanted]
    return _as_routes(spec, shapes, names, figures, crs, warnings)


def own_routes(spec: Source, lines: gpd.GeoDataFrame, crs: CRS) -> Routes:
    """Return the lines that a register's file holds beside its points."""
    parts = lines.geometry.to_numpy(), lines["line"].to_numpy(object), pd.DataFrame(lines[list(ROUTE_FIGURES)])
    return replace(_as_routes(spec, *parts, crs, []), unasked=True)


def route_figures(table: Table) -> tuple[pd.DataFrame, dict[str, str | None]]:
    """Return the ROUTE_FIGURES of each feature, from columns or from OpenStreetMap's tags, and the headers read."""
    unpack_tags(table, LINE_TAGS)
    headers = {"cables": table.find("cables"), "bundle": table.find("bundle", "wires")}
    for name in ("voltage_kv", "circuits"):
        with suppress(InputError):  # two headers fit, so the figure is inferred, and flagged as such
            headers |= table.recognise([name])
    text = {name: table.text(headers.get(name)) for name in (*ROUTE_FIGURES, "cables")}
    circuits, of_cables = circuit_count(text["circuits"]), circuits_of_cables(text["cables"])
    found = (
        voltage_kv(text["voltage_kv"]),
        np.where(np.isnan(circuits), of_cables, circuits),
        bundle_size(text["bundle"]),
    )
    return pd.DataFrame(dict(zip(ROUTE_FIGURES, found, strict=True)), table.cells.index), headers


def _as_routes(
    spec: Source, shapes: np.ndarray, names: np.ndarray, figures: pd.DataFrame, crs: CRS, warnings: list[str]
) -> Routes:
    for _ in range(2):  # a collection can hold multi-part lines
        shapes, feature = shapely.get_parts(shapes, return_index=True)
        names, figures = names[feature], figures.iloc[feature]
    lines = (shapely.get_dimensions(shapes) == 1) & (shapely.length(shapes) > 0)
    if not lines.any() and not is_osm(spec.source):
        raise InputError(f"{spec.source}: has no lines to serve as routes.")
    return Routes(spec, shapes[lines], names[lines], figures[lines], crs, warnings)
