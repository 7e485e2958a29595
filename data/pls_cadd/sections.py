"""A report's tension sections, from whichever of its tables describe them."""

import numpy as np
import pandas as pd

from data.errors import InputError
from data.inputs.accelerograms import GRAVITY
from data.pls_cadd.report import Report, ReportTable

SAGGING, GEOMETRY, STRINGING = "section_sagging_data", "section_geometry_data", "section_stringing_data"
CIRCUITS, ATTACHMENTS = "circuit_and_phase_definitions_and_labels", "structure_attachment_coordinates"
TABLES = (SAGGING, GEOMETRY, CIRCUITS, STRINGING)
FIGURES = ("voltage_kv", "phases", "bundle", "catenary_m", "kg_per_km", "sagged_c")


def read_sections(report: Report, ids: pd.Index) -> pd.DataFrame:
    """Return the sections by number: `first` and `last` as positions in `ids`, `cable`, `is_phase` and the FIGURES."""
    found = pd.DataFrame(columns=["first", "last", "cable", *FIGURES])
    for tag in (own for own in TABLES if own in report.tables):
        found = found.combine_first(_of_table(report.tables[tag], tag, ids))
    found = found.astype(dict.fromkeys(FIGURES, float) | {"first": int, "last": int}).fillna({"cable": ""})
    if (clamps := report.tables.get(ATTACHMENTS)) and "section_number" in clamps.cells:
        hung = pd.DataFrame({"section": clamps.text("section_number"), "id": clamps.text("struct_number")})
        found["phases"] = found["phases"].fillna(hung.value_counts().groupby("section").min())
    # Without voltages, a set of one wire is an earth wire.
    is_phase = found["voltage_kv"] > 0 if (found["voltage_kv"] > 0).any() else found["phases"] != 1
    return found.assign(is_phase=is_phase | ~is_phase.any())


def _of_table(table: ReportTable, tag: str, ids: pd.Index) -> pd.DataFrame:
    ends = {CIRCUITS: ("start_structure", "end_structure"), STRINGING: ("struct_number",)}.get(
        tag, ("from_str", "to_str")
    )
    places = np.array([ids.get_indexer(table.text(name)) for name in ends])
    if (places < 0).any():
        end, row = np.argwhere(places < 0)[0]
        raise InputError(
            f'{table.path}, table "{table.title}", row {row + 1}: the structure "{table.text(ends[end]).iloc[row]}" '
            "has no coordinates in this report. Export the whole line."
        )
    cable = next((own for own in ("cable_file_name", "cable_file", "cable_name") if own in table.cells), None)
    catenary_m = table.numbers("sagging_data_catenary_constant", "catenary_m")
    catenary_m[catenary_m <= 0] = np.nan
    rows = pd.DataFrame(
        {
            "first": places.min(axis=0),
            "last": places.max(axis=0),
            "cable": table.text(cable) if cable else "",
            "voltage_kv": np.fmax(*(table.numbers(own, "voltage_kv") for own in ("voltage", "section_voltage"))),
            "phases": table.numbers("number_of_phases"),
            "bundle": table.numbers("wires_per_phase"),
            "catenary_m": catenary_m,
            "kg_per_km": table.numbers("sagging_data_horiz_tension", "tension_kn") / catenary_m / GRAVITY * 1e6,
            "sagged_c": table.numbers("sagging_data_temp", "temperature_c"),
        }
    )
    by_section = rows.groupby(table.text("sec_no", "section_number"))
    return by_section.first().assign(first=by_section["first"].min(), last=by_section["last"].max())


def spans_ahead(sections: pd.DataFrame, count: int) -> pd.DataFrame:
    """Return, for each of so many structures, its `function` and the phases in its span ahead.

    The last structure has those behind it. Of several circuits, the heaviest gives the conductor.
    """
    phases = sections[sections["is_phase"]]
    at = [np.arange(own.first, own.last + 1) for own in phases.itertuples()]
    rows = phases.iloc[np.repeat(np.arange(len(phases)), list(map(len, at)))].assign(at=np.concatenate([[], *at]))
    is_end = (rows["at"] == rows["first"]) | (rows["at"] == rows["last"])
    # Where any circuit hangs, a section runs on.
    function = is_end.groupby(rows["at"]).all().map({True: "tension", False: "suspension"})
    leads_on = rows["at"] < rows["last"]
    rows = rows[leads_on | ~leads_on.groupby(rows["at"]).transform("any")]
    rows = rows.assign(mass=rows["kg_per_km"] * rows["bundle"].fillna(1)).sort_values(
        "mass", ascending=False, kind="stable"
    )
    found, by_structure = rows.drop_duplicates("at").set_index("at"), rows.groupby("at")
    totals = {"voltage_kv": by_structure["voltage_kv"].max(), "phases": by_structure["phases"].sum(min_count=1)}
    return found.assign(function=function, **totals).reindex(np.arange(count, dtype=float)).reset_index(drop=True)
