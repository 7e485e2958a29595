"""What the engine was given, kept with the results, so that later commands can compute without the project."""

from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from data.contracts import Contract
from data.errors import InputError
from data.findings.cells import NO_FINDINGS
from data.inputs.projections import WGS84
from data.project.assumptions import read_assumptions
from data.project.keys import Project
from data.project.schemes import Level, Scheme
from data.project.settings import Settings
from data.results.archives import write_archive
from data.results.folder import AGAIN, ResultsFolder
from flows.engine.ageing import AGE, STANCE, ageing_pylons
from flows.engine.consequences import Falls
from flows.hazards import HAZARDS, site_columns
from flows.history.cells import LEARNING, PAST, from_the_register
from flows.pylon_types import restore_type
from flows.pylon_types.base import PylonType, Stored
from geo.network.profile import LineProfile
from geo.site.corrosivity import EXPOSURE, FIRST_YEAR
from geo.weather.columns import DIRECTIONS, OCTANT_GUSTS, OCTANTS, RECORD_YEARS
from reliability.lattice.cases import FACING

OWN_PAST = ("recoated", "inspected", "measured_loss_mm")  # as the register has them
TOLERANCE = 0.0005  # in β: within it, processors can differ
MOST_AT_ONCE, MOST_COMPONENTS = 5000, 4_000_000  # of pylons, and of their components together


def basis_contract(settings: Settings) -> Contract:
    """Return the columns that are kept of each assessed pylon."""
    reads = *STANCE, "level", "level_feature", "beta_required", *EXPOSURE, *site_columns(settings)
    return Contract(
        ("id", "place", "type", "lon", "lat", *AGE, *OWN_PAST, "failure_cost"),
        (*reads, *PAST, *LEARNING, "outage_cost"),
    )


def write_basis(
    path: Path,
    tables: dict[str, pd.DataFrame],
    structures: Mapping[str, PylonType],
    settings: Settings,
    facts: dict[str, Any],
) -> None:
    """Write the tables `pylons`, `features`, `findings`, `hollows`, `timeline`, `readings`, types and scheme."""
    assessed, tables = tables["pylons"], tables | {"corrosion": settings.corrosion.reset_index()}
    types, known = {}, dict[int, str]()  # types can share one long member table
    for number, name in enumerate(sorted(assessed["type"].unique())):
        of_type, own = structures[name].stored()
        files = {part: known.setdefault(id(table), f"types/{number}/{part}") for part, table in own.items()}
        tables |= {file: own[part] for part, file in files.items() if file not in tables}
        types[name] = {"kind": structures[name].kind, "facts": of_type, "tables": files}
    levels = {str(number): level.model_dump() for number, level in settings.scheme.levels.items()}
    scheme = {"levels": levels, "reference_level": settings.scheme.reference_level}
    write_archive(path, facts | {"has_hollows": True, "has_timeline": True, "types": types, "scheme": scheme}, tables)


