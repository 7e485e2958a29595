"""A model's tables as the arrays that the numerics take, and their faults in the user's own terms."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from data.cells.ranges import ranges
from data.errors import InputError, Problems, listing
from data.project.assumptions import Assumptions
from data.project.settings import Settings
from data.towers.folders import ModelTables, is_model_file, read_folder
from data.towers.keys import KEYS_FILE
from data.towers.tables import AXES, SPACINGS, STRENGTHS
from reliability.tower.bracing import staggered_lengths
from reliability.tower.design import standard_cases
from reliability.tower.frame import MechanismError
from reliability.tower.loads import Case
from reliability.tower.model import GRAVITY, Bolts, Members, Rules, Strengths, Tower, Wires, unbraced_lengths
from reliability.tower.sections import Profiles

HEIGHTS_M = (3, 400)
THINNEST_MM = 1.0


@dataclass(frozen=True)
class TowerModel:
    """A model, ready for analysis."""

    tables: ModelTables
    tower: Tower
    rules: Rules

    @property
    def notes(self) -> list[str]:
        """What the loads and the resistances take for granted."""
        return self.tables.members.notes + (self.tables.wires.notes if self.tables.wires else [])

    @property
    def cases(self) -> dict[str, Case]:
        """The standard load cases that its tower.toml describes."""
        keys = self.tables.keys
        weather = keys.design_gust_ms, keys.design_ice_mm
        return standard_cases(self.tower, *weather, self.rules, keys.dead_end, keys.one_sided_pull)

    def gaps(self, *keys: str) -> list[str]:
        """The notes as warnings, with one for each of these keys that has only its default. Wires need a span."""
        given, folder = self.tables.keys, self.tables.folder
        needed = [*keys, *(["span_m"] if self.tables.wires is not None else [])]
        unset = [key for key in needed if key not in given.model_fields_set]
        return [
            *(f"{folder / KEYS_FILE}: gives no {key}, so {getattr(given, key):g} is assumed." for key in unset),
            *(
                [f"{folder}: has no wires.csv with wires, so the tower stands without."]
                if self.tables.wires is None
                else []
            ),
            *(f"{folder}: {note}." for note in self.notes),
        ]

    def require_spared(self, outputs: list[Path]) -> None:
        """Raise an InputError if an output would replace another, or become a part of the model."""
        for number, path in enumerate(outputs):
            if path.resolve() in [other.resolve() for other in outputs[:number]]:
                raise InputError(f"{path}: is named for two outputs.")
            if path.resolve().parent == self.tables.folder.resolve() and is_model_file(path.resolve()):
                raise InputError(f"{path}: is the name of a part of the model. Choose another.")

    @contextmanager
    def faults_named(self) -> Iterator[None]:
        """Turn a mechanism in this block into an InputError."""
        try:
            yield
        except MechanismError as error:
            names, table = self.tower.node_name, self.tables.nodes.table
            towards = error.direction * np.sign(error.direction[np.abs(error.direction).argmax()])
            others = f" Loose as well: {listing(names[error.others], 8)}." if len(error.others) else ""
            raise InputError(
                f'{table.place(error.node)}: node "{names[error.node]}" is loose, so the model is a mechanism. It can '
                f"move along ({listing(f'{part:g}' for part in towards.round(2) + 0.0)}) without straining a member."
                f"{others} Add members or supports."
            ) from None

    def require_real_sizes(self, loss_mm: float = 0.0) -> None:
        """Raise an InputError unless wind, weight and strength can be found. Given loads alone need no such sizes."""
        members, table, problems = self.tower.members, self.tables.members.table, Problems()
        if not HEIGHTS_M[0] <= self.tower.height_m <= HEIGHTS_M[1]:
            problems.append(
                f"{self.tables.nodes.table.path}: the tower is {self.tower.height_m:g} m high, which is outside "
                f"{HEIGHTS_M[0]} to {HEIGHTS_M[1]} m. Are the coordinates in m, with z upwards?"
            )
        elif (self.tower.heights_m[self.tower.held[:, 2]] > self.tower.height_m / 2).any():
            problems.append(f"{self.tables.nodes.table.path}: a support is in the upper half. Does z point upwards?")
        thickness = members.profiles.thickness_mm
        faults = {
            "its e_mpa is not that of a metal. Is it in MPa?": ranges()["e_mpa"].excludes(members.e_mpa),
            f"it is under {THINNEST_MM:g} mm thick. Is its area in mm²?": thickness < THINNEST_MM,
            f"a loss of {loss_mm:g} mm from each face leaves nothing of it.": thickness <= 2 * loss_mm,
        }
        for cause, mask in faults.items():
            more = f" The same holds for {mask.sum() - 1:,} more." if mask.sum() > 1 else ""
            problems.extend(f"{table.place(row)}: {cause}{more}" for row in np.flatnonzero(mask)[:1])
        problems.raise_any()


def read_tower(
    folder: Path, project: Settings | None = None, with_loads: bool = False, changes: dict[str, Any] | None = None
) -> TowerModel:
    """Read a model's folder. `changes` go before the keys of its tower.toml."""
    tables = read_folder(folder, project, with_loads)
    return as_model(replace(tables, keys=tables.keys.model_copy(update=changes)))


