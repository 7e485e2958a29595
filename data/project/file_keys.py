"""The keys by which a project file names a file."""

import codecs
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ModelWrapValidatorHandler,
    PrivateAttr,
    ValidationInfo,
    model_validator,
)
from pyproj import CRS
from pyproj.exceptions import CRSError

from data.errors import suggestion
from data.postgis.address import checked_address, is_database, place, table_name
from data.project.toml_files import Model


def beside_project(path: Path, info: ValidationInfo) -> Path:
    """A path as seen from the project file."""
    if is_database(str(path)):
        raise ValueError("takes a file. A database can hold the pylons, the routes and the layers.")
    return (info.context or {}).get("folder", Path()) / path


def known_crs(value: object) -> str:
    """The name of a reference system, if there is such a one."""
    text = f"EPSG:{value}" if str(value).isdigit() else str(value)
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


File = Annotated[Path, AfterValidator(beside_project)]
ValueMaps = dict[str, dict[str, str | int | float]]  # by column: what each of the user's words stands for
Crs = Annotated[str, BeforeValidator(known_crs)]


class MaybeFile(Model):
    """A table that a bare path can stand for."""

    layer: str | None = None
    crs: Crs | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"source": value} if isinstance(value, str) else value


class Source(MaybeFile):
    """A file, and which part of it to read."""

    source: File

    @property
    def database(self) -> str | None:
        """The address of its database, or None for a file."""
        return None


class FileOrTable(Source):
    """A file, or a table in PostGIS. `source` is then only what messages call it."""

    _database: str | None = PrivateAttr(None)

    @property
    def database(self) -> str | None:
        return self._database

    @model_validator(mode="wrap")
    @classmethod
    def _from_address(cls, value: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        keys = {"source": value} if isinstance(value, str) else value
        if not (isinstance(keys, dict) and is_database(keys.get("source"))):
            return handler(value)
        url, spec = checked_address(keys["source"]), handler(keys | {"source": "."})
        if not spec.layer or len(table_name(spec.layer)) > 2 or not all(table_name(spec.layer)):
            raise ValueError('a database needs its table, like layer = "schema.table".')
        spec = spec.model_copy(update={"source": Path(place(url), f"{spec.layer.replace('/', '_')} (PostGIS)")})
        spec._database = url
        return spec


class Values(Source):
    """A raster, or polygons with a column of values."""

    column: str | None = None
    band: Annotated[int, Field(ge=1)] | None = None


def as_list(value: Any) -> list[Any]:
    """Return a list as it is, and any other value as a list of one."""
    return value if isinstance(value, list) else [value]


def only_known(table: dict[str, Any], known: Sequence[str]) -> dict[str, Any]:
    """The table, if all its keys are known."""
    for name in table:
        if name not in known:
            raise ValueError(f'unknown key "{name}". {suggestion(name, known)}')
    return table
