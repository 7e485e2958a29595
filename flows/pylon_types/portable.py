"""A type in the form in which jobs carry it."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path

import pandas as pd

from data.cache.fingerprints import fingerprint
from data.project.keys import Project
from data.project.settings import Settings
from flows.pylon_types import restore_type
from flows.pylon_types.base import PylonType, Stored

# What no engine reads. Whatever is not named here counts towards the fingerprint.
UNREAD = (
    *("routes", "layers", "equipment", "history", "reference", "assumptions", "losses", "map", "scenarios"),
    *("output", "cache", "service"),
)
MOST_RESTORED = 64  # in one process, of about 10 MB each


@dataclass(frozen=True, eq=False)
class Portable:
    """A type as a job carries it. Editing another type leaves it as it is, and so leaves its jobs in the cache."""

    name: str
    settings: Settings
    stored: Stored

    @classmethod
    def of(cls, structure: PylonType, stored: Stored) -> "Portable":
        """Return a type in this form, with the settings that bear on it."""
        name, settings, project = structure.name, structure.settings, structure.settings.project
        changes = {key: Project.model_fields[key].get_default(call_default_factory=True) for key in UNREAD} | {
            "project": project.project.model_copy(update={"name": "", "guessed": [], "rank_with_cascades": False}),
            "pylons": None,
            "types": {name: project.types[name]} if name in project.types else {},
        }
        scheme = replace(settings.scheme, features={}, ignore={}, terrain={})
        unread = dict.fromkeys(
            ("steels", "wind_zones", "conductors", "soils", "families", "editions", "grades"), pd.DataFrame()
        )
        own = replace(
            settings,
            path=Path(),
            project=project.model_copy(update=changes),
            scheme=scheme,
            accounts=(),
            scenario=None,
            **unread,
        )
        return cls(name, own, stored)

    @cached_property
    def fingerprint(self) -> str:
        """What stands for all its parts in the keys of the cache."""
        return fingerprint(self.name, self.settings, list(self.settings.corrosion.index), self.stored)

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Portable) and other.fingerprint == self.fingerprint


@lru_cache(MOST_RESTORED)
def restored(own: Portable) -> PylonType:
    """Return the type, once in each process, so that all its chunks share a tower's analysis."""
    return restore_type(own.name, own.settings, own.stored)


class Portables:
    """The portable forms of a project's types."""

    def __init__(self, structures: dict[str, PylonType]) -> None:
        self.structures, self._whole = structures, dict[str, Portable]()

    def pooled(self, types: pd.Series) -> pd.Series:
        """Return the type that each pylon is computed with. Generic types with the same keys share their towers."""
        first: dict[str, str] = {}
        generic = ((name, own) for name, own in self.structures.items() if own.kind == "generic")
        return types.replace({name: first.setdefault(own.spec.model_dump_json(), name) for name, own in generic})

    def for_pylons(self, name: str, ids: pd.Series) -> Portable:
        """Return a type for a job. Of a table with rows for each pylon, it carries only these pylons'."""
        structure = self.structures[name]
        if (narrow := structure.stored_for(ids)) is not None:
            return Portable.of(structure, narrow)
        if name not in self._whole:
            self._whole[name] = Portable.of(structure, structure.stored())
        return self._whole[name]
