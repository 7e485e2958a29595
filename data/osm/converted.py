"""OpenStreetMap in the formats of a GIS: Geofabrik's shapefiles, and what GDAL, QGIS and overpass turbo write."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from pyproj import CRS

from data.errors import InputError
from data.formats.tables import Table
from data.formats.vectors import list_layers, read_features, reading
from data.osm.tags import is_from_osm, unpack_tags
from data.project.file_keys import Source

GEOFABRIK = re.compile(r"gis_osm_([a-z]+)(?:_a)?(?:_free)?(?:_[0-9]+)?")
# The column that takes each theme's `fclass`. The other themes, such as places and waterways, bear on no level.
THEMES = {
    **{"roads": "highway", "railways": "railway", "buildings": "building"},
    **dict.fromkeys(("landuse", "pois", "pofw", "transport", "traffic", "natural", "water"), "fclass"),
}
GDAL_LAYERS = {"points", "lines", "multipolygons"}
ROLES = {"roads": "highway", "rail": "railway", "landuse": "landuse", "buildings": "building"}
ROLE_OF_THEME = {"roads": "roads", "railways": "rail", "landuse": "landuse", "buildings": "buildings"}


def theme_of(layer: str) -> str | None:
    """Return what one of Geofabrik's layers holds, such as "roads", or None for any other layer."""
    return found[1] if (found := GEOFABRIK.fullmatch(layer)) else None


def read_converted(spec: Source, tags: Sequence[str]) -> tuple[Table, np.ndarray, CRS, list[str]]:
    """Return a file's layers as one table of these tags, their shapes and system, and the roles that they fill."""
    names = [spec.layer] if spec.layer else []
    if not names:
        with reading(spec.source):
            names = [layer.name for layer in list_layers(spec.source)]
    parts, shapes, systems, roles, warnings = [], [], set(), set(), []
    for name in (name for name in names if theme_of(name) in (None, *THEMES)):
        table, own, crs = read_features(spec.model_copy(update={"layer": name}))
        if not (theme := theme_of(name)) and len(table) and not is_from_osm(table):
            raise InputError(
                f"{spec.source}: layers.osm takes an OpenStreetMap extract, Geofabrik's shapefiles, or layers with "
                "the column osm_id. Give other maps as roads, rail, landuse or buildings."
            )
        unpack_tags(table, tags)
        headers = {key: table.find(key) for key in ("osm_id", *tags)} | {"osm_id": table.find("osm_id", "@id")}
        part = pd.DataFrame({key: table.text(header) for key, header in headers.items() if header}, table.cells.index)
        if theme and len(table):
            headers["class"] = table.require("fclass")
            kind = table.text(table.find("type") if theme == "buildings" else None)  # their fclass is all "building"
            part[THEMES[theme]] = kind.where(kind != "", table.text(headers["class"]))
        roles |= {ROLE_OF_THEME.get(theme or "")} | {role for role, key in ROLES.items() if any(part.get(key, ()))}
        table.account(headers, name if len(names) > 1 else None)
        parts.append(part)
        shapes.append(own)
        systems.add(crs)
        warnings += table.warnings
    if set(names) >= GDAL_LAYERS:  # a whole extract, which shows all that there is
        roles |= set(ROLES)
    if len(systems) != 1:
        raise InputError(f"{spec.source}: needs layers of roads, rail or land use, all in one reference system.")
    table = Table(spec.source, pd.concat(parts, ignore_index=True), warnings=warnings)
    return table, np.concatenate(shapes), systems.pop(), [role for role in ROLES if role in roles]
