"""`tower import`: a model's files from a workbook in the Structural Analysis Format."""

import textwrap
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from data.errors import InputError, listing
from data.formats.csv_files import csv_text
from data.project.reference_tables import listed_grade
from data.saf.structure import Structure, read_structure
from data.saf.workbook import Workbook
from data.towers.catalogues import read_catalogues, spelling
from data.towers.keys import FORMAT_VERSION, KEYS_FILE, OwnCatalogues
from data.towers.tables import AXES, COLUMNS
from flows.render.terminal import printable

LEVEL_M = 0.05
TO_FILL_IN = ("buckling_m", "bolts", "bolt", "bolt_grade")
KEYS = f"""format_version = {FORMAT_VERSION}
# What the tower was designed for. `tower solve` and the studies use it, and so do pylons without spans.
# span_m = 350
# line_angle_deg = 0
# design_gust_ms = 36.25
# design_ice_mm = 15
"""


class Imported(NamedTuple):
    """What an import gives."""

    files: dict[str, str]  # by name
    summary: str
    not_taken: list[str]
    to_do: list[str]


def import_saf(path: Path, line_along_y: bool = False) -> Imported:
    """Return a model's files. Raises an InputError that lists what the workbook has, if it has no angle or tube."""
    found = read_structure(Workbook(path), line_along_y)
    nodes, members = found.nodes, found.members
    if not members["is_known"].any():
        raise InputError(
            f'{path}, sheet "StructuralCurveMember": no member is a straight angle or tube of steel, so this is no '
            "lattice tower. Nothing is written.",
            *found.remark_lines,
        )
    tables = {
        "nodes": nodes,
        "members": members.drop(columns="is_known").assign(**dict.fromkeys(TO_FILL_IN, "")),
        "wires": _wire_rows(nodes),
    }
    remarks = [f"Imported from {path.name}.", *(f"Not taken as it was: {own}" for own in found.remark_lines)]
    heading = "".join(f"# {line}\n" for own in remarks for line in textwrap.wrap(printable(own), 116))
    files = {f"{name}.csv": csv_text(table) for name, table in tables.items()} | {KEYS_FILE: heading + KEYS}
    beams, supports = (members["element"] == "beam").sum(), (nodes["support"] != "").sum()
    summary = (
        f"Taken: {len(nodes):,} nodes, {supports:,} supports, and {len(members):,} members, of which {beams:,} are "
        f"beams. The tower is {np.ptp(nodes['z_m']):g} m high."
    )
    return Imported(files, summary, found.remark_lines, _to_do(found))


def _wire_rows(nodes: pd.DataFrame) -> pd.DataFrame:
    """Return a row to fill in for each peak, and for the tip of each arm: where the tower is wider than below."""
    x, y, z = (nodes[list(AXES)] - nodes[list(AXES)].mean()).to_numpy().T
    is_tip = z > z.max() - LEVEL_M
    for row in np.flatnonzero((z > np.median([z.min(), z.max()]) - 0.1 * np.ptp(z)) & (np.abs(y) > 2 * np.abs(x))):
        around = np.abs(z - z[row]) < 0.04 * np.ptp(z)
        is_tip[row] |= abs(y[row]) > (np.sign(y[row]) * y[around]).max() - LEVEL_M > 1.5 * np.abs(x[around]).max()
    names = nodes["node"][is_tip]
    return pd.DataFrame({"wire": "at " + names, "node": names}).reindex(columns=list(COLUMNS["wires"]))


def _to_do(found: Structure) -> list[str]:
    nodes, members = found.nodes, found.members
    grades = read_catalogues(OwnCatalogues()).strengths("compression").index
    unlisted = [own for own in members["steel"].unique() if own and listed_grade(spelling(own), grades) not in grades]
    head = nodes[nodes["z_m"] > nodes["z_m"].agg(["min", "max"]).mean()]
    steps = {
        "Fill in wires.csv. Its rows are the peak and the arms' tips: add and delete rows as needed.": True,
        "In members.csv, give the bolts, or no joint is checked. Give buckling_m where diagonals hold each other, and "
        "roll_deg where a beam's heel does not point outwards.": True,
        "Give the members that are no angle or tube a profile in members.csv. Until then, the model is refused.": (
            not members["is_known"].all()
        ),
        f"Add these steels under [reference] in {KEYS_FILE}, or rename them: {listing(unlisted)}.": unlisted,
        "No node has a support. Give them in nodes.csv.": (nodes["support"] == "").all(),
        "The head is wider along x than along y, but x must run along the line. If the arms lie along x, import the "
        "workbook again with --line-along y.": len(head) and np.ptp(head["x_m"]) > 1.2 * np.ptp(head["y_m"]),
    }
    return [words for words, applies in steps.items() if applies]
