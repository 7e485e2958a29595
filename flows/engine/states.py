"""Some pylons of one type in any year, and their failure probabilities then."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from flows.engine.steel import MemberSteel
from flows.hazards import hazards_of
from flows.hazards.base import Hazard, Situation, Strike
from flows.pylon_types.base import Engine, PylonType
from reliability.arrays import Array, Indices, Values
from reliability.kernels.design_points import DesignPoints
from reliability.kernels.exact_kernel import FINE, Precision
from reliability.kernels.structures import Pylons
from reliability.kernels.system import SystemResult, either, reliability_index

# β is good to about 1e-4. Further digits would let noise decide whether a pylon exactly on its level falls short.
DECIMALS = 4


@dataclass(frozen=True)
class Reliability:
    """Some pylons' failure probabilities over the reference period, under each of the project's hazards."""

    situation: Situation

    @cached_property
    def by_hazard(self) -> dict[Hazard, Array]:
        """The failure probabilities of each hazard alone."""
        return {hazard: hazard.failing(self.situation) for hazard in hazards_of(self.situation.type.settings)}

    @cached_property
    def strikes(self) -> list[Strike]:
        """Each hazard as the doubt takes it."""
        return [hazard.strike(self.situation) for hazard in self.by_hazard]

    @property
    def pf(self) -> Array:
        """The failure probability under all hazards together."""
        return either(self.by_hazard.values())

    @property
    def beta(self) -> Array:
        """The reliability index, to DECIMALS."""
        return reliability_index(self.pf).round(DECIMALS)


@dataclass(frozen=True)
class PylonStates:
    """Its methods take `rows` of the pylons, which may repeat, and a year for all of those or for each."""

    type: PylonType
    engine: Engine
    sites: pd.DataFrame
    site_rows: Indices  # of the pylons in `sites` and in the engine
    steel: MemberSteel
    year: int  # of the assessment
    growth: float  # of the gusts in a year
    climate_year: int | None = field(default=None, kw_only=True)  # whose gusts hold in every year

    def in_climate_of(self, year: int) -> Self:
        """Return the pylons with one year's gusts in every year."""
        return replace(self, climate_year=year)

    def take(self, rows: Indices) -> Self:
        """Return these rows alone."""
        return replace(self, site_rows=self.site_rows[rows], steel=self.steel.take(rows))

    def column(self, name: str, rows: Indices) -> Array:
        """Return a column of `sites`."""
        return self.sites[name].to_numpy(float)[self.site_rows[rows]]

    def in_climate(self, rows: Indices, years: Values) -> Pylons:
        """Return the type's own pylons, new, in a year's climate."""
        gusts = self.growth ** (np.minimum(self.climate_year or years, self.steel.last_year[rows]) - self.year)
        return in_gusts(self.engine.loads.take(self.site_rows[rows]), gusts, gusts)

    def in_year(self, rows: Indices, years: Values, faster: Values = 1.0) -> Pylons:
        """Return the pylons as they are in a year, with their rates of corrosion multiplied by `faster`."""
        return self.steel.take(rows).loaded(self.in_climate(rows, years), years, faster)

    def as_new(self, rows: Indices, years: Values) -> Pylons:
        """Return the same without any loss of steel."""
        loads = self.in_year(rows, years)
        return loads._replace(loss_mm=0 * loads.loss_mm, spared_mm=np.zeros((len(rows), 0), np.float32))

    def with_hazards(self, rows: Indices, loads: Pylons, weather: SystemResult) -> Reliability:
        """Join what the engine has found under wind and ice with the other hazards."""
        return Reliability(Situation(self.type, self.sites, self.site_rows[rows], loads, weather))

    def exact(self, rows: Indices, loads: Pylons, precision: Precision = FINE) -> Reliability:
        """Return the reliability under these loads, by integration."""
        return self.with_hazards(rows, loads, self.engine.exact(self.site_rows[rows], loads, precision))

    def kept(self, rows: Indices, loads: Pylons) -> Reliability:
        """Return `exact`, with all that `nearby` needs."""
        return self.with_hazards(rows, loads, self.engine.kept(self.site_rows[rows], loads))

    def nearby(
        self, known: Reliability, among: Indices, loads: Pylons, precision: Precision = FINE, apart: bool = False
    ) -> Reliability:
        """Return that of those `among` the `known` pylons with other steel or gusts. See `Engine.nearby`."""
        situation, rows = known.situation, known.situation.rows[among]
        weather = self.engine.nearby(rows, loads, situation.weather, among, precision, apart)
        return Reliability(Situation(self.type, self.sites, rows, loads, weather))

    def code(self, rows: Indices, loads: Pylons) -> Reliability:
        """Return the reliability under these loads, by the standard's route."""
        return self.with_hazards(rows, loads, self.engine.code(self.site_rows[rows], loads))

    def points(self, rows: Indices, loads: Pylons) -> DesignPoints:
        """Return the design points of that route."""
        return self.engine.points(self.site_rows[rows], loads)


def in_gusts(loads: Pylons, mean: Values, sd: Values) -> Pylons:
    """The pylons with the mean and the standard deviation of their gusts multiplied."""
    return loads._replace(gust_mean_ms=loads.gust_mean_ms * mean, gust_sd_ms=loads.gust_sd_ms * sd)


def stronger(loads: Pylons, factor: Values) -> Pylons:
    """The pylons with all their resistances multiplied."""
    return loads._replace(strength=loads.strength * factor)
