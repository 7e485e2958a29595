"""Types with a member table."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from data.cache.input_files import InputFiles
from data.errors import InputError, listing
from data.findings.cells import Finding, add_finding, copy_findings
from data.findings.flags import Flag
from data.inputs.members import FIGURES, MemberTable, read_members
from data.project.settings import Settings
from data.project.type_keys import MembersKeys
from flows.pylon_types.anatomy import Anatomy, named_parts
from flows.pylon_types.base import Engine, PylonType, Stored, flag_spans, site_terms
from flows.pylon_types.limits import flag_beyond_type
from geo.site.ice import gets_ice, ice_weight
from reliability.arrays import Array, Indices, Mask, Singles
from reliability.kernels.design_points import DesignPoints, design_points
from reliability.kernels.exact_kernel import FINE, KINKED, Precision
from reliability.kernels.proof import held_hazards, table_rows
from reliability.kernels.structures import CORRODED_THROUGH, Components, Pylons, build_components, build_pylons
from reliability.kernels.system import CodeResult, SystemResult, code_reliability, exact_reliability

USUAL_DESIGN_GUST_MS = 60  # above it, a figure is likelier to be in knots, and would make the type look strong


@dataclass
class TableEngine(Engine):
    """The engine for member tables. `names` has the components' members and modes, unless they are made up."""

    components: Components
    names: pd.DataFrame | None = None

    def exact(self, rows: Indices, loads: Pylons, precision: Precision = FINE) -> SystemResult:
        return exact_reliability(self.components, loads, self.period_years, self.distribution, precision=precision)

    def code(self, rows: Indices, loads: Pylons) -> CodeResult:
        return code_reliability(self.components, loads, self.period_years, self.distribution)

    def corroded(self, today: Pylons) -> Mask:
        start = self.components.start
        tables, thinning = np.flatnonzero(np.diff(start)), np.zeros(len(start))
        thinning[tables] = np.maximum.reduceat(self.components.thinning_per_mm, start[tables])
        found = 1 - thinning[today.table] * today.loss_mm <= CORRODED_THROUGH
        suspects = today.take(found)  # whose worst member need not be their thinnest
        rows = table_rows(self.components, suspects)[0]
        left = 1 - self.components.thinning_per_mm[rows] * suspects.of_members(self.components.member[rows])[0]
        found[found] = (left <= CORRODED_THROUGH).any(axis=1)
        return found

    def columns(self, pylons: pd.DataFrame, today: Pylons, governing: Indices, others: Array) -> dict[str, Any]:
        if self.names is None:
            return {}
        return {
            f"governing_{column}": np.where(governing >= 0, self.names[column].iloc[governing].to_numpy(object), "")
            for column in ("member", "mode")
        }

    def held(self, rows: Indices, storm: Pylons) -> Singles:
        return held_hazards(self.components, storm)

    def held_in_all(self, loads: Pylons, held: Singles) -> Array:
        return (held * table_rows(self.components, loads)[1]).sum(axis=1)

    def proven_shares(self, rows: Indices, loads: Pylons, held: Singles) -> Array:
        options = self.period_years, self.distribution
        found = (
            exact_reliability(self.components, loads, *options, precision=KINKED, held=held),
            self.exact(rows, loads),
        )
        proven, plain = (np.column_stack([own.storm, own.ice]) for own in found)
        return np.divide(proven, plain, out=np.ones(plain.shape), where=plain > 0)

    def points(self, rows: Indices, loads: Pylons) -> DesignPoints:
        return design_points(self.components, loads, self.period_years, self.distribution)


def _member_numbers(rows: pd.DataFrame) -> pd.Series:
    """The number of each row's member in its table. The rows are sorted by table and member."""
    fresh = rows["member"].ne(rows["member"].shift()) | rows["table"].ne(rows["table"].shift())
    return fresh.groupby(rows["table"]).cumsum() - 1


def components_of(rows: pd.DataFrame) -> Components | None:
    """Return the rows of a MemberTable as the kernels take them, or None if there are none."""
    columns = {column: rows[column].to_numpy() for column in ("table", *FIGURES)}
    mode, member = rows["mode"].array, _member_numbers(rows).to_numpy()
    return build_components(**columns, mode=mode, member=member) if len(rows) else None


