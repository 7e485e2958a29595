"""OpenStreetMap extracts, read through GDAL with a column for each tag that is asked for."""

import tempfile
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pyogrio.errors
import shapely

from data.errors import InputError
from data.formats.tables import Table
from data.formats.vectors import reading
from data.osm.elements import MAPPED_KEYS, WayCounts, write_plain
from data.osm.tags import LINE_TAGS, TOWER_TAGS, tower_columns

AREA_KEYS = (
    "amenity,building,healthcare,landuse,leisure,natural,shop,social_facility,tourism,aeroway,public_transport,"
    "highway=platform,highway=services,highway=rest_area,railway=platform,railway=station,railway=halt"
)
ROUTE_TAGS = ("power", "ref", "name", "line", "location", *LINE_TAGS)


def is_osm(path: Path) -> bool:
    """Return whether a file is an extract, by its name or, as Overpass names its answers, by how it starts."""
    if path.name.lower().endswith((".pbf", ".osm", ".osm.gz", ".osm.bz2")):
        return True
    if path.suffix.lower() not in (".json", ".xml", "") or not path.is_file():
        return False
    with reading(path), path.open("rb") as file:
        start = file.read(2000)
    return b"<osm " in start or b"<osm>" in start or (b'"elements"' in start and b'"features"' not in start)


def read_towers(path: Path) -> Table:
    """Return the `power=tower` nodes as a register."""
    towers = _read(path, "points", TOWER_TAGS, "power = 'tower'")
    if towers.empty:
        raise InputError(f"{path}: has no nodes tagged power=tower.")
    towers = towers.set_axis(towers["osm_id"].astype("int64").to_numpy())
    table = Table(path, pd.DataFrame(towers.drop(columns="geometry")), towers.geometry, "node")
    refs = {"ref": towers["ref"]} if towers["ref"].notna().any() else {}
    table.cells = pd.DataFrame({"id": towers["osm_id"], **refs, **tower_columns(table)})
    return table


def read_power_lines(path: Path, towers: np.ndarray) -> tuple[Table, np.ndarray, np.ndarray]:
    """The tags, shapes and names of the overhead lines. `towers` holds longitude + i·latitude of each pylon.

    A minor line counts only where it runs on the pylons: most stand on poles, which are not in the register.
    """
    lines = _read(path, "lines", ROUTE_TAGS, "power IN ('line', 'minor_line')")
    points, way = shapely.get_coordinates(lines.geometry.to_numpy(), return_index=True)
    on_tower = np.isin(np.round(points[:, 0] + 1j * points[:, 1], 6), np.round(towers, 6))
    mostly_towers = 2 * np.bincount(way, on_tower, len(lines)) > np.bincount(way, minlength=len(lines))
    overhead = ~lines["line"].isin(["busbar", "bay"]) & (lines["location"] != "underground")
    lines = lines[((lines["power"] == "line") | mostly_towers) & overhead]
    names = lines["ref"].fillna(lines["name"]).fillna("way " + lines["osm_id"])
    return Table(path, pd.DataFrame(lines[list(LINE_TAGS)])), lines.geometry.to_numpy(), names.to_numpy(object)


def read_tagged(path: Path, keys: Sequence[str], other_tags: Sequence[str]) -> tuple[Table, np.ndarray]:
    """Nodes, ways and areas with any of `keys`, and their shapes. Column `osm_id` reads like "way 12"."""
    where = " OR ".join(f'"{key}" IS NOT NULL' for key in keys)
    parts = []
    for layer, kind in (("points", "node "), ("lines", "way "), ("multipolygons", "relation ")):
        part = _read(path, layer, list(dict.fromkeys([*keys, *other_tags])), where)
        part["osm_id"] = kind + part["osm_id"]
        if "osm_way_id" in part:
            part["osm_id"] = part["osm_id"].fillna("way " + part.pop("osm_way_id"))
        parts.append(part[~(part.geometry.isna() | part.geometry.is_empty)])
    frame = pd.concat(parts, ignore_index=True)
    return Table(path, pd.DataFrame(frame.drop(columns="geometry"))), frame.geometry.to_numpy()


def count_ways(path: Path) -> WayCounts:
    """Return how many of an extract's ways lack nodes."""
    if path.suffix.lower() != ".pbf":
        return _plain(path)[1]
    import osmium

    total = cut = left_out = 0
    lines = osmium.geom.WKBFactory()
    ways = osmium.FileProcessor(osmium.io.File(str(path), "pbf"), osmium.osm.NODE | osmium.osm.WAY).with_locations()
    try:
        for way in ways.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY)).with_filter(
            osmium.filter.KeyFilter(*MAPPED_KEYS)
        ):
            assert isinstance(way, osmium.osm.Way)
            total += 1
            try:
                lines.create_linestring(way, osmium.geom.ALL)  # many times faster than asking each node
            except (osmium.InvalidLocationError, RuntimeError):
                found = sum(node.location.valid() for node in way.nodes)
                cut, left_out = cut + (found > 1), left_out + (found < 2)
    except RuntimeError as error:
        raise InputError(f"{path}: cannot be read: {error}") from None
    return WayCounts(total, cut, left_out)


def way_warnings(path: Path, counts: WayCounts) -> list[str]:
    """Return a warning if any ways lack nodes."""
    words = (
        f"{path}: of {counts.total:,} ways, {counts.left_out:,} had to be left out for lack of nodes, "
        f"and {counts.cut:,} lack some. Cut the extract with whole ways, or ask Overpass for `out geom`."
    )
    return [words] if counts.cut or counts.left_out else []


def _plain(path: Path) -> tuple[Path, WayCounts]:
    with reading(path):
        folder, counts = _written_plain(path.resolve(), path.stat().st_mtime_ns, path.stat().st_size)
    return Path(folder.name, "plain.osm"), counts


@lru_cache(maxsize=2)  # one file is read for its towers, its lines and its features. Its folder goes with the entry.
def _written_plain(path: Path, *stamp: int) -> tuple[tempfile.TemporaryDirectory, WayCounts]:
    folder = tempfile.TemporaryDirectory()
    return folder, write_plain(path, Path(folder.name, "plain.osm"))


def _read(path: Path, layer: str, tags: Sequence[str], where: str) -> pd.DataFrame:
    settings = ["[general]", "attribute_name_laundering=no", f"closed_ways_are_polygons={AREA_KEYS}"]
    for name in ("points", "lines", "multipolygons", "multilinestrings", "other_relations"):
        settings += [f"[{name}]", "osm_id=yes", "other_tags=no", f"attributes={','.join(tags)}"]
    is_pbf = path.suffix.lower() == ".pbf"
    source = path if is_pbf else _plain(path)[0]
    with tempfile.TemporaryDirectory() as folder, reading(path):
        config = Path(folder, "osmconf.ini")
        config.write_text("\n".join(settings) + "\n", encoding="utf-8")
        options = {"layer": layer, "where": where, "on_invalid": "fix", "CONFIG_FILE": str(config)}
        try:
            frame = pyogrio.read_dataframe(source, USE_CUSTOM_INDEXING="YES" if is_pbf else "NO", **options)
        except pyogrio.errors.DataLayerError:  # the quicker index needs nodes in rising order
            frame = pyogrio.read_dataframe(source, USE_CUSTOM_INDEXING="NO", **options)
    return frame.astype(dict.fromkeys(frame.columns.drop("geometry"), "str"))
