"""Types with a tower model."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from data.arrow import as_arrow
from data.cache.fingerprints import fingerprint
from data.cache.input_files import InputFiles
from data.cache.store import Tables, active_cache, as_tables, from_tables
from data.errors import InputError
from data.findings.cells import add_finding
from data.findings.flags import Flag
from data.project.assumptions import Assumptions
from data.project.settings import Settings
from data.project.type_keys import LatticeKeys
from data.towers.keys import OwnCatalogues, read_keys
from flows.pylon_types.base import Engine, PylonType, Stored, flag_spans, site_terms
from flows.tower.model import as_rules, as_tower, read_tower, rows_of
from reliability.arrays import Array, Indices, Mask, Singles
from reliability.hazards.earthquakes import Spectrum
from reliability.kernels.design_points import DesignPoints
from reliability.kernels.exact_kernel import FINE, Precision
from reliability.kernels.structures import Pylons, build_pylons
from reliability.kernels.system import CodeResult, SystemResult
from reliability.tower.accidents import Accidents
from reliability.tower.influence import Figures, Influence, tower_influence
from reliability.tower.loads import Statics
from reliability.tower.model import GRAVITY, Members, Rules, Tower
from reliability.tower.resistance import CHECKS, MODES
from reliability.tower.system import Cases, Placement, lattice_code, lattice_exact, lattice_points

OTHER_HEIGHT = 0.1  # the share by which a pylon's height may differ from its model's without a note


@dataclass
class _LatticeEngine(Engine):
    tower: Influence
    members: Members
    placement: Placement

    def exact(self, rows: Indices, loads: Pylons, precision: Precision = FINE) -> SystemResult:
        return lattice_exact(
            self.tower, loads, self.placement.take(rows), self.period_years, self.distribution, precision
        )

    def code(self, rows: Indices, loads: Pylons) -> CodeResult:
        return lattice_code(self.tower, loads, self.placement.take(rows), self.period_years, self.distribution)

    def both(self, rows: Indices, loads: Pylons) -> tuple[SystemResult, CodeResult]:
        given, kept = (
            (self.tower, loads, self.placement.take(rows), self.period_years, self.distribution),
            dict[int, Cases](),
        )
        return lattice_exact(*given, kept=kept), lattice_code(*given, kept=kept)

    def corroded(self, today: Pylons) -> Mask:
        return today.loss_mm >= self.tower.figures.through_mm

    def columns(self, pylons: pd.DataFrame, today: Pylons, governing: Indices, others: Array) -> dict[str, Any]:
        thinnest = self.members.profiles.thickness_mm.argmin() * len(CHECKS)
        member, check = np.divmod(np.where(self.corroded(today), thinnest, governing), len(CHECKS))
        return {
            "governing_member": np.where(member >= 0, self.members.name[member], ""),
            "governing_mode": np.where(member >= 0, np.take(MODES, check), ""),
        }

    def strengthened(self, rows: Indices, strength: Singles) -> Engine:
        placement = self.placement.take(rows)._replace(strength=strength)
        return replace(self, loads=self.loads.take(rows), placement=placement)

    def points(self, rows: Indices, loads: Pylons) -> DesignPoints:
        return lattice_points(self.tower, loads, self.placement.take(rows), self.period_years, self.distribution)


@dataclass
class LatticeType(PylonType[LatticeKeys]):
    """A type whose tower model gives each pylon's member forces."""

    tower: Tower
    rows: dict[str, pd.DataFrame]
    assumptions: Assumptions  # the model's own go before the project's
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    result_columns, scope = ("governing_member", "governing_mode"), "lattice"
    has_mirror_images = True

    @classmethod
    def read(cls, name: str, settings: Settings, spec: LatticeKeys, files: InputFiles) -> Self:
        """A model with catalogues of its own is not cached, since they can lie anywhere."""
        folder = spec.source

        def read() -> Tables:
            model = read_tower(folder, settings)
            if model.tables.wires is None:
                raise InputError(f"{folder}: has no wires.csv. A pylon without its wires would look far too safe.")
            model.require_real_sizes()
            with model.faults_named():
                Statics(model.tower, model.rules)
            facts, rows = cls(
                name, settings, spec, model.tower, rows_of(model.tables), model.tables.assumptions
            ).stored()
            return [*as_tables([facts, list(rows), model.notes, model.tables.warnings]), *map(as_arrow, rows.values())]

        if folder.is_dir() and read_keys(folder).reference == OwnCatalogues():
            given = [sorted(folder.iterdir()), settings.project.assumptions, settings.steels.reset_index()]
            tables = files.kept(folder, given, read)
        else:
            tables = read()
        facts, parts, notes, doubts = from_tables(tables)
        rows = {part: table.to_pandas() for part, table in zip(parts, tables[1:], strict=True)}
        return replace(cls.restored(name, settings, spec, Stored(facts, rows)), notes=notes, doubts=doubts)

    def stored(self) -> Stored:
        facts = {"span_m": self.tower.span_m, "line_angle_deg": self.tower.line_angle_deg}
        return Stored(facts | {"assumptions": asdict(self.assumptions)}, self.rows)

    @classmethod
    def restored(cls, name: str, settings: Settings, spec: LatticeKeys, stored: Stored) -> Self:
        tower = as_tower(stored.tables, stored.facts["span_m"], stored.facts["line_angle_deg"])
        return cls(
            name, settings, spec, tower, stored.tables, settings.assumptions.changed(stored.facts["assumptions"])
        )

    @property
    def own_assumptions(self) -> Assumptions:
        return self.assumptions

    @cached_property
    def components(self) -> pd.DataFrame:
        number, check = np.divmod(np.arange(len(self.tower.members.name) * len(CHECKS)), len(CHECKS))
        names = {"member": self.tower.members.name[number], "mode": np.take(CHECKS, check)}
        return pd.DataFrame({"table": 0, **names, "count": 1.0, "number": number})

    @cached_property
    def _rules(self) -> Rules:
        return as_rules(self.assumptions)

    @property
    def height_m(self) -> float:
        return self.spec.height_m or self.tower.height_m

    @cached_property
    def _influence(self) -> Influence:
        with threadpool_limits(1):  # so that its last bits do not depend on who has filled the cache
            *arrays, figures = active_cache().arrays(self._key, lambda: tower_influence(self.tower, self._rules))
        return Influence._make([*arrays, Figures(*figures.tolist())])

    @cached_property
    def _key(self) -> str:
        return fingerprint(self.tower, self._rules)

    def warnings(self, ids: pd.Series) -> list[str]:
        return self.doubts

    def match(self, pylons: pd.DataFrame, rows: Indices) -> None:
        tower, own = self.tower, pylons.iloc[rows]
        for note in self.notes:
            add_finding(pylons, rows, Flag.MODEL_DEFAULT, what=note)
        flag_spans(pylons, rows, tower.span_m)
        words = (
            f"its model's line angle of {tower.line_angle_deg:g}° is assumed, and no pull of a line's end or a branch"
        )
        add_finding(pylons, rows[own["line_angle_deg"].isna()], Flag.PULL_LEFT_OUT, cause=words)
        other = (own["height_m"] / tower.height_m - 1).abs() > OTHER_HEIGHT
        add_finding(pylons, rows[other], Flag.OTHER_HEIGHT, height_m=tower.height_m)

    def engine(self, pylons: pd.DataFrame) -> Engine:
        loads = build_pylons(design_gust_ms=1.0, **site_terms(pylons))
        return _LatticeEngine(loads, *self.options, self._influence, self.tower.members, self._placement(pylons))

    @property
    def assumes_cascades(self) -> bool:
        return False

    def broken_wire_index(self, pylons: pd.DataFrame, loss_mm: Array, gust_ms: Array, ice_mm: Array) -> Array:
        if self.spec.cascade_probability is not None:
            return super().broken_wire_index(pylons, loss_mm, gust_ms, ice_mm)
        return self._accidents.broken_wire_index(self._placement(pylons), loss_mm, gust_ms, ice_mm)

    @property
    def assumed_failing_pga_g(self) -> None:
        return None

    def failing_pga(self, pylons: pd.DataFrame, loss_mm: Array) -> tuple[Array, Array]:
        median, of_strength = self._accidents.failing_pga(self._placement(pylons), loss_mm)
        return median, np.hypot(of_strength, self.assumptions.seismic_record_dispersion)

    def quake_governing(self, pylons: pd.DataFrame, loss_mm: Array) -> Indices:
        return self._accidents.failing_check(self._placement(pylons), loss_mm)

    @cached_property
    def _accidents(self) -> Accidents:
        given = self.assumptions
        spectrum = Spectrum(given.seismic_plateau_from_s, given.seismic_plateau_to_s, given.seismic_vertical_share)

        def kept(step: tuple[int, ...], solve: Callable[..., Array]) -> Array:
            return active_cache().arrays((self._key, step), lambda: [solve(*step)])[0]

        return Accidents(self.tower, self._rules, self._influence, spectrum, kept)

    def _placement(self, pylons: pd.DataFrame) -> Placement:
        tower = self.tower
        # A thickness from records holds for the density that it was derived with.
        recorded = self.settings.assumptions.ice_g_per_cm3 * GRAVITY / self._rules.ice_kn_per_m3
        return Placement(
            pylons["wind_span_m"].fillna(tower.span_m).to_numpy(),
            pylons["line_angle_deg"].fillna(tower.line_angle_deg).round(2).to_numpy(),
            np.where(pylons["ice_source"] != "", recorded, 1.0),
        )
