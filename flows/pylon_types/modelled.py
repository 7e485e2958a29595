"""What the kinds of type share whose towers are solved for each pylon's own loads."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

from data.cache.fingerprints import fingerprint
from data.cache.store import active_cache
from flows.pylon_types.anatomy import Anatomy
from flows.pylon_types.base import Engine, Keys, PylonType, site_terms
from flows.standing.stances import axes_deg, by_wind
from flows.tower.model import as_rules
from geo.site.ice import ice_weight
from geo.weather.columns import OCTANT_GUSTS, OCTANTS
from reliability.ageing.parts import tower_parts
from reliability.arrays import Array, Indices, Mask, Singles, Values
from reliability.hazards.earthquakes import Spectrum
from reliability.kernels.design_points import DesignPoints
from reliability.kernels.exact_kernel import FINE, Precision
from reliability.kernels.structures import Pylons, build_pylons
from reliability.kernels.system import CodeResult, SystemResult
from reliability.lattice.cases import FACING, WINDS
from reliability.lattice.influence import Influence, tower_influence
from reliability.lattice.proof import held_hazards, proven_shares
from reliability.lattice.quakes import QuakeCapacity, quake_capacity
from reliability.lattice.system import LatticePylons, LatticeResult
from reliability.tower.dynamics.modes import spectrum_forces
from reliability.tower.loads import Statics
from reliability.tower.model import Rules, Tower
from reliability.tower.resistance import MODES
from reliability.tower.stringing.stance import Stance
from reliability.tower.symmetry import ACROSS, ALONG, is_reversible, mirror_groups

WORSE = 1.002  # times as likely to fail: from this on, a model that could stand either way is turned


@dataclass
class LatticeEngine(Engine):
    """Pylons of one model, whose `loads` have a weight for each of eight winds."""

    pylons: LatticePylons
    axis_deg: Array  # the azimuth of each one's +x
    has_inside: Mask  # the line turns at it, so its two sides can be told apart
    components: pd.DataFrame

    def exact(self, rows: Indices, loads: Pylons, precision: Precision = FINE) -> SystemResult:
        return self.pylons.exact(rows, loads, self.period_years, self.distribution, precision)

    def code(self, rows: Indices, loads: Pylons) -> CodeResult:
        return self.pylons.code(rows, loads, self.period_years, self.distribution)

    def kept(self, rows: Indices, loads: Pylons) -> SystemResult:
        return self.pylons.kept(rows, loads, self.period_years, self.distribution)

    def nearby(
        self, rows: Indices, loads: Pylons, known: SystemResult, among: Indices, precision: Precision, apart: bool
    ) -> SystemResult:
        assert isinstance(known, LatticeResult)
        return self.pylons.nearby(rows, loads, known, among, self.period_years, self.distribution, precision, apart)

    def both(self, rows: Indices, loads: Pylons, precision: Precision = FINE) -> tuple[SystemResult, CodeResult]:
        return self.pylons.both(rows, loads, self.period_years, self.distribution, precision)

    def corroded(self, today: Pylons) -> Mask:
        return self.pylons.corroded(today)

    def columns(self, pylons: pd.DataFrame, today: Pylons, governing: Indices, others: Array) -> dict[str, Any]:
        thickness_mm, corroded = self.pylons.tower.members.profiles.thickness_mm, self.corroded(today)
        governing, loss_mm = governing.copy(), today.take(corroded).of_members(np.arange(len(thickness_mm)))[0]
        governing[corroded] = (loss_mm / thickness_mm).argmax(axis=1) * len(MODES)
        found = self.components.iloc[governing]
        return {
            "governing_member": np.where(governing >= 0, found["member"], ""),
            "governing_mode": np.where(governing >= 0, found["mode"].map(MODES), ""),
        }

    def held(self, rows: Indices, storm: Pylons) -> Singles:
        return held_hazards(self.pylons, rows, storm)

    def proven_shares(self, rows: Indices, loads: Pylons, held: Singles) -> Array:
        return proven_shares(self.pylons, rows, loads, held, self.period_years, self.distribution)

    def points(self, rows: Indices, loads: Pylons) -> DesignPoints:
        return self.pylons.points(rows, loads, self.period_years, self.distribution)

    def twins(self, rows: Indices) -> Indices:
        tower = self.pylons.tower
        return np.where(self.has_inside[rows, None], mirror_groups(tower, ALONG), mirror_groups(tower, ALONG, ACROSS))

    def winds_from(self, rows: Indices, from_deg: Values, bearing_deg: Array) -> Array:
        return np.eye(WINDS)[np.round((self.axis_deg[rows] - from_deg + 180) / 45).astype(int) % WINDS]

    def case_name(self, row: int, direction: int) -> str:
        return f"from {(self.axis_deg[row] + 180 - 45 * direction).round() % 360:.0f}°"


@dataclass
class ModelledType(PylonType[Keys]):
    """A type that computes with one of its towers: see `by_model`."""

    result_columns, scope, has_model = ("governing_member", "governing_mode"), "lattice", True

    @property
    @abstractmethod
    def tower(self) -> Tower:
        """The model that it computes with."""

    @abstractmethod
    def stance(self, pylons: pd.DataFrame, axis_deg: Array) -> Stance:
        """Return how its pylons stand, with the model's +x at these azimuths."""

    @property
    @abstractmethod
    def model_words(self) -> str:
        """What the sheet says of the model's height."""

    @cached_property
    def rules(self) -> Rules:
        """The figures of that model's loads and resistances."""
        return as_rules(self.own_assumptions, self.settings.project.project.wind_model)

    @cached_property
    def components(self) -> pd.DataFrame:
        tower = self.tower
        names = np.append(tower.members.name, np.char.add("foundation ", tower.node_name[tower.feet]))
        owner, check = np.divmod(np.arange(len(names) * len(MODES)), len(MODES))
        number = np.where(owner < len(tower.members.name), owner, -1)
        return pd.DataFrame(
            {"table": 0, "member": names[owner], "mode": np.take(list(MODES), check), "count": 1.0, "number": number}
        )

    @cached_property
    def anatomy(self) -> Anatomy:
        members = self.tower.members
        columns = {
            "number": range(len(members.name)),
            "member": members.name,
            "thickness_mm": members.profiles.thickness_mm,
        }
        return Anatomy(pd.DataFrame({"table": 0, **columns}), lambda: tower_parts(self.tower))

    def engine(self, pylons: pd.DataFrame) -> LatticeEngine:
        """Where the line does not say which way round a lopsided model stands, the worse way is taken."""
        axis_deg, has_inside = axes_deg(pylons)
        engine, open_ = self._engine(pylons, axis_deg, has_inside), np.flatnonzero(~has_inside)
        if self._is_reversible or not len(open_):
            return engine
        turned = self._engine(pylons, axis_deg + 180, has_inside)
        straight, other = (own.exact(open_, own.loads.take(open_)).pf for own in (engine, turned))
        axis_deg[open_[other > WORSE * straight]] += 180
        return self._engine(pylons, axis_deg, has_inside)

    def _engine(self, pylons: pd.DataFrame, axis_deg: Array, has_inside: Mask) -> LatticeEngine:
        stance = self.stance(pylons, axis_deg)._replace(ice_weight=ice_weight(pylons, self.own_assumptions))
        loads = build_pylons(design_gust_ms=1.0, **site_terms(pylons))
        shares, gusts = (by_wind(pylons, own, axis_deg) for own in (OCTANTS, OCTANT_GUSTS))
        loads = loads._replace(direction_weights=shares, direction_gusts=gusts)
        standing = LatticePylons(self.tower, self.rules, self._influence, stance)
        return LatticeEngine(loads, *self.options, standing, axis_deg % 360, has_inside, self.components)

    @cached_property
    def _is_reversible(self) -> bool:
        return is_reversible(self.tower)

    @cached_property
    def _influence(self) -> Influence:
        with threadpool_limits(1):  # so that its last bits do not depend on who has filled the cache
            key = fingerprint(self.tower, self.rules)
            *arrays, through_mm = active_cache().arrays(key, lambda: tower_influence(self.tower, self.rules))
        return Influence._make([*arrays, float(through_mm)])

    @property
    def assumes_cascades(self) -> bool:
        return False

    def broken_wire_index(
        self, pylons: pd.DataFrame, engine: Engine, loads: Pylons, gust_ms: Array, ice_mm: Array
    ) -> Array:
        if self.spec.cascade_probability is not None:
            return super().broken_wire_index(pylons, engine, loads, gust_ms, ice_mm)
        assert isinstance(engine, LatticeEngine)
        return engine.pylons.broken_wire_index(loads, gust_ms, ice_mm)

    def pulled_down(self, pylons: pd.DataFrame, engine: Engine, loads: Pylons, gust_ms: Array) -> Array:
        index = self.broken_wire_index(pylons, engine, loads, gust_ms[:, None], 0 * gust_ms[:, None])
        return (ndtr(index[..., 0]) * (loads.direction_weights @ np.eye(3)[FACING])).sum(axis=1)

    @property
    def assumed_failing_pga_g(self) -> None:
        return None

    def failing_pga(self, pylons: pd.DataFrame, loads: Pylons) -> tuple[Array, Array]:
        found = self._quake(pylons, loads)
        return found.median_g, np.hypot(found.dispersion, self.own_assumptions.seismic_record_dispersion)

    def quake_governing(self, pylons: pd.DataFrame, loads: Pylons) -> Indices:
        return self._quake(pylons, loads).component

    def _quake(self, pylons: pd.DataFrame, loads: Pylons) -> QuakeCapacity:
        return quake_capacity(self.engine(pylons.copy()).pylons, self._swings, loads)

    @cached_property
    def _swings(self) -> Array:
        given = self.own_assumptions
        spectrum = Spectrum(given.seismic_plateau_from_s, given.seismic_plateau_to_s, given.seismic_vertical_share)
        return spectrum_forces(Statics(self.tower, self.rules), spectrum)
