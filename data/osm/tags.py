"""OpenStreetMap's tags in tables: those packed into one column, and those that describe a tower."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from data.formats.tables import Table

PACKED_COLUMNS = ("other_tags", "all_tags", "tags")
TOWER_TAGS = (
    *("power", "ref", "height", "start_date", "tower:type", "line_attachment", "line_management"),
    *("design", "structure", "material"),
)
LINE_TAGS = ("voltage", "cables", "circuits", "wires")
HEIGHT = (
    r"^\s*~?\s*(?P<number>[0-9]+(?:[.,][0-9]+)?)\s*"
    r"(?:m|met(?:er|re)s?|(?P<feet>['′’]|ft|feet)\s*(?:(?P<inches>[0-9]+(?:\.[0-9]+)?)\s*[\"″”])?)?\s*$"
)


def is_from_osm(table: Table) -> bool:
    """Return whether a table was made from OpenStreetMap, by GDAL, Geofabrik or overpass turbo."""
    return table.find("osm_id", "@id", "other_tags", "all_tags") is not None


def unpack_tags(table: Table, keys: Iterable[str]) -> None:
    """Give each of these keys a column, where GDAL has packed it into `other_tags` as hstore or JSON."""
    if (header := table.find(*PACKED_COLUMNS)) is None:
        return
    packed = table.text(header)
    for key in dict.fromkeys(keys):
        rows, own = packed[packed.str.contains(key, regex=False)].astype(object), table.find(key)
        found = rows.str.extract(rf"""(["']){re.escape(key)}\1\s*(?:=>|:)\s*(["'])((?:\\.|(?!\2).)*)\2""")[2].dropna()
        if len(found):
            given = table.text(own)
            table.cells[own or key] = given.where(given != "", found.reindex(given.index)).fillna("").astype("str")


def power_lines(table: Table) -> np.ndarray:
    """Return which features are overhead lines. In a table that has no tag `power`, any can be."""
    if not is_from_osm(table):
        return np.ones(len(table), bool)
    unpack_tags(table, ["power"])
    power = table.text(table.find("power"))
    return power.isin(["line", "minor_line"]).to_numpy() | (power == "").all()


def tower_columns(table: Table) -> dict[str, pd.Series]:
    """Return the register's columns that the towers' tags give. Warns of tags that cannot be read."""
    tags = {key: table.text(table.find(key)).astype(object) for key in TOWER_TAGS}
    attachment = tags["line_attachment"] + ";" + tags["tower:type"]
    # Where any circuit hangs, a section runs on.
    holds = attachment.str.contains("anchor|termination") | (tags["line_management"] == "termination")
    function = holds.map({True: "tension", False: ""}).mask(attachment.str.contains("suspension"), "suspension")
    parts = tags["height"].str.extract(HEIGHT)
    number = parts["number"].str.replace(",", ".").astype(float)
    height = number.where(parts["feet"].isna(), 0.3048 * (number + parts["inches"].astype(float).fillna(0) / 12))
    built = tags["start_date"].str.extract(r"(?<![0-9])([12][0-9]{3})(?![0-9])")[0]  # of a range, the first year
    for key, found in (("height", height), ("start_date", built)):
        if len(unread := tags[key][(tags[key] != "") & found.isna()]):
            table.warnings.append(
                f'{table.path}: the tag {key} of {len(unread):,} towers cannot be read, such as "{unread.iat[0]}".'
            )
    columns = {"function": function, "height_m": height.map("{:.6g}".format, na_action="ignore"), "built": built}
    is_pole = tags["structure"].isin(["tubular", "solid"]) | tags["material"].isin(["wood", "concrete", "composite"])
    columns["structure"] = tags["design"].mask(is_pole, "pole")
    return {name: column.astype("str") for name, column in columns.items() if column.replace("", None).notna().any()}
