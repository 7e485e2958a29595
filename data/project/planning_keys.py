"""The project file's tables for planners: what a failure costs, scenarios, and the pages' base map."""

import re
from dataclasses import dataclass, field
from typing import Annotated, Any

import pandas as pd
from pydantic import Field, field_validator

from data.project.file_keys import as_list
from data.project.toml_files import Model

Money = Annotated[float, Field(ge=0, le=1e13)]
Scale = Annotated[float, Field(ge=0.2, le=5)]
BASE = "base"  # what the project itself is called beside its scenarios
TILES = r"https?://[^{}\s]*(\{(z|x|-?y|s)\}[^{}\s]*){3,}"


class LossKeys(Model):
    """The keys under [losses]."""

    by_level: dict[int, Money] = Field(default_factory=dict)
    per_mwh: Money | None = None


class MapKeys(Model):
    """The keys under [map]."""

    tiles: str
    credit: str = ""

    @field_validator("tiles")
    @classmethod
    def _has_placeholders(cls, address: str) -> str:
        if not re.fullmatch(TILES, address):
            raise ValueError('should be an address like "https://tiles.example.org/{z}/{x}/{y}.png".')
        return address


class ScenarioKeys(Model):
    """The keys under [scenarios.NAME] that no project has."""

    gust_scale: Scale = 1.0
    ice_scale: Scale = 1.0
    lines: Annotated[list[str], Field(min_length=1)] | None = None
    set: dict[str, str | bool | int | float] = Field(default_factory=dict)

    @field_validator("lines", mode="before")
    @classmethod
    def _as_names(cls, lines: Any) -> Any:
        return [str(own) if isinstance(own, int) else own for own in as_list(lines)]


@dataclass(frozen=True)
class Scenario:
    """The scenario that a run is of.

    Attributes
    ----------
    changes_designs : whether it changes the codes or the tables that generic towers are sized by.
    ids : the pylons that its lines have in the project itself.
    as_built : by id, what the pylons are sized for there.
    """

    name: str
    keys: ScenarioKeys
    changes_designs: bool = False
    ids: frozenset[str] = frozenset()
    as_built: pd.DataFrame = field(default_factory=pd.DataFrame, compare=False, repr=False)

    @property
    def scales_weather(self) -> bool:
        """Whether it multiplies the gusts or the ice."""
        return self.keys.gust_scale != 1 or self.keys.ice_scale != 1