@dataclass
class MembersType(PylonType[MembersKeys]):
    """A type whose member table gives its forces and resistances."""

    built: Components | None
    members: MemberTable

    result_columns = ("governing_member", "governing_mode")

    @classmethod
    def read(cls, name: str, settings: Settings, spec: MembersKeys, files: InputFiles) -> Self:
        def read() -> tuple[Components | None, MemberTable]:
            members = read_members(spec, f"types.{name}", settings.steels, settings.assumptions.thickness_mm)
            return components_of(members.rows), members

        return cls(
            name, settings, spec, *files.shared((spec.source, spec.layer, repr((spec.columns, spec.values))), read)
        )

    def warnings(self, ids: pd.Series) -> list[str]:
        warnings = gust_warnings(self.name, self.spec.design_gust_ms) + self.members.warnings
        if self.members.per_pylon and len(strangers := self.members.tables.index.difference(ids)):
            warnings.append(f"{self.spec.source}: has rows for pylons not in the register: {listing(strangers, 10)}.")
        return warnings

    def match(self, pylons: pd.DataFrame, rows: Indices) -> None:
        spec, icy = self.spec, gets_ice(pylons)
        flag_design_gust(pylons, rows, self.name, spec.design_gust_ms)
        flag_spans(pylons, rows, spec.design_wind_span_m)
        if not self.members.per_pylon:  # a pylon's own table was made for the place where it stands
            flag_beyond_type(
                pylons, rows, spec, self.settings.assumptions, spec.design_wind_span_m, spec.design_line_angle_deg
            )
        table = self.tables_of(pylons.iloc[rows])
        add_finding(pylons, rows[table < 0], Flag.NO_MEMBER_ROWS, file=spec.source.name)
        rows, own = rows[table >= 0], self.members.tables.iloc[table[table >= 0]]
        copy_findings(pylons, rows, own)
        has_ice = own["has_ice"].to_numpy(bool)
        if spec.design_ice_mm is None and len(iced := rows[icy[rows] & has_ice]):
            zones, need = pylons["ice_zone"].iloc[iced], "needs design_ice_mm, the ice at which n_ice_kn holds"
            if (zones == "").any():  # the column ice_zone can be older than its meaning, so it stops no run
                raise InputError(f"{self.settings.path}, types.{self.name}: {need}.")
            cause = f"gives no weight of ice: its type {need}"
            add_finding(pylons, iced, Flag.UNUSABLE_VALUE, column="ice_zone", cell=zones, cause=cause)
        cause = "its member table has no n_ice_kn: the ice's weight is left out"
        add_finding(pylons, rows[icy[rows] & ~has_ice], Flag.ICE_LEFT_OUT, cause=cause)
        if spec.conductor_mm is None:
            assumed = self.settings.assumptions.conductor_mm
            add_finding(pylons, rows[icy[rows]], Flag.CONDUCTOR_ASSUMED, diameter_mm=assumed)

    def engine(self, pylons: pd.DataFrame) -> Engine:
        assert self.built is not None  # pylons without a usable table have a problem
        spec, table = self.spec, self.tables_of(pylons)
        carried_m = np.fmax(pylons["ice_span_m"], pylons["wind_span_m"])
        longer = (carried_m / (spec.design_weight_span_m or spec.design_wind_span_m or np.nan)).fillna(1.0).to_numpy()
        loads = build_pylons(
            ice_span_ratio=longer * ice_weight(pylons, self.settings.assumptions) * (spec.design_ice_mm is not None),
            table=table,
            design_gust_ms=spec.design_gust_ms,
            conductor_mm=self._conductor_mm,
            design_ice_mm=spec.design_ice_mm or 1.0,  # without it, the table has no ice forces that count
            **self.span_terms(pylons, spec.design_wind_span_m, spec.conductor_share),
            **site_terms(pylons, self.knows_directions(pylons)),
        )
        return TableEngine(loads, *self.options, self.built, self.components)

    @cached_property
    def components(self) -> pd.DataFrame:
        return self.members.rows.assign(number=_member_numbers(self.members.rows))

    @cached_property
    def anatomy(self) -> Anatomy:
        rows = self.components
        first = np.flatnonzero(~rows.duplicated(["table", "number"]))
        thinnest_mm = np.minimum.reduceat(rows["thickness_mm"].mask(rows["mode"] == "shear", np.inf).to_numpy(), first)
        members = rows.iloc[first].assign(thickness_mm=thinnest_mm)
        return Anatomy(members, lambda: named_parts(members))

    def stored(self) -> Stored:
        return self._stored(self.members.rows, self.members.tables)

    def _stored(self, rows: pd.DataFrame, tables: pd.DataFrame) -> Stored:
        pylons = tables[["directional"]].reset_index(names="pylon")
        return Stored({"per_pylon": self.members.per_pylon}, {"members": rows, "pylons": pylons})

    @classmethod
    def restored(cls, name: str, settings: Settings, spec: MembersKeys, stored: Stored) -> Self:
        rows = stored.tables["members"]
        members = MemberTable(rows, stored.tables["pylons"].set_index("pylon"), stored.facts["per_pylon"], [])
        return cls(name, settings, spec, components_of(rows), members)

    def stored_for(self, ids: pd.Series) -> Stored | None:
        if not self.members.per_pylon:
            return None
        tables, rows = np.unique(self.members.tables.index.get_indexer(ids)), self.members.rows
        first, stop = (np.searchsorted(rows["table"], tables, side) for side in ("left", "right"))
        rows = rows.iloc[np.concatenate([np.arange(*ends) for ends in zip(first, stop, strict=True)])]
        rows = rows.assign(table=np.repeat(np.arange(len(tables)), stop - first)).reset_index(drop=True)
        return self._stored(rows, self.members.tables.iloc[tables])

    @property
    def _conductor_mm(self) -> float:
        return self.spec.conductor_mm or self.settings.assumptions.conductor_mm

    def hanging(self, pylons: pd.DataFrame) -> pd.DataFrame:
        return super().hanging(pylons).assign(diameter_mm=self._conductor_mm)

    def knows_directions(self, pylons: pd.DataFrame) -> Mask:
        return self.members.tables["directional"].to_numpy(bool)[self.tables_of(pylons)]

    def tables_of(self, pylons: pd.DataFrame) -> Indices:
        if self.members.per_pylon:
            return self.members.tables.index.get_indexer(pylons["id"])
        return np.zeros(len(pylons), np.int64)


def gust_warnings(name: str, gust_ms: float | None) -> list[str]:
    """Return a warning if a type's design gust is too high to be in m/s."""
    doubt = Finding(Flag.DESIGN_GUST_DOUBT, {"gust_ms": gust_ms, "type": name})
    return [f"The {doubt.text}"] if (gust_ms or 0) > USUAL_DESIGN_GUST_MS else []


def flag_design_gust(pylons: pd.DataFrame, rows: Indices, name: str, gust_ms: float | None) -> None:
    """Flag the pylons of a type that gets that warning."""
    if gust_warnings(name, gust_ms):
        add_finding(pylons, rows, Flag.DESIGN_GUST_DOUBT, gust_ms=gust_ms, type=name)
