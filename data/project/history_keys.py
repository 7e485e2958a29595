"""The keys under [history]."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator

from data.project.file_keys import FileOrTable, Source, ValueMaps, as_list, only_known
from data.project.toml_files import Model

EVENT_COLUMNS = (
    *("id", "line", "year", "date", "action", "members", "strength", "foundation_strength", "type"),
    *("measured_loss_mm", "thickness_mm", "nominal_mm", "part", "condition"),
)


class EventKeys(FileOrTable):
    """A table of events."""

    columns: dict[str, str] = Field(default_factory=dict)
    values: ValueMaps = Field(default_factory=dict)

    @field_validator("columns", "values")
    @classmethod
    def _known_columns(cls, table: dict[str, Any]) -> dict[str, Any]:
        return only_known(table, EVENT_COLUMNS)


class StormKeys(Source):
    """The footprint of a storm that the pylons have survived."""

    year: Annotated[int, Field(ge=1880, le=2300)]
    from_deg: Annotated[float, Field(ge=0, le=360)] | None = None
    band: Annotated[int, Field(ge=1)] | None = None
    unit: str | None = None


class HistoryKeys(Model):
    """[history]."""

    events: Annotated[list[EventKeys], BeforeValidator(as_list)] = Field(default_factory=list)
    storms: Annotated[list[StormKeys], BeforeValidator(as_list)] = Field(default_factory=list)
    learn: bool = True
