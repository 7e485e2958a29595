"""Some pylons of one type through the years: as they are, or with more strength or another loss."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from data.project.settings import Settings
from flows.hazards import hazards_of
from flows.hazards.base import Hazard, Situation
from flows.pylon_types.base import Engine, PylonType
from flows.tower.loss_curves import bilionis_curve, liu_curve
from geo.network.profile import SPAN_COLUMNS
from reliability.ageing.corrosion import History
from reliability.arrays import Array, Indices, Singles, Values
from reliability.kernels.exact_kernel import FINE, Precision
from reliability.kernels.structures import Pylons
from reliability.kernels.system import SystemResult, either, reliability_index

# β is good to about 1e-4. Further digits would let noise decide whether a pylon exactly on its level falls short.
DECIMALS = 4
AGE = ("built", "recoated", "inspected", "measured_loss_mm")
# How a pylon stands, and what it carries.
STANCE = (
    *("function", "height_m", "wind_span_m", "bearing_deg", "line_angle_deg"),
    *("ice_span_m", "is_anchored", "equipment", "foundation_uplift_kn", *SPAN_COLUMNS),
    *("family", "generic_model", "design"),
)


@dataclass(frozen=True)
class Reliability:
    """Some pylons' failure probabilities over the reference period, under each of the project's hazards."""

    situation: Situation

    @cached_property
    def by_hazard(self) -> dict[Hazard, Array]:
        """The failure probabilities of each hazard alone."""
        return {hazard: hazard.failing(self.situation) for hazard in hazards_of(self.situation.type.settings)}

    @property
    def pf(self) -> Array:
        """The failure probability under all hazards together."""
        return either(self.by_hazard.values())

    @property
    def beta(self) -> Array:
        """The reliability index, to DECIMALS."""
        return reliability_index(self.pf).round(DECIMALS)


@dataclass(frozen=True)
class AgeingPylons:
    """Some pylons of one type through the years. Its methods take `rows` of them, which may repeat."""

    type: PylonType
    engine: Engine
    sites: pd.DataFrame
    site_rows: Indices  # of the pylons in `sites`
    strength: Array  # of each pylon's weakest member, over the type's own
    history: History
    year: int  # of the assessment
    growth: float  # of the gusts in a year
    method: str

    def loaded(self, rows: Indices, loss_mm: Array, gusts: Values = 1.0) -> Pylons:
        """Return some of the pylons at a loss, with their gusts multiplied."""
        loads = in_gusts(self.engine.loads.take(rows), gusts, gusts)
        return loads._replace(loss_mm=loss_mm * self.history.curve.weakening)

    def in_year(self, rows: Indices, years: Values, loss_mm: Array | None = None) -> Pylons:
        """Return some of the pylons in a year's climate, and at its loss unless another is given."""
        loss_mm = self.history.take(rows).loss_mm(years) if loss_mm is None else loss_mm
        return self.loaded(rows, loss_mm, self.growth ** (years - self.year))

    def with_hazards(self, rows: Indices, loads: Pylons, weather: SystemResult) -> Reliability:
        """Join what the engine has found under wind and ice with the other hazards."""
        return Reliability(
            Situation(self.type, self.sites, self.site_rows[rows], loads.loss_mm, self.strength[rows], weather)
        )

    def exact(self, rows: Indices, loads: Pylons, precision: Precision = FINE) -> Reliability:
        """Return the reliability under these loads, by integration."""
        return self.with_hazards(rows, loads, self.engine.exact(rows, loads, precision))

    def code(self, rows: Indices, loads: Pylons) -> Reliability:
        """Return the reliability under these loads, by the standard's route."""
        return self.with_hazards(rows, loads, self.engine.code(rows, loads))

    def beta(self, rows: Indices, years: Values, loss_mm: Array | None = None) -> Array:
        """The β that ranks. NaN where a FORM search did not converge."""
        if not len(rows):
            return np.zeros(0)
        solve = self.code if self.method == "code" else self.exact
        return solve(rows, self.in_year(rows, years, loss_mm)).beta

    def strengthened(self, rows: Indices, strength: Singles) -> "AgeingPylons":
        """Return these rows alone, with their resistances multiplied as in `Engine.strengthened`."""
        engine, history = self.engine.strengthened(rows, strength), self.history.take(rows)
        return replace(
            self, engine=engine, history=history, site_rows=self.site_rows[rows], strength=strength.min(axis=1)
        )


def ageing_pylons(structure: PylonType, pylons: pd.DataFrame) -> AgeingPylons:
    """Return assessable pylons of one type as they age. This adds the findings of their engine."""
    settings = structure.settings
    general, growth = settings.project.project, 1 + settings.project.climate.gust.trend_percent_per_year / 100
    state = structure.engine(pylons), pylons, np.arange(len(pylons)), np.ones(len(pylons)), history_of(pylons, settings)
    return AgeingPylons(structure, *state, general.year, growth, general.method)


def in_gusts(loads: Pylons, mean: Values, sd: Values) -> Pylons:
    """The pylons with the mean and the standard deviation of their gusts multiplied."""
    return loads._replace(gust_mean_ms=loads.gust_mean_ms * mean, gust_sd_ms=loads.gust_sd_ms * sd)


def history_of(pylons: pd.DataFrame, settings: Settings) -> History:
    """Return the pylons' exposure, with the project's model of corrosion."""
    given = settings.assumptions
    if settings.project.project.corrosion == "liu":
        curve = liu_curve(given)
    else:
        curve = bilionis_curve(given, settings.corrosion.loc[pylons["corrosivity"]])
    built, recoated, inspected, measured = (pylons[name].to_numpy(float) for name in AGE)
    return History(curve, built, recoated, given.recoating_years, inspected, measured)
