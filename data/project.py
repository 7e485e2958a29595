"""The project file."""

import codecs
import datetime
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    Discriminator,
    Field,
    PositiveFloat,
    Tag,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pyproj import CRS
from pyproj.exceptions import CRSError

from data.errors import suggestion
from data.toml_files import Model, read_model

SHIPPED_SCHEMES = ("vde", "gb")
PYLON_COLUMNS = (
    *("id", "x", "y", "lon", "lat", "type", "built", "line", "sequence", "function", "height_m", "temporary"),
    *("recoated", "inspected", "measured_loss_mm", "level", "wind_span_m"),
    *("gust_mean_ms", "gust_sd_ms", "wind_zone", "ice_probability", "ice_mean_mm", "ice_sd_mm", "corrosivity"),
)
OWN_TO_EACH_PYLON = ("id", "x", "y", "lon", "lat", "sequence")


def _beside_project(path: Path, info: ValidationInfo) -> Path:
    return (info.context or {}).get("folder", Path()) / path


def _known_crs(value: object) -> str:
    text = f"EPSG:{value}" if isinstance(value, int) else str(value)
    try:
        CRS(text)
    except CRSError:
        raise ValueError(f'"{text}" is not a known reference system. Write it like "EPSG:25832".') from None
    return text


def _known_encoding(name: str) -> str:
    try:
        b"a".decode(name, "replace")
    except LookupError:
        raise ValueError(f'"{name}" is not a known encoding. Write it like "cp1250".') from None
    return codecs.lookup(name).name


File = Annotated[Path, AfterValidator(_beside_project)]
Crs = Annotated[str, BeforeValidator(_known_crs)]


class _MaybeFile(Model):
    """A table that a bare path can stand for."""

    layer: str | None = None
    crs: Crs | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"source": value} if isinstance(value, str) else value


class Source(_MaybeFile):
    """A file, and which part of it to read."""

    source: File


