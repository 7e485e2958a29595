"""A report as a register of pylons."""

import re
from contextlib import suppress
from pathlib import Path, PureWindowsPath

import numpy as np
import pandas as pd
from pyproj import CRS
from pyproj.exceptions import CRSError

from data.cells.circuits import PHASES
from data.cells.vocabulary import meanings
from data.errors import InputError, listing
from data.formats.tables import Table
from data.pls_cadd.report import Report, ReportTable, read_report
from data.pls_cadd.sections import ATTACHMENTS, TABLES, read_sections, spans_ahead

COORDINATES, LIST = "structure_coordinates_report", "structure_list_report"
UTM_ZONE = re.compile(r"([0-9]{1,2}) ?([NS])?(?:[_ ](.+))?")
DATUMS = {"": "WGS 84", "WGS84": "WGS 84", "SIRGAS2000": "SIRGAS 2000", "SIRGAS": "SIRGAS 2000"}  # as EPSG spells them
# Columns that say what the report holds, and that `init` reads. They have no meaning in a register.
CABLE_MASS, SAGGED_AT = "cable_kg_per_km", "sagged_at_c"


def read_structures(path: Path, crs: str | None) -> Table:
    """Return the structures of a report, in the order of the line. `crs` goes before the report's own system."""
    report = read_report(path)
    cells = _structures(report)
    ids = pd.Index(cells["id"])
    if ids.has_duplicates:
        twice = listing(ids[ids.duplicated()].unique(), 5)
        raise InputError(f"{path}: its tables refer to structures by number, and these repeat: {twice}. Renumber them.")
    sections = read_sections(report, ids)
    ahead = spans_ahead(sections, len(ids))
    cells = cells.assign(
        line=report.creator.get("project") or path.stem,
        sequence=np.arange(1, len(ids) + 1),
        function=ahead["function"],
        **_heights(report, sections, cells.set_index("id")["elevation_m"]),
        voltage_kv=ahead["voltage_kv"].where(ahead["voltage_kv"] > 0),
        circuits=np.ceil(ahead["phases"].where(ahead["phases"] > 0) / PHASES),
        conductor=ahead["cable"].map(lambda name: PureWindowsPath(name).name.removesuffix(".wir"), na_action="ignore"),
        bundle=ahead["bundle"],
        catenary_m=ahead["catenary_m"].round(1),
        **{CABLE_MASS: ahead["kg_per_km"].round(), SAGGED_AT: ahead["sagged_c"].round(1)},
    )
    system = CRS(crs) if crs else _system(report.creator)
    if system is not None and system.is_projected:
        cells[["x", "y"]] /= system.axis_info[0].unit_conversion_factor
    cells["epsg"] = system.to_epsg() if system is not None and not crs else None
    cells = cells.replace("", None).dropna(axis=1, how="all")
    unread = [own.title for tag, own in report.tables.items() if tag not in (COORDINATES, LIST, ATTACHMENTS, *TABLES)]
    lacking = [
        words
        for name, words in (
            ("function", "sections, so functions follow from the line's angles"),
            ("height_m", "Structure Attachment Coordinates, so heights are unknown"),
            ("catenary_m", "Section Sagging Data, so tensions are unknown"),
        )
        if name not in cells
    ]
    warnings = [f"{path}: has no {words}." for words in lacking]
    warnings += [f"{path}: these tables are not used: {listing(unread)}."] if unread else []
    return Table(path, cells.set_axis(cells.index + 1), unit="structure", warnings=warnings, stored_numbers=True)


def _structures(report: Report) -> pd.DataFrame:
    """Return `id`, `x`, `y` and `elevation_m`, with the `type`, `description` and `structure` that the report has."""
    table, listed = report.tables.get(COORDINATES) or report.tables.get(LIST), report.tables.get(LIST)
    if table is None:
        has = listing(own.title for own in report.tables.values()) or "no table with rows"
        raise InputError(
            f'{report.path}: has no table "Structure Coordinates Report" or "Structure List Report", which place the '
            f"structures. It has: {has}."
        )
    for tag in "xy":
        table.text(tag)
    axes = {name: table.numbers(tag, "length_m") for name, tag in (("x", "x"), ("y", "y"), ("elevation_m", "z"))}
    cells = pd.DataFrame({"id": table.text("struct_number"), **axes, "type": table.cells.get("structure_name")})
    if table is listed:  # it has a row for each of a structure's texts
        cells = cells.drop_duplicates(["id", "x", "y"], ignore_index=True)
    if listed and "name_description_comments_material" in listed.cells:
        words, number = listed.text("name_description_comments_material"), listed.text("struct_number")
        place = words.groupby(number).cumcount()
        file, description = (cells["id"].map(words[place == own].set_axis(number[place == own])) for own in (0, 1))
        description = description.astype("str").fillna("")
        cells["type"] = cells["type"].fillna(file)
        cells = cells.assign(description=description, structure=meanings(description, "structure"))
    return cells.assign(type=cells["type"].map(lambda name: PureWindowsPath(name).name, na_action="ignore"))


def _heights(report: Report, sections: pd.DataFrame, ground_m: pd.Series) -> dict[str, np.ndarray]:
    """Return `height_m`, up to the highest attachment, and `attachment_m`, the mean of the phases' clamps."""
    table: ReportTable | None = report.tables.get(ATTACHMENTS)
    if table is None:
        return {}
    table.text("wire_attach_point_z")
    ids, (clamp, hook) = (
        table.text("struct_number"),
        (pd.Series(table.numbers(f"{part}_attach_point_z", "level_m")) for part in ("wire", "insulator")),
    )
    if len(sections) and "section_number" in table.cells:
        is_phase = table.text("section_number").isin(sections.index[sections["is_phase"]])
    else:  # a set of one wire is an earth wire
        is_phase = clamp.groupby([ids, table.text("set_no")]).transform("size") > 1
        is_phase |= ~is_phase.groupby(ids).transform("any")
    levels = {"height_m": np.fmax(clamp, hook).groupby(ids).max(), "attachment_m": clamp[is_phase].groupby(ids).mean()}
    return {name: (own.reindex(ground_m.index) - ground_m).round(3).to_numpy() for name, own in levels.items()}


def _system(creator: dict[str, str]) -> CRS | None:
    """Return the UTM system that the report names. For others, its names are its own."""
    zone = UTM_ZONE.fullmatch(creator.get("zone", "").upper())
    if creator.get("coordinatesystem", "").lower() == "utm" and zone:
        datum = zone[3] or ""
        name = f"{DATUMS.get(datum, datum)} / UTM zone {int(zone[1])}{zone[2] or 'N'}"
        with suppress(CRSError):
            found = CRS(name)
            return found if found.name.upper() == name.upper() else None
    return None
