"""A register's file as a table with a row for each pylon, whatever else the file holds."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import shapely

from data.errors import InputError
from data.formats.sizes import most_rows, require_at_most
from data.formats.table_files import read_table
from data.formats.tables import Table
from data.formats.vectors import frame_table
from data.inputs.routes import route_figures
from data.osm.extracts import is_osm, read_towers
from data.osm.tags import TOWER_TAGS, is_from_osm, power_lines, tower_columns, unpack_tags
from data.pls_cadd.register import read_structures
from data.pls_cadd.report import is_pls_cadd
from data.project.keys import PYLON_COLUMNS, RegisterKeys


def read_pylon_table(spec: RegisterKeys) -> Table:
    """Return the register's file as a table."""
    known = [*PYLON_COLUMNS, *filter(None, spec.columns.values())]
    if spec.frame is not None:
        table = frame_table(spec.source, spec.frame, "row")
    elif not spec.database and is_pls_cadd(spec.source):
        table = read_structures(spec.source, spec.crs)
    else:
        table = read_towers(spec.source) if is_osm(spec.source) else read_table(spec, known, "pylons")
    table = only_pylons(table)
    if not len(table):
        raise InputError(f"{spec.source}: has no pylons.")
    require_at_most(spec.source, len(table), *most_rows("pylons"))
    return table


def only_pylons(table: Table) -> Table:
    """Return a table without the lines among its points, and without what OpenStreetMap's tags say is no tower."""
    if table.geometry is None:
        return table
    geometry, tagged = table.geometry, is_from_osm(table)
    dimension = shapely.get_dimensions(geometry.to_numpy())
    is_line = (dimension == 1) & (dimension == 0).any()
    kept = ~is_line
    if tagged:
        unpack_tags(table, TOWER_TAGS)
        if (towers := (table.text(table.find("power")) == "tower").to_numpy()).any():
            own_id = table.find("osm_id", "@id")  # a point without one was added by the user
            kept &= towers | (bool(own_id) & (table.text(own_id) == "").to_numpy() & (dimension == 0))
    if not kept.all():
        routes = is_line & power_lines(table)
        figures = route_figures(replace(table, cells=table.cells.copy()))[0]
        lines = gpd.GeoDataFrame(figures.assign(line=table.text(table.find("line", "name", "ref"))), geometry=geometry)
        lines = lines[routes]
        table.warnings.append(
            f"{table.path}: {np.sum(~kept):,} features are no pylons, and {len(lines):,} of those may be routes."
        )
        cells = table.cells[kept]
        cells = cells.loc[:, cells.notna().any().to_numpy() | table.cells.isna().all().to_numpy()]
        table = replace(table, cells=cells, geometry=geometry[kept], lines=lines if len(lines) else None)
    if tagged and table.find("power"):
        own = {name: column for name, column in tower_columns(table).items() if not table.find(name)}
        table.cells = table.cells.assign(**own)
    return table
