"""The folder that holds a tower model."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from data.errors import InputError, Problems, listing
from data.formats.table_files import TABLE_SUFFIXES, read_table
from data.formats.tables import Table
from data.project.assumptions import Assumptions, read_assumptions
from data.project.settings import Settings
from data.towers.catalogues import Catalogues, read_catalogues
from data.towers.keys import KEYS_FILE, TowerKeys, read_keys
from data.towers.tables import COLUMNS, Parsed, parse_loads, parse_members, parse_nodes, parse_wires

NEEDED = ("nodes", "members")


@dataclass(frozen=True)
class ModelTables:
    """A model as read."""

    folder: Path
    keys: TowerKeys
    assumptions: Assumptions
    catalogues: Catalogues
    nodes: Parsed
    members: Parsed
    wires: Parsed | None
    loads_kn: np.ndarray | None
    warnings: list[str]


def table_files(folder: Path) -> dict[str, list[Path]]:
    """Return the files that a folder has for each table."""
    files = [path for path in sorted(folder.iterdir()) if is_model_file(path) and path.name != KEYS_FILE]
    return {name: own for name in COLUMNS if (own := [f for f in files if f.name.lower().partition(".")[0] == name])}


def is_model(folder: Path) -> bool:
    """Whether a folder has the tables that every model needs."""
    return set(NEEDED) <= set(table_files(folder))


def is_model_file(path: Path) -> bool:
    """Whether a file of this name is a part of a model. A copy such as nodes.old.csv is not."""
    name, *endings = path.name.lower().split(".")
    is_table = bool(endings) and all(f".{ending}" in TABLE_SUFFIXES for ending in endings)
    return path.name == KEYS_FILE or (name in COLUMNS and is_table)


def read_folder(folder: Path, project: Settings | None = None, with_loads: bool = False) -> ModelTables:
    """Read a model. Its own assumptions and steels go before those of the project that uses it."""
    if not folder.is_dir():
        cause = "is a file" if folder.exists() else "no such folder"
        raise InputError(f"{folder}: {cause}. A tower model is a folder with nodes.csv and members.csv.")
    files = table_files(folder)
    unread = [] if with_loads else files.pop("loads", [])
    if missing := [f"{name}.csv" for name in NEEDED if name not in files]:
        raise InputError(f"{folder}: is no tower model, as it lacks {listing(missing)}. `tower new` writes one.")
    problems, tables = Problems(), {}
    for name, (path, *others) in files.items():
        if others:
            both = " and ".join(own.name for own in files[name])
            problems.append(f"{folder}: {both} are each its table of {name}. Keep one, or rename the rest.")
        with problems.gathered():
            tables[name] = read_table(path, COLUMNS[name])
    problems.raise_any()
    if is_blank := "wires" in tables and _is_not_filled_in(tables["wires"]):
        del tables["wires"]
    model = parse_model(folder, read_keys(folder), tables, project)
    model.warnings.extend([f"{files['wires'][0]}: is not filled in, so it is not used."] if is_blank else [])
    model.warnings.extend(
        f"{path}: is not used. Only `tower solve` reads it; here the loads come from wires and weather."
        for path in unread
    )
    return model


def _is_not_filled_in(wires: Table) -> bool:
    """Whether it is still as `tower import` has written it: with no more than names and nodes."""
    others = (header for header in wires.cells.columns if header not in ("wire", "node"))
    return list(wires.cells.columns) == list(COLUMNS["wires"]) and all((wires.text(own) == "").all() for own in others)


def parse_model(
    folder: Path,
    keys: TowerKeys,
    tables: Mapping[str, Table],
    project: Settings | None = None,
    catalogues: Catalogues | None = None,
) -> ModelTables:
    """Return the tower model in tables that have been read already. `catalogues` stand in for those that it names."""
    changes = (project.project.assumptions if project else {}) | keys.assumptions
    assumptions = read_assumptions(changes, folder / KEYS_FILE)
    catalogues = catalogues or read_catalogues(keys.reference, project)
    nodes, problems = parse_nodes(tables["nodes"]), Problems()
    wires = loads = None
    with problems.gathered():
        members = parse_members(tables["members"], nodes.rows, catalogues)
    with problems.gathered():
        wires = parse_wires(tables["wires"], nodes.rows, catalogues, assumptions) if "wires" in tables else None
    with problems.gathered():
        loads = parse_loads(tables["loads"], nodes.rows) if "loads" in tables else None
    problems.raise_any()
    warnings = [warning for table in tables.values() for warning in table.warnings]
    return ModelTables(folder, keys, assumptions, catalogues, nodes, members, wires, loads, warnings)