class Basis:
    """What `write_basis` has written, read back. `assumed` goes before the run's assumptions."""

    def __init__(self, results: ResultsFolder, assumed: Mapping[str, float] | None = None) -> None:
        self.results, self.facts, self._assumed = results, results.basis.facts, dict(assumed or {})
        self._table, self.structure = cache(results.basis.table), cache(self._structure)

    @cached_property
    def pylons(self) -> pd.DataFrame:
        """The assessed pylons in rank order, by id, with `stored_beta`: their own β by the run's method."""
        pylons, layer = self._table("pylons").set_index("id", drop=False).rename_axis(None), self.results.ranked
        beta = layer[self.results.own_beta]
        if len(strangers := beta.index.symmetric_difference(pylons.index)) or not beta.index.is_unique:
            raise InputError(f"{self.results.folder}: ids have been edited, such as {list(strangers[:3])}. {AGAIN}")
        if not self.has_profile:
            pylons = self._on_level_ground(pylons)
        if "works" not in pylons:
            pylons = self._with_a_past(pylons, layer.loc[pylons.index])
        if "zinc_um" not in pylons:
            pylons = self._alike_from_all_sides(pylons)
        if "structure_id" not in pylons:  # from a release that knew no losses and no scenarios
            lacking = {"structure_id": pylons["id"], "failure_cost": np.nan, "outage_cost": np.nan, "gust_scale": 1.0}
            pylons = pylons.join(pd.DataFrame(lacking))
        return pylons.assign(stored_beta=beta, **NO_FINDINGS)

    def _alike_from_all_sides(self, pylons: pd.DataFrame) -> pd.DataFrame:
        """Complete the pylons of results from a release that knew one site factor, glaze alone, and no ISO 9224."""
        has_model = pylons["type"].map({name: self.structure(name).has_model for name in pylons["type"].unique()})
        is_glaze = (pylons["ice_source"] != "") & has_model
        found = dict.fromkeys(OCTANT_GUSTS, 1.0) | dict.fromkeys(("site_variation", "zinc_um", *FIRST_YEAR), np.nan)
        density = np.where(is_glaze, 1000 * self.settings.assumptions.ice_g_per_cm3, np.nan)
        return pd.concat([pylons, pd.DataFrame(found | {"ice_density_kg_m3": density}, pylons.index)], axis=1)

    def _with_a_past(self, pylons: pd.DataFrame, layer: pd.DataFrame) -> pd.DataFrame:
        """Complete the pylons of results from a release that knew no history and no doubt."""
        given = self.settings.assumptions
        past = from_the_register(pylons, np.sqrt(given.corrosion_network_share + given.corrosion_line_share))
        found = dict.fromkeys(RECORD_YEARS, layer["gust_years"].astype(float))
        found |= {"designed": pylons["built"], "neighbourhood": pd.factorize(layer["line"])[0]}
        return pd.concat([pylons, past.assign(**found)], axis=1)

    @property
    def has_profile(self) -> bool:
        """Whether the results know each pylon's true spans."""
        return "equipment" in self._table("pylons")

    def _on_level_ground(self, pylons: pd.DataFrame) -> pd.DataFrame:
        """Complete the pylons of results that have no profile: each has two equal, level spans, as it had then.

        Those results know the storms' angle to the line and not their side, so both sides count alike.
        """
        usual = pd.DataFrame(np.nan, pylons.index, ["wind_span_m", "line_angle_deg"])
        for name, own in pylons.groupby("type"):
            usual.loc[own.index] = self.structure(name).hanging(own)[["span_m", "line_angle_deg"]].to_numpy()
        spans = LineProfile.level(pylons["bearing_deg"].to_numpy(), *pylons[usual.columns].fillna(usual).to_numpy().T)
        shares = (pylons[list(DIRECTIONS)].to_numpy() / [2, 4, 2])[:, FACING]
        found = spans.columns() | dict(zip(OCTANTS, shares.T, strict=True))
        found |= {"ice_span_m": np.nan, "foundation_uplift_kn": np.nan, "is_anchored": False, "equipment": ""}
        return pd.concat([pylons, pd.DataFrame(found, pylons.index)], axis=1)

    @cached_property
    def by_row(self) -> pd.DataFrame:
        """What `pylons` has of sections and losses, for each row of the results. It is empty for the unassessed."""
        layer, kept = self.results.pylons, self.pylons[["structure_id", "section", "failure_cost", "outage_cost"]]
        return kept.reindex(layer["id"].where(layer["rank"].notna())).set_axis(layer.index)

    @cached_property
    def falls(self) -> Falls:
        """How often each row of the results falls, and whose failure is behind that."""
        layer, first = self.results.pylons, self.results.pylons["id"].drop_duplicates()
        row_of, spans = pd.Series(first.index, first.to_numpy()), self.results.spans
        site = self.by_row["structure_id"].map(row_of).fillna(layer.index.to_series()).astype(np.int64)
        ends = np.column_stack([spans[end].map(row_of) for end in ("from_id", "to_id")]).astype(float)
        ends = ends[~np.isnan(ends).any(axis=1) & self.settings.project.project.cascades].astype(np.int64)
        return Falls.of(layer.assign(site=site), ends, self.settings.scheme.period_years)

    @cached_property
    def hollows(self) -> pd.DataFrame:
        """How far a terrain model's ground lies below the straight line from `from_id` to `to_id`."""
        return self._table("hollows") if self.facts.get("has_hollows") else pd.DataFrame(columns=["from_id", "to_id"])

    @cached_property
    def timeline(self) -> pd.DataFrame | None:
        """Each pylon's events in words, with their `year`, `file` and `row`. Results of older releases have none."""
        return self._table("timeline") if self.facts.get("has_timeline") else None

    @cached_property
    def features(self) -> gpd.GeoDataFrame:
        """The features that set the pylons' levels, with their shapes."""
        table = self._table("features")
        return gpd.GeoDataFrame(table, geometry=gpd.GeoSeries.from_wkb(table["geometry"]), crs=WGS84)

    @cached_property
    def settings(self) -> Settings:
        """The settings that the engine reads. An assumption that the run did not know has today's default."""
        given, rules = self.results.record["settings"], self.facts["scheme"]
        gust = {key: given["climate"]["gust"][key] for key in ("distribution", "trend_percent_per_year")}
        kept = {
            key: given[key]
            for key in ("project", "types", "losses", *(hazard.key for hazard in HAZARDS))
            if key in given
        }
        project = Project.model_validate(kept | {"pylons": given["pylons"]["source"], "climate": {"gust": gust}})
        levels = {int(number): Level(**level) for number, level in rules["levels"].items()}
        scheme = Scheme(given["period_years"], rules["reference_level"], max(levels), None, [], levels, {}, {}, {})
        assumptions = read_assumptions().changed(given["assumptions"] | self._assumed)
        corrosion, unused = self._table("corrosion").set_index("category"), pd.DataFrame()
        return Settings(self.results.folder, project, scheme, assumptions, unused, corrosion, *[unused] * 7)

    def _structure(self, name: str) -> PylonType:
        entry: dict[str, Any] = self.facts["types"][name]
        stored = Stored(entry["facts"], {part: self._table(file) for part, file in entry["tables"].items()})
        return restore_type(name, self.settings, stored)

    def batches(self, pylons: pd.DataFrame) -> Iterator[tuple[PylonType, pd.DataFrame]]:
        """Some rows of `self.pylons` in parts of one structure, each small enough to give every pylon its own table."""
        for name, own in pylons.groupby("type"):
            for structure, rows in self.structure(name).by_model(own):
                size = int(np.clip(MOST_COMPONENTS // structure.most_components, 1, MOST_AT_ONCE))
                for start in range(0, len(rows), size):
                    yield structure, own.iloc[rows[start : start + size]].copy()

    def recomputed(self, ids: pd.Series | pd.Index | list[str]) -> pd.DataFrame:
        """Return these rows of `pylons` with `beta`: the β that ranks, as this release computes it."""
        pylons = self.pylons.loc[ids].assign(beta=np.nan)
        for structure, own in self.batches(pylons):
            ageing = ageing_pylons(structure, own)
            pylons.loc[own.index, "beta"] = ageing.beta(np.arange(len(own)), ageing.year)
        return pylons

    def drift(self, pylons: pd.DataFrame) -> list[str]:
        """Return a warning if the β of `recomputed` pylons is not the stored one, as after a change to the engine."""
        change = (pylons["beta"] - pylons["stored_beta"]).abs().fillna(np.inf)
        if not (change > TOLERANCE).any():
            return []
        most, required = pylons.loc[change.idxmax()], pylons["beta_required"]
        crossed = ((pylons["beta"] < required) != (pylons["stored_beta"] < required)).sum()
        return [
            f"{self.results.folder}: this release computes another β than the stored one for "
            f"{(change > TOLERANCE).sum():,} of the {len(pylons):,} pylons in question, by up to {change.max():.3f}: "
            f"pylon {most['id']} has {most['stored_beta']:.3f} in the results, and now {most['beta']:.3f}. "
            f"For {crossed:,}, that changes whether they meet their level. What is computed here starts from the new "
            "figures. Run the project again to store them."
        ]
