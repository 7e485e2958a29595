"""A workbook's nodes, members, hinges and supports as the tables of a tower model."""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from data.cells.vocabulary import bare
from data.errors import InputError, Problems, listing
from data.saf.profiles import read_profiles
from data.saf.workbook import Workbook, Worksheet, listed
from data.towers.tables import AXES

MOVES, TURNS = ("ux", "uy", "uz"), ("fix", "fiy", "fiz")
ROLES = {"column": "leg", "trusschord": "leg"} | dict.fromkeys(
    ("trussdiagonal", "roofbracing", "wallbracing"), "bracing"
)
MOST_NAMES = 50
ONE_WAY = ("tensiononly", "compressiononly")
ECCENTRICITIES = [f"Analysis {axis} Eccentricity of {end} Node" for axis in "YZ" for end in ("Beg", "End")]


@dataclass(frozen=True)
class Structure:
    """The tables, and what could not be taken as it is: for each cause, the names that it concerns."""

    nodes: pd.DataFrame
    members: pd.DataFrame
    remarks: dict[str, list[str]]

    @property
    def remark_lines(self) -> list[str]:
        """The remarks as sentences."""
        return [f"{cause}: {listing(names, MOST_NAMES)}." for cause, names in self.remarks.items()]


def read_structure(book: Workbook, line_along_y: bool) -> Structure:
    """Return the steel structure of a workbook, with z upwards and x along the line."""
    remarks, turn = defaultdict[str, list[str]](list), _turn(book, line_along_y)
    sheet = book.sheet("StructuralPointConnection", True)
    xyz = np.column_stack([sheet.numbers(f"Coordinate {axis}", "m", required=True) for axis in "XYZ"])
    nodes = pd.DataFrame((xyz @ turn.T).round(6) + 0.0, pd.Index(sheet.names(), name="node"), list(AXES))
    members = _members(book, nodes, remarks)
    nodes["support"] = _supports(book.sheet("StructuralPointSupport"), nodes.index, turn, remarks)
    is_used = nodes.index.isin(members[["from", "to"]].to_numpy().ravel())
    if len(members) and not is_used.all():
        remarks["Nodes without a member that is taken are left out"] = list(nodes.index[~is_used])
    if unread := book.unread():
        remarks["These sheets are not taken"] = [f"{name} ({count:,})" for name, count in unread.items()]
    return Structure(nodes[is_used].fillna({"support": ""}).reset_index(), members, dict(remarks))


def _turn(book: Workbook, line_along_y: bool) -> np.ndarray:
    """Return the rotation from the workbook's axes to the model's."""
    stated = book.setting("Global coordinate system") or "Z vertical"
    if not (found := re.fullmatch(r"(minus|-)? ?([xyz])(?: ?vertical)?", stated.lower())):
        raise InputError(f'{book.path}, sheet "Model": the global coordinate system "{stated}" is not known.')
    up = np.eye(3)["xyz".index(found[2])] * (-1 if found[1] else 1)
    along = np.eye(3)[[axis for axis in range(3) if not up[axis]][line_along_y]]
    return np.array([along, np.cross(up, along), up])


