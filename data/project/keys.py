"""The project file."""

import datetime
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import (
    BaseModel,
    BeforeValidator,
    Field,
    PrivateAttr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from data.errors import suggestion
from data.osm.extracts import is_osm
from data.project.climate_keys import Climate
from data.project.file_keys import File, FileOrTable, Source, ValueMaps, Values, as_list, beside_project, only_known
from data.project.history_keys import HistoryKeys
from data.project.planning_keys import LossKeys, MapKeys
from data.project.seismic_keys import Seismic
from data.project.service_keys import CacheKeys, OutputKeys, ServiceKeys
from data.project.toml_files import Model, read_model
from data.project.type_keys import FOUNDATION_KEYS, AnyType, WindModel

SHIPPED_SCHEMES = ("vde", "gb")
SITE_COLUMNS = ("elevation_m", "terrain_category")
AIR_COLUMNS = ("temperature_c", "humidity_percent", "so2_mg_m2_day", "chloride_mg_m2_day")
STANCE_COLUMNS = ("conductor", "bundle", "stress_mpa", "catenary_m", "attachment_m", "weight_span_m", *FOUNDATION_KEYS)
FAMILY_COLUMNS = ("voltage_kv", "circuits", "structure", "steel")  # that generic types read
PAST_COLUMNS = ("condition", "survived_gust_ms", "survived", "survived_from_deg")
LOSS_COLUMNS = ("failure_cost", "lost_load_mw", "restore_hours")
PYLON_COLUMNS = (
    *("id", "x", "y", "lon", "lat", "type", "built", "line", "sequence", "function", "height_m", "temporary"),
    *("recoated", "inspected", "measured_loss_mm", "level", "wind_span_m"),
    *("gust_mean_ms", "gust_sd_ms", "wind_zone", "ice_probability", "ice_mean_mm", "ice_sd_mm", "corrosivity"),
    *SITE_COLUMNS,
    "ice_zone",
    *AIR_COLUMNS,
    *STANCE_COLUMNS,
    *FAMILY_COLUMNS,
    *PAST_COLUMNS,
    *LOSS_COLUMNS,
)
ZONE_COLUMNS = ("utm_zone", "epsg")  # each row's own reference system
FRAME_NAME = "pylons (DataFrame)"
OWN_TO_EACH_PYLON = ("id", "x", "y", "lon", "lat", "sequence")


class RegisterKeys(FileOrTable):
    """The keys under [pylons]."""

    columns: dict[str, str] = Field(default_factory=dict)
    defaults: dict[str, str | bool | int | float] = Field(default_factory=dict)
    values: ValueMaps = Field(default_factory=dict)
    _frame: pd.DataFrame | None = PrivateAttr(None)

    @property
    def frame(self) -> pd.DataFrame | None:
        """The register, where a program has given it in place of a file. `source` is then what messages call it."""
        return self._frame

    @field_validator("columns", "defaults", "values")
    @classmethod
    def _known_columns(cls, table: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        shared = [name for name in PYLON_COLUMNS if name not in OWN_TO_EACH_PYLON]
        return only_known(table, shared if info.field_name == "defaults" else [*PYLON_COLUMNS, *ZONE_COLUMNS])


class FeatureLayer(FileOrTable):
    """Land use, roads, rail or buildings."""

    class_column: str | None = None
    values: ValueMaps = Field(default_factory=dict)


class Population(FileOrTable, Values):
    """People per cell or polygon, or per km²."""

    unit: Literal["per_cell", "per_km2"]
    nodata_is_empty: bool = False


FeatureLayers = Annotated[list[FeatureLayer], BeforeValidator(as_list)]
MAY_BE_FALSE = ("osm", "roads", "rail", "landuse", "buildings", "population")


class Layers(Model):
    """The keys under [layers]."""

    osm: FeatureLayers = Field(default_factory=list)
    roads: FeatureLayers = Field(default_factory=list)
    rail: FeatureLayers = Field(default_factory=list)
    landuse: FeatureLayers = Field(default_factory=list)
    buildings: FeatureLayers = Field(default_factory=list)
    population: Population | None = None
    boundary: FileOrTable | None = None
    none_of: list[str] = Field(default_factory=list)  # the keys that are `false`: there is nothing of the kind

    @model_validator(mode="before")
    @classmethod
    def _false_says_there_is_none(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        if "none_of" in keys:
            raise ValueError("none_of is no key. Write rail = false, and so on.")
        if true := [name for name in MAY_BE_FALSE if keys.get(name) is True]:
            raise ValueError(f"{true[0]} takes a file, or false if there is none.")
        none_of = [name for name in MAY_BE_FALSE if keys.get(name) is False]
        return {name: value for name, value in keys.items() if name not in none_of} | {"none_of": none_of}


class General(Model):
    """The keys under [project]."""

    name: str = ""
    year: Annotated[int, Field(ge=1900, le=2300, default_factory=lambda: datetime.date.today().year)]
    horizon: Annotated[int, Field(ge=0, le=200)] = 30
    scheme: str | Path = "vde"
    method: Literal["exact", "code", "predictive"] = "exact"
    corrosion: Literal["bilionis", "liu", "iso9224"] = "bilionis"
    wind_model: WindModel = "bilionis"
    design_code: str | None = None  # of generic towers. Without it, the scheme tells.
    cascades: bool = True
    rank_with_cascades: bool = False
    guessed: list[str] = Field(default_factory=list)

    @model_validator(mode="after")
    def _cascades_can_rank(self) -> Self:
        if self.rank_with_cascades and not (self.cascades and self.method == "exact"):
            raise ValueError('rank_with_cascades needs cascades = true and method = "exact".')
        return self

    @field_validator("scheme")
    @classmethod
    def _shipped_or_file(cls, scheme: str, info: ValidationInfo) -> str | Path:
        if scheme in SHIPPED_SCHEMES:
            return scheme
        if not Path(scheme).suffix:
            raise ValueError(f'"{scheme}" is no scheme and no rules file. {suggestion(scheme, SHIPPED_SCHEMES)}')
        return beside_project(Path(scheme), info)


class OwnTables(Model):
    """[reference]: the operator's rows, which add to the shipped ones or replace them."""

    steels: File | None = None
    corrosion: File | None = None
    wind_zones: File | None = None
    conductors: File | None = None
    soils: File | None = None
    families: File | None = None
    editions: File | None = None
    grades: File | None = None
    ice_zones: File | None = None


class EquipmentKeys(Model):
    """[equipment]: the tables of what pylons carry beyond their type's."""

    attachments: Source | None = None
    wires: Source | None = None


class Project(Model):
    """The whole project file."""

    project: General = Field(default_factory=lambda: General.model_validate({}))
    pylons: RegisterKeys
    routes: FileOrTable | None = None
    layers: Layers = Layers()
    climate: Climate = Climate()
    seismic: Seismic | None = None
    types: dict[str, AnyType] = Field(default_factory=dict)
    equipment: EquipmentKeys = EquipmentKeys()
    history: HistoryKeys | None = None
    assumptions: dict[str, float] = Field(default_factory=dict)
    reference: OwnTables = OwnTables()
    losses: LossKeys | None = None
    map: MapKeys | None = None
    scenarios: dict[str, dict[str, Any]] = Field(default_factory=dict)  # as written: see `read_scenario`
    output: OutputKeys = OutputKeys()
    cache: CacheKeys = CacheKeys()
    service: ServiceKeys = ServiceKeys()

    @property
    def generic_types(self) -> list[str]:
        """The names of the types of kind generic."""
        return [name for name, keys in self.types.items() if keys.kind == "generic"]

    def files(self) -> list[Path]:
        """Every file that the project reads."""
        return list(dict.fromkeys(_paths(self)))


def _paths(value: object) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, CacheKeys) or getattr(value, "database", None) or getattr(value, "frame", None) is not None:
        return
    elif isinstance(value, BaseModel | dict | list):
        for item in value if isinstance(value, list) else dict(value).values():
            yield from _paths(item)


def read_project(path: Path, pylons: pd.DataFrame | None = None, changes: Mapping[str, Any] = {}) -> Project:
    """Read and check a project file. `pylons` stands in for the register's file, and `changes` for some of its keys."""
    if pylons is None:
        return read_model(path, Project, changes=changes)
    if not isinstance(pylons, pd.DataFrame):
        raise TypeError(f"pylons takes a DataFrame or a GeoDataFrame, not a {type(pylons).__name__}")
    project = read_model(path, Project, {"pylons": {"source": FRAME_NAME}}, changes)
    spec = RegisterKeys.model_construct(None, **dict(project.pylons) | {"source": Path(FRAME_NAME), "layer": None})
    kept = [name for name in pylons.index.names if name is not None and name not in pylons]
    spec._frame = (pylons.reset_index(kept) if kept else pylons).reset_index(drop=True).rename(columns=str)
    # An OpenStreetMap extract still gives the routes.
    routes = project.routes or (FileOrTable(source=project.pylons.source) if is_osm(project.pylons.source) else None)
    return project.model_copy(update={"pylons": spec, "routes": routes})
