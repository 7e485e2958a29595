"""Reading a results folder, wherever it has been moved."""

import json
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyogrio
import pyogrio.errors

from data.errors import InputError, listing, suggestion
from data.files import content_hash
from data.results.archives import Archive
from data.results.columns import OWN_BETA, ranking_column
from data.results.layers import BASIS, FILES, FORMAT_VERSION, GEOPACKAGE, RECORD, reading_geopackage
from data.results.placing import mend, written_aside

RECORD_KEYS = ("format_version", "run_id", "finished", "settings", "input_hashes", "counts", "warnings", "versions")
# What the commands rely on, and an analyst could have removed.
NEEDED = ("id", "rank", "priority", "shortfall", "year_due", "line", "level", "beta_required", "beta", "evidence")
WHOLE = {pa.int16(): pd.Int16Dtype(), pa.int32(): pd.Int32Dtype(), pa.int64(): pd.Int64Dtype()}
AGAIN = "Run the project again."


@dataclass(frozen=True)
class ResultsFolder:
    """One run's files. Each is read when it is first needed."""

    folder: Path
    record: dict[str, Any]

    @property
    def general(self) -> dict[str, Any]:
        """The project file's [project]."""
        return self.record["settings"]["project"]

    @property
    def ranking_beta(self) -> str:
        """The column of the β that ranks."""
        return ranking_column(self.general)

    @property
    def own_beta(self) -> str:
        """The column of the β by the run's method, which is that of a pylon's own failure."""
        return OWN_BETA[self.general["method"]]

    @cached_property
    def pylons(self) -> gpd.GeoDataFrame:
        """The layer `pylons`, in rank order."""
        pylons = self.layer("pylons")
        if missing := [name for name in (*NEEDED, *self.record.keys() & {"flags"}) if name not in pylons]:
            raise InputError(f"{self.folder / GEOPACKAGE}: its pylons lack {listing(missing)}. {AGAIN}")
        if len(pylons) != (count := self.record["counts"]["pylons"]):
            raise InputError(f"{self.folder / GEOPACKAGE}: has {len(pylons):,} pylons of the run's {count:,}. {AGAIN}")
        return pylons

    @cached_property
    def by_id(self) -> gpd.GeoDataFrame:
        """The first pylon of each id."""
        return self.pylons[self.pylons["id"].fillna("") != ""].drop_duplicates("id").set_index("id")

    @cached_property
    def ranked(self) -> gpd.GeoDataFrame:
        """The pylons that have a rank, by id."""
        return self.pylons[self.pylons["rank"].notna()].set_index("id")

    @cached_property
    def spans(self) -> gpd.GeoDataFrame:
        """The layer `spans`."""
        return self.layer("spans")

    @cached_property
    def sections(self) -> gpd.GeoDataFrame | None:
        """The layer `sections`. A run without cascades has none."""
        return self.layer("sections") if "sections" in self.layer_names() else None

    def layer(self, name: str, **any_of: str) -> gpd.GeoDataFrame:
        """Return a layer's rows, or those with one of these values. Whole numbers with gaps stay whole."""
        # As hexadecimal, a user's text cannot become SQL.
        where = " OR ".join(f"{column} = CAST(X'{text.encode().hex()}' AS TEXT)" for column, text in any_of.items())
        options = {"where": where or None, "use_arrow": True, "arrow_to_pandas_kwargs": {"types_mapper": WHOLE.get}}
        with self._reading():
            return pyogrio.read_dataframe(self.folder / GEOPACKAGE, name, **options)

    def layer_names(self) -> list[str]:
        """Return the names of the GeoPackage's layers."""
        with self._reading():
            return list(pyogrio.list_layers(self.folder / GEOPACKAGE)[:, 0])

    def load(self) -> None:
        """Read the pylons and the basis now, so that they outlive a later run into the same folder."""
        _ = self.pylons
        with suppress(InputError):  # it is raised again for those who need the basis
            _ = self.basis

    def pylon(self, name: str) -> gpd.GeoDataFrame:
        """The rows with this id: several, if the register repeats it."""
        ids = self.pylons["id"]
        if not (found := ids == name).any():
            alike = ids[ids.str.casefold().str.contains(name.casefold(), regex=False)]
            hint = f"Did you mean {listing(alike, 5)}?" if len(alike) else suggestion(name, ids)
            raise InputError(f'{self.folder}: has no pylon "{name}". {hint}')
        return self.pylons[found]

    @property
    def has_basis(self) -> bool:
        """Whether the folder has what computing anew needs."""
        return (self.folder / BASIS).exists()

    @cached_property
    def basis(self) -> Archive:
        """What the engine was given."""
        if not self.has_basis:
            raise InputError(f"{self.folder}: has no {BASIS}, with the pylons' structures and sites. {AGAIN}")
        archive = Archive(self.folder / BASIS)
        self._require_same_run(BASIS, archive.facts.get("run_id"))
        return archive

    def findings(self, name: str) -> list[list[dict[str, Any]]] | None:
        """Return the `flag`, `values` and `text` of each finding, for each row with this id. Old results have none."""
        if not (self.has_basis and "flags" in self.record):
            return None
        table = self.basis.table("findings")
        return [json.loads(cell) for cell in table.loc[table["id"] == name, "findings"]]

    def writing(self, folder: Path) -> AbstractContextManager[Path]:
        """Return a scratch folder for further files, which may replace neither an input nor a result."""

        def require(path: Path) -> None:
            if path.name in FILES and (path.parent / RECORD).exists():
                raise InputError(f"{path}: is a result of a run. Choose another --out.")
            if path.is_dir():
                raise InputError(f"{path}: is a folder. Choose another --out.")
            if path.exists() and content_hash(path) in self.record["input_hashes"].values():
                raise InputError(f"{path}: is an input of the run. Choose another --out.")

        return written_aside(folder, require)

    def _require_same_run(self, name: str, run_id: str | None) -> None:
        if run_id != self.record["run_id"]:
            cure = f"If another run has replaced them, open them anew. If not: {AGAIN.lower()}"
            raise InputError(f"{self.folder}: {name} and {RECORD} are from different runs. {cure}")

    @contextmanager
    def _reading(self) -> Iterator[None]:
        path = self.folder / GEOPACKAGE
        try:
            with reading_geopackage():
                self._require_same_run(GEOPACKAGE, (pyogrio.read_info(path, 0)["dataset_metadata"] or {}).get("run_id"))
                yield
        except (OSError, pa.ArrowException, pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            raise InputError(f"{path}: cannot be read: {error}") from None


def read_results(path: Path) -> ResultsFolder:
    """Open the results in this folder, or in the folder of this file."""
    folder = path.parent if path.name in FILES and path.is_file() else path
    if not folder.is_dir():
        raise InputError(f"{folder}: {'is a file' if folder.exists() else 'no such folder'}. Name a results folder.")
    mend(folder)
    if missing := [name for name in (GEOPACKAGE, RECORD) if not (folder / name).exists()]:
        inside = (folder / "results" / RECORD).exists()
        cure = f"Did you mean {folder / 'results'}?" if inside else "`pylonrisk run` writes the results."
        raise InputError(f"{folder}: has no {' and no '.join(missing)}. {cure}")
    try:
        record = json.loads((folder / RECORD).read_bytes())
        if record["format_version"] > FORMAT_VERSION:
            raise InputError(f"{folder}: is of format {record['format_version']}, from a later pylonrisk. Upgrade.")
        if missing := [key for key in RECORD_KEYS if key not in record]:
            raise InputError(f"{folder / RECORD}: lacks {listing(missing)}. {AGAIN}")
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{folder / RECORD}: is damaged, or not the record of a run. {AGAIN}") from None
    return ResultsFolder(folder, record)
