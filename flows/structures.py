"""Pylon types, turned into what the kernels take."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from data.errors import InputError, Problems, listing
from data.file_keys import Source
from data.members import LIMITS, Members, read_members
from data.notes import add_note, add_problem
from data.project import MembersType, ScreeningType
from data.settings import Settings
from geo.climate import gets_ice
from reliability.screening import screening_component
from reliability.structures import Components, build_components

UNTYPED = ""  # the name of the screening type that pylons without a type get

USUAL_DESIGN_GUST_MS = 60  # above it, a figure is likelier to be in knots, and would make the type look strong


@dataclass(frozen=True)
class Structure:
    """A type and its components. `members` is None for screening; `components` if no table is usable."""

    spec: MembersType | ScreeningType
    components: Components | None
    members: Members | None = None

    def tables_of(self, pylons: pd.DataFrame) -> np.ndarray:
        """The number of each pylon's member table, or −1."""
        if self.members is not None and self.members.per_pylon:
            return self.members.tables.index.get_indexer(pylons["id"])
        return np.zeros(len(pylons), np.int64)


def read_structures(settings: Settings) -> dict[str, Structure]:
    """Read every type, and report the faults of all."""
    assumptions = settings.assumptions
    screening = screening_component(assumptions["screening_variation"], assumptions["thickness_mm"])
    structures = {UNTYPED: Structure(ScreeningType(kind="screening"), screening)}
    problems = Problems()
    read: dict[object, tuple[Components | None, Members]] = {}
    for name, spec in settings.project.types.items():
        if isinstance(spec, ScreeningType):
            structures[name] = Structure(spec, screening)
            continue
        with problems.gathered():
            source = Source.model_construct(source=spec.source, layer=spec.layer)
            if source not in read:
                members = read_members(source, settings.steels, assumptions["thickness_mm"])
                columns = {column: members.rows[column].to_numpy() for column in ("table", "mode", *LIMITS)}
                read[source] = build_components(**columns) if len(members.rows) else None, members
            structures[name] = Structure(spec, *read[source])
    problems.raise_any()
    return structures


def match_structures(placed: pd.DataFrame, structures: dict[str, Structure], settings: Settings) -> pd.DataFrame:
    """Add `evidence`, note what each pylon's type leaves open, and refuse pylons without a usable table."""
    pylons = placed.assign(evidence=placed["type"].map({name: s.spec.kind for name, s in structures.items()}))
    icy = gets_ice(pylons)
    spanned = pylons["wind_span_m"].notna().to_numpy()
    for name, rows in pylons.groupby("type").indices.items():
        if name not in structures:
            continue
        spec, members = structures[name].spec, structures[name].members
        if (spec.design_gust_ms or 0) > USUAL_DESIGN_GUST_MS:
            add_note(pylons, rows, _design_gust_doubt(name, spec))
        if spec.design_wind_span_m is not None:
            add_note(pylons, rows[~spanned[rows]], "wind span unknown: the design wind span is assumed")
        elif members is not None:
            add_note(pylons, rows[spanned[rows]], "its type has no design wind span: the span's length has no effect")
        if members is None or not isinstance(spec, MembersType):
            add_note(pylons, rows, "screened, as it has no type" if name == UNTYPED else "screened, without statics")
            add_note(pylons, rows[icy[rows]], "screening leaves out ice")
            continue

        table = structures[name].tables_of(pylons.iloc[rows])
        add_problem(pylons, rows[table < 0], f"{spec.source.name} has no rows for it")
        rows, own = rows[table >= 0], members.tables.iloc[table[table >= 0]]
        for column in ("note", "problem"):
            add_note(pylons, rows[own[column] != ""], list(own.loc[own[column] != "", column]), column)
        has_ice = own["has_ice"].to_numpy(bool)
        if spec.design_ice_mm is None and (icy[rows] & has_ice).any():
            raise InputError(f"{settings.path}, types.{name}: needs design_ice_mm, the ice at which n_ice_kn holds.")
        add_note(pylons, rows[icy[rows] & ~has_ice], "its member table has no n_ice_kn: the ice's weight is left out")
        if spec.conductor_mm is None:
            add_note(pylons, rows[icy[rows]], f"conductor unknown: {settings.assumptions['conductor_mm']:g} mm assumed")
    return pylons


def structure_warnings(structures: dict[str, Structure], pylons: pd.DataFrame) -> list[str]:
    """What is doubtful about the member tables."""
    warnings = []
    for name, structure in structures.items():
        if (structure.spec.design_gust_ms or 0) > USUAL_DESIGN_GUST_MS:
            warnings.append(f"The {_design_gust_doubt(name, structure.spec)}")
        if structure.members is not None and isinstance(structure.spec, MembersType):
            warnings += structure.members.warnings
            strangers = structure.members.tables.index.difference(pylons["id"]) if structure.members.per_pylon else []
            if len(strangers):
                warnings.append(
                    f"{structure.spec.source}: has rows for pylons not in the register: {listing(strangers, 10)}."
                )
    return warnings


def _design_gust_doubt(name: str, spec: MembersType | ScreeningType) -> str:
    return f"design_gust_ms {spec.design_gust_ms:g} of type {name} is very high for m/s: is it knots or km/h?"
