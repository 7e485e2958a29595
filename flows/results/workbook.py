"""The pylons as a workbook for a meeting."""

from pathlib import Path

import pandas as pd

from data.errors import InputError
from data.project.assumptions import assumption_table
from data.results.columns import COLUMNS, Column, columns_of
from data.results.folder import ResultsFolder
from flows.render.legend import (
    PULLED_DOWN,
    about_run,
    priority_looks,
    provenance,
    pulled_down,
    run_title,
)
from flows.render.workbooks import MOST_ROWS, SheetTable, write_sheets
from flows.results.groups import groups_of

TINTS = {"refurbish": "#f6d3b8", "investigate": "#f0d7e5", "due": "#faf6c0", "unassessed": "#d9d9d9"}


def write_workbook(path: Path, pylons: pd.DataFrame, results: ResultsFolder, filters: str) -> list[str]:
    """Write the pylons, with their lines and sections. Returns warnings."""
    if len(pylons) > MOST_ROWS:
        raise InputError(f"A sheet holds {MOST_ROWS:,} pylons, and these are {len(pylons):,}. Filter them.")
    record, own = results.record, [COLUMNS[name] for name in pylons if name in COLUMNS]
    kinds, of_groups = ("line", "section") if results.sections is not None else (), columns_of("sections")
    formats = {name: column.shown for name, column in of_groups.items()}
    meanings = pd.DataFrame([*own, *(of_groups.values() if kinds else ())], columns=Column._fields)
    summary = pd.DataFrame(_summary(pylons, results, filters), columns=["item", "value"], dtype=object)
    sheets = {
        "Pylons": SheetTable(
            pylons, {one.name: one.shown for one in own}, printed_to="beta", tints={"priority": TINTS}
        ),
        "Summary": SheetTable(summary, has_filters=False),
        "Assumptions": SheetTable(assumption_table(record["settings"]["assumptions"])),
        "Columns": SheetTable(
            meanings.rename(columns={"name": "column"})[["column", "meaning", "title", "unit", "layer"]]
        ),
        **{f"{kind.capitalize()}s": SheetTable(groups_of(results, kind, pylons), formats) for kind in kinds},
    }
    return write_sheets(path, sheets, run_title(record), provenance(record))


def _summary(pylons: pd.DataFrame, results: ResultsFolder, filters: str) -> list[tuple[str, object]]:
    record, counts = results.record, pylons["priority"].value_counts()
    return [
        *about_run(record),
        ("Filters", filters or "none"),
        ("Pylons in the network", record["counts"]["pylons"]),
        ("Unassessed in the network", record["counts"]["unassessed"]),
        ("Pylons in this workbook", len(pylons)),
        *((look.label, int(counts.get(look.value, 0))) for look in priority_looks(record)),
        (f"Of those that are due or ok: {PULLED_DOWN.label}", int(pulled_down(pylons).sum())),
        *((f"Required β at level {level}", beta) for level, beta in record["settings"]["beta_required"].items()),
        *(
            (f"Flag {code}", f"{own['count']:,} in the network. {own['meaning']}")
            for code, own in record.get("flags", {}).items()
        ),
        *(("Warning", warning) for warning in record["warnings"]),
        *((f"SHA-256 of {name}", digest) for name, digest in record["input_hashes"].items()),
    ]
