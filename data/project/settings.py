"""A project with its rules, assumptions and reference tables: all that a run needs besides the data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from data.cache.store import Cache
from data.errors import InputError, Problems, listing
from data.formats.accounts import Account, accounting
from data.project.assumptions import Assumptions, read_assumptions
from data.project.keys import OwnTables, Project, read_project
from data.project.planning_keys import Scenario
from data.project.reference_tables import read_reference
from data.project.schemes import Scheme, read_scheme


@dataclass(frozen=True)
class Settings:
    """Read once, and never changed."""

    path: Path
    project: Project
    scheme: Scheme
    assumptions: Assumptions
    steels: pd.DataFrame
    corrosion: pd.DataFrame
    wind_zones: pd.DataFrame
    conductors: pd.DataFrame
    soils: pd.DataFrame
    families: pd.DataFrame
    editions: pd.DataFrame
    grades: pd.DataFrame
    ice_zones: pd.DataFrame
    accounts: Sequence[Account] = ()  # of the operator's own reference tables
    scenario: Scenario | None = None


def read_settings(path: Path, pylons: pd.DataFrame | None = None, changes: Mapping[str, Any] = {}) -> Settings:
    """Read a project file, or the `project.toml` of a folder. The other arguments are those of `read_project`."""
    path = path / "project.toml" if path.is_dir() else path
    project = read_project(path, pylons, changes)
    problems = Problems()
    parts: dict[str, Any] = {}
    with problems.gathered():
        parts["scheme"] = read_scheme(project.project.scheme)
        levels, priced = list(parts["scheme"].levels), project.losses.by_level if project.losses else {}
        if priced and set(priced) != set(levels):
            raise InputError(
                f"{path}, losses.by_level: needs a cost for each of the levels {listing(levels)}, and no other."
            )
    with problems.gathered():
        parts["assumptions"] = read_assumptions(project.assumptions, path)
    for name in OwnTables.model_fields:
        with problems.gathered(), accounting(parts.setdefault("accounts", [])):
            parts[name] = read_reference(name, getattr(project.reference, name))
    problems.raise_any()
    return Settings(path, project, **parts)


def project_cache(settings: Settings, read_only: bool = False) -> Cache:
    """Return the cache that the project's [cache] describes."""
    return Cache(settings.project.cache.folder, settings.project.cache.limit_gb * 1e9, read_only)


def input_name(path: Path, settings: Settings) -> str:
    """Return what run.json calls an input: its path from the project file, where it lies below that."""
    home = settings.path.parent
    return (path.relative_to(home) if path.is_relative_to(home) else path).as_posix()
