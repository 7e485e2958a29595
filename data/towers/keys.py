"""`tower.toml`: the span, angle and weather that a model is designed for, and its own assumptions."""

from pathlib import Path
from typing import Annotated

from pydantic import Field, field_validator

from data.cells.ranges import within
from data.formats.encodings import decode
from data.project.file_keys import File
from data.project.toml_files import Model, read_model
from data.project.type_keys import DesignGust, WindModel

FORMAT_VERSION = 1
KEYS_FILE = "tower.toml"
GENERATED = "# A generated "  # how `tower new` starts that file. Its earliest models have no other mark.

Span = Annotated[float, Field(ge=10, le=3000)]
LineAngle = Annotated[float, within("line_angle_deg")]
Ice = Annotated[float, within("design_ice_mm")]


class OwnCatalogues(Model):
    """[reference]: rows that add to the shipped ones or replace them."""

    steels: File | None = None
    angles: File | None = None
    tubes: File | None = None
    bolts: File | None = None
    conductors: File | None = None


class TowerKeys(Model):
    """The whole file."""

    format_version: int = FORMAT_VERSION
    span_m: Span = 350.0
    line_angle_deg: LineAngle = 0.0
    design_gust_ms: DesignGust = 36.25
    design_ice_mm: Ice = 15.0
    dead_end: bool = False
    one_sided_pull: Annotated[float, Field(ge=0, le=1)] = 0.0
    checked: bool | None = None  # against the real tower. Only a generated model needs it.
    wind_model: WindModel = "bilionis"
    assumptions: dict[str, float] = Field(default_factory=dict)
    reference: OwnCatalogues = OwnCatalogues()

    @field_validator("format_version")
    @classmethod
    def _known_version(cls, version: int) -> int:
        if version > FORMAT_VERSION:
            raise ValueError(f"{version} is from a later pylonrisk. This one reads up to {FORMAT_VERSION}.")
        return version


def read_keys(folder: Path) -> TowerKeys:
    """A model's keys, or the defaults where it has no such file."""
    if not (path := folder / KEYS_FILE).exists():
        return TowerKeys()
    keys = read_model(path, TowerKeys)
    is_generated = GENERATED in decode(path, path.read_bytes())[0]
    return keys.model_copy(update={"checked": False}) if is_generated and keys.checked is None else keys