class Register(Source):
    """[pylons]"""

    columns: dict[str, str] = Field(default_factory=dict)
    defaults: dict[str, str | bool | int | float] = Field(default_factory=dict)

    @field_validator("columns", "defaults")
    @classmethod
    def _known_columns(cls, table: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        known = [name for name in PYLON_COLUMNS if info.field_name == "columns" or name not in OWN_TO_EACH_PYLON]
        for name in table:
            if name not in known:
                raise ValueError(f'unknown key "{name}". {suggestion(name, known)}')
        return table


class FeatureLayer(Source):
    """Land use, roads, rail or buildings."""

    class_column: str | None = None


class Values(Source):
    """A raster, or polygons with a column of values."""

    column: str | None = None
    band: Annotated[int, Field(ge=1)] | None = None


class Population(Values):
    """People per cell or polygon, or per km²."""

    unit: Literal["per_cell", "per_km2"]
    nodata_is_empty: bool = False


FeatureLayers = Annotated[
    list[FeatureLayer], BeforeValidator(lambda value: value if isinstance(value, list) else [value])
]


class Layers(Model):
    """[layers]"""

    osm: FeatureLayers = Field(default_factory=list)
    roads: FeatureLayers = Field(default_factory=list)
    rail: FeatureLayers = Field(default_factory=list)
    landuse: FeatureLayers = Field(default_factory=list)
    buildings: FeatureLayers = Field(default_factory=list)
    population: Population | None = None
    boundary: Source | None = None


def _constant_or_file(value: Any) -> str:
    is_file = isinstance(value, dict | Values) or (isinstance(value, str) and Path(value).suffix[1:2].isalpha())
    return "<file>" if is_file else "<constant>"


Quantity = Annotated[
    Annotated[float, Tag("<constant>")] | Annotated[Values, Tag("<file>")], Discriminator(_constant_or_file)
]
Category = Annotated[
    Annotated[str | int, Tag("<constant>")] | Annotated[Values, Tag("<file>")], Discriminator(_constant_or_file)
]


class Hazard(_MaybeFile):
    """`source` is a zone layer whose columns are named like the keys that are not given."""

    source: File | None = None


class Gust(Hazard):
    """The annual maximum gust at 10 m."""

    mean_ms: Quantity | None = None
    sd_ms: Quantity | None = None
    wind_zone: Category | None = None
    distribution: Literal["type3", "gumbel"] = "type3"
    rose: Annotated[list[Annotated[float, Field(ge=0)]], Field(min_length=4)] | None = None

    @model_validator(mode="after")
    def _one_meaning(self) -> "Gust":
        if self.mean_ms is not None and self.wind_zone is not None:
            raise ValueError("give mean_ms or wind_zone, not both")
        if self.rose is not None and not any(self.rose):
            raise ValueError("the rose has no weight in any sector")
        return self


class Ice(Hazard):
    """The chance of ice in a year, and the year's greatest radial thickness given that there is some."""

    probability: Quantity | None = None
    mean_mm: Quantity | None = None
    sd_mm: Quantity | None = None


class Climate(Model):
    """[climate]"""

    gust: Gust = Gust()
    ice: Ice | None = None
    corrosivity: Category | None = None


DesignGust = Annotated[float, Field(ge=10, le=100)]


class PylonType(Model):
    """What all kinds of type have."""

    height_m: Annotated[float, Field(ge=1, le=400)] | None = None
    design_wind_span_m: Annotated[float, Field(ge=10, le=6000)] | None = None
    conductor_share: Annotated[float, Field(ge=0, le=1)] | None = None


class MembersType(PylonType):
    """A type with a member table."""

    kind: Literal["members"]
    source: File
    layer: str | None = None
    design_gust_ms: DesignGust
    design_ice_mm: PositiveFloat | None = None
    conductor_mm: Annotated[float, Field(ge=2, le=200)] | None = None


class ScreeningType(PylonType):
    """A type without statics."""

    kind: Literal["screening"]
    design_gust_ms: DesignGust | None = None


AnyType = Annotated[
    Annotated[MembersType, Tag("<members>")] | Annotated[ScreeningType, Tag("<screening>")],
    Discriminator(
        lambda value: f"<{value.get('kind') if isinstance(value, dict) else getattr(value, 'kind', None)}>",
        custom_error_type="kind",
        custom_error_message='kind must be "members" or "screening"',
    ),
]


class General(Model):
    """[project]"""

    name: str = ""
    year: Annotated[int, Field(ge=1900, le=2300, default_factory=lambda: datetime.date.today().year)]
    horizon: Annotated[int, Field(ge=0, le=200)] = 30
    scheme: str | Path = "vde"
    method: Literal["exact", "code"] = "exact"
    corrosion: Literal["bilionis", "liu"] = "bilionis"

    @field_validator("scheme")
    @classmethod
    def _shipped_or_file(cls, scheme: str, info: ValidationInfo) -> str | Path:
        if scheme in SHIPPED_SCHEMES:
            return scheme
        if not Path(scheme).suffix:
            raise ValueError(f'"{scheme}" is no scheme and no rules file. {suggestion(scheme, SHIPPED_SCHEMES)}')
        return _beside_project(Path(scheme), info)


class OwnTables(Model):
    """[reference]: the operator's rows, which add to the shipped ones or replace them."""

    steels: File | None = None
    corrosion: File | None = None
    wind_zones: File | None = None


class Project(Model):
    """The whole file."""

    project: General = Field(default_factory=lambda: General.model_validate({}))
    pylons: Register
    routes: Source | None = None
    layers: Layers = Layers()
    climate: Climate = Climate()
    types: dict[str, AnyType] = Field(default_factory=dict)
    assumptions: dict[str, float] = Field(default_factory=dict)
    reference: OwnTables = OwnTables()

    def files(self) -> list[Path]:
        """Every file that the project names."""
        return list(dict.fromkeys(_paths(self)))


def _paths(value: object) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, BaseModel | dict | list):
        for item in value if isinstance(value, list) else dict(value).values():
            yield from _paths(item)


def read_project(path: Path) -> Project:
    """Read and check a project file."""
    return read_model(path, Project)