def _members(book: Workbook, nodes: pd.DataFrame, remarks: dict[str, list[str]]) -> pd.DataFrame:
    """Return a row for each straight part of a steel member, from node to node."""
    sheet, profiles, problems, rows = book.sheet("StructuralCurveMember", True), read_profiles(book), Problems(), []
    names, xyz = sheet.names(), dict(zip(nodes.index, nodes[list(AXES)].to_numpy(), strict=True))
    hinged = _hinged_ends(book.sheet("RelConnectsStructuralMember"), set(names), remarks)
    is_offset = pd.concat([sheet.numbers(own, "mm").abs() > 0 for own in ECCENTRICITIES], axis=1).any(axis=1)
    headers = (
        "Cross section",
        "Nodes",
        "Internal nodes",
        "Segments",
        "Type",
        "Behaviour in analysis",
        "Arbitrary definition",
    )
    columns = [sheet.text(header, required=header in headers[:2]) for header in headers]
    for row, name, section, path, inner, segments, kind, behaviour, varying in zip(
        names.index, names, *columns, strict=True
    ):
        strangers = [own for own in listed(f"{path};{inner}") if own not in xyz]
        if strangers or section not in profiles.index or len(listed(path)) < 2:
            cause = f'StructuralCrossSection has no "{section}"' if section not in profiles.index else "needs two nodes"
            problems.append(
                f"{sheet.place(row)}: " + (f'there is no node "{strangers[0]}".' if strangers else f"{cause}.")
            )
            continue
        own = profiles.loc[section]
        if not own["is_steel"]:
            remarks[f"Members of {own['material'].split()[0].lower()} are left out"].append(name)
            continue
        if any(bare(segment) != "line" for segment in listed(segments)):
            remarks["Curved members are left out"].append(name)
            continue
        stops = _in_order(listed(path), listed(inner), xyz)
        is_bar = bare(behaviour) in ("axialforceonly", *ONE_WAY) or (
            hinged[name] == {"begin", "end"} and len(stops) == 2
        )
        doubts = {
            f'"{own["described"]}" is no angle or tube. Give these a profile, or area_mm2': not own["profile"],
            "Members that act one way alone are taken as bars that also push and pull": bare(behaviour) in ONE_WAY,
            "Members with one hinge, or with nodes between two, are taken as beams without": hinged[name]
            and not is_bar,
            "Eccentricities are left out": is_offset[row],
            "Varying members are taken with their plain cross-section": varying,
            "Their E modulus is not that of steel, so the usual one is taken": own["has_odd_modulus"],
        }
        for cause in (cause for cause, applies in doubts.items() if applies):
            remarks[cause].append(name)
        figures = {
            "profile": own["profile"] or own["described"],
            "element": "truss" if is_bar else "beam",
            "role": ROLES.get(bare(kind), ""),
            "steel": own["steel"],
            "e_mpa": np.nan if own["has_odd_modulus"] else round(own["e_mpa"], 1),
            "is_known": bool(own["profile"]),
        }
        for number, (start, end) in enumerate(pairwise(stops), 1):
            rows.append({"member": name if len(stops) == 2 else f"{name}.{number}", "from": start, "to": end} | figures)
    problems.raise_any()
    return pd.DataFrame(
        rows, columns=["member", "from", "to", "profile", "element", "role", "steel", "e_mpa", "is_known"]
    )


def _in_order(corners: list[str], inner: list[str], xyz: dict[str, np.ndarray]) -> list[str]:
    """Return a member's nodes from its begin to its end. Each inner one goes where it makes the least detour."""
    stops = list(corners)
    for node in (own for own in dict.fromkeys(inner) if own not in corners):
        points = np.array([xyz[own] for own in stops])
        away, along = np.linalg.norm(points - xyz[node], axis=1), np.linalg.norm(np.diff(points, axis=0), axis=1)
        stops.insert(int((away[:-1] + away[1:] - along).argmin()) + 1, node)
    return stops


def _hinged_ends(sheet: Worksheet, members: set[str], remarks: dict[str, list[str]]) -> dict[str, set[str]]:
    """Return by member the ends that are free to bend both ways."""
    found, states = defaultdict[str, set[str]](set), (sheet.text(name).map(bare) for name in (*MOVES, *TURNS[1:]))
    for (row, member), position, *state in zip(
        sheet.text("Member").items(), sheet.text("Position"), *states, strict=True
    ):
        if member not in members:
            raise InputError(f'{sheet.place(row)}: StructuralCurveMember has no "{member}".')
        if any(own not in ("rigid", "") for own in state[:3]):
            remarks["Hinges that slide or give are taken as holding"].append(member)
        if state[3:] == ["free", "free"]:
            found[member] |= {"begin", "end"} if bare(position) == "both" else {bare(position)}
        elif any(own not in ("rigid", "") for own in state[3:]):
            remarks["Hinges about one axis, or with springs, are taken as rigid"].append(member)
    return found


def _supports(sheet: Worksheet, nodes: pd.Index, turn: np.ndarray, remarks: dict[str, list[str]]) -> pd.Series:
    """Return the column `support` for the nodes that have one."""
    found, states = {}, (sheet.text(name, required=len(sheet.cells) > 0).map(bare) for name in (*MOVES, *TURNS))
    for (row, node), name, *state in zip(sheet.text("Node").items(), sheet.text("Name"), *states, strict=True):
        if not node:
            remarks["Supports along a member are left out"].append(name)
            continue
        if node not in nodes:
            raise InputError(f'{sheet.place(row)}: there is no node "{node}".')
        holds = np.array([own not in ("free", "") for own in state])
        letters = "".join(axis for axis, own in zip("xyz", np.abs(turn) @ holds[:3], strict=True) if own)
        is_fixed = letters == "xyz" and state[3:] == ["rigid"] * 3
        found[node] = "fixed" if is_fixed else "pinned" if letters == "xyz" else letters
        if any(own not in ("free", "rigid", "") for own in state[:3]):
            remarks["Supports with springs, or that act one way alone, are taken as rigid"].append(name)
        if holds[3:].any() and not is_fixed:
            remarks["Supports that hold some rotations are taken as free to turn"].append(name)
    return pd.Series(found, dtype="str")