def as_model(tables: ModelTables) -> TowerModel:
    """Return the tower model that these tables describe."""
    tower = as_tower(rows_of(tables), tables.keys.span_m, tables.keys.line_angle_deg)
    return TowerModel(tables, tower, as_rules(tables.assumptions, tables.keys.wind_model))


def rows_of(tables: ModelTables) -> dict[str, pd.DataFrame]:
    """The tables with every figure filled in, so that they need no catalogue."""
    parts = {"nodes": tables.nodes, "members": tables.members, "wires": tables.wires}
    return {name: part.rows for name, part in parts.items() if part}


def as_rules(assumptions: Assumptions, wind_model: str) -> Rules:
    """Return the assumptions that the numerics take."""
    given: dict[str, Any] = asdict(assumptions) | {"wind_model": wind_model}
    return Rules(**{field.name: given[field.name] for field in fields(Rules)})


def as_tower(rows: Mapping[str, pd.DataFrame], span_m: float, line_angle_deg: float) -> Tower:
    """Return the tower that `rows_of` has turned into these rows."""
    nodes = rows["nodes"]
    xyz = nodes[list(AXES)].to_numpy(float)
    held = np.array([[letter in letters for letter in "xyzrrr"] for letters in nodes["held"]])
    members, wires = _members(rows["members"], xyz, held), _wires(rows.get("wires"))
    return Tower(nodes["node"].to_numpy(str), xyz, held, members, wires, span_m, line_angle_deg)


def _members(rows: pd.DataFrame, xyz: np.ndarray, held: np.ndarray) -> Members:
    def column(name: str) -> np.ndarray:
        return rows[name].to_numpy(float)

    ends = rows[["from", "to"]].to_numpy(np.int64)
    unbraced = unbraced_lengths(xyz, ends, held)
    buckling = np.where(rows["buckling_m"].isna(), unbraced, column("buckling_m"))
    role = rows["role"].to_numpy(str)
    staggered = staggered_lengths(xyz, ends, role == "leg")
    return Members(
        name=rows["member"].to_numpy(str),
        ends=ends,
        is_beam=rows["is_beam"].to_numpy(bool),
        roll_deg=column("roll_deg"),
        profiles=Profiles(rows["is_tube"].to_numpy(bool), *map(column, Profiles._fields[1:])),
        e_mpa=column("e_mpa"),
        role=np.where(role == "redundant", "bracing", role),
        buckling_m=buckling,
        buckling_y_m=np.where(rows["buckling_y_m"].isna(), np.maximum(buckling, staggered), column("buckling_y_m")),
        staggered=staggered > 0,
        redundant=role == "redundant",
        bolts=Bolts._make(map(column, ("bolts", "bolt_mm", "hole_mm", "bolt_mm2", "shear_planes"))),
        spacing_mm=rows.reindex(columns=list(SPACINGS)).to_numpy(float),  # stored models may lack them
        strengths=Strengths._make(
            rows[[f"{mode}_{figure}" for mode in STRENGTHS]].to_numpy(float) for figure in Strengths._fields
        ),
    )


def wire_figures(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the figures of `Wires` that follow from a conductor's row of the catalogue and from `stress_mpa`."""
    return {
        "weight_kn_per_m": given["kg_per_km"] * GRAVITY * 1e-6,
        "stiffness_kn": given["e_mpa"] * given["area_mm2"] / 1000,
        "expansion_per_k": given["um_per_m_k"] * 1e-6,
        "strung_kn": given["stress_mpa"] * given["area_mm2"] / 1000,
    }


def _wires(rows: pd.DataFrame | None) -> Wires:
    if rows is None:
        return Wires(np.zeros(0, str), np.zeros(0, np.int64), np.zeros(0, str), *np.zeros((len(Wires._fields) - 3, 0)))
    columns = rows.assign(**wire_figures(rows))[list(Wires._fields[3:])].to_numpy(float).T
    return Wires(
        rows["wire"].to_numpy(str), rows["node"].to_numpy(np.int64), rows["attachment"].to_numpy(str), *columns
    )
