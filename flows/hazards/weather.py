"""Wind and ice. Their loads act on the same members, so a type's engine integrates both in one pass."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from data.contracts import Contract, typed
from data.project.settings import Settings
from flows.engine.consequences import in_one_year
from flows.hazards.base import Hazard, Situation, Strike
from flows.pylon_types.base import PylonType
from geo.site.gusts import assign_gusts
from geo.site.ice import ICE, assign_ice
from geo.weather.choice import Weather
from geo.weather.columns import BOUNDS, DIRECTIONS, OCTANT_GUSTS, OCTANTS, RECORD_YEARS
from reliability.arrays import Array, Indices, Singles
from reliability.cascades.spread import Loading
from reliability.cascades.weather import ice_knots, ice_nodes, ice_planes, storm_knots, storm_nodes
from reliability.doubt.kernel import FARTHEST, SCALE_BETAS
from reliability.doubt.scales import Gusts, pressure_slope, storm_scale
from reliability.kernels.exact_kernel import FailureMoments
from reliability.kernels.structures import Pylons
from reliability.kernels.system import CodeResult

UNRESOLVED_BETA = 6.4  # above it, the kernels' moments mean little


def site_gusts(situation: Situation, period_years: float) -> Gusts:
    """Return the pylons' gusts. Those that come from no record count as from one of `given_gust_years`."""
    loads, assumed = situation.loads, situation.type.settings.assumptions.given_gust_years
    years, scatter_years = np.nan_to_num(situation.columns(*RECORD_YEARS), nan=assumed).T
    return Gusts(situation.type.options[1], period_years, loads.gust_sd_ms / loads.gust_mean_ms, years, scatter_years)


class _WeatherHazard(Hazard):
    key, from_records, moment_shape = "climate", True, (len(DIRECTIONS), len(FailureMoments._fields))
    in_engine = True
    case: int  # its load case in the kernels' results
    usual_alpha: float  # the sensitivity of its β to the gust

    def moments(self, situation: Situation) -> Array:
        """A direction that was not integrated, as for a table with one wind force, is like that across the line."""
        assert situation.weather.cases is not None
        cases = situation.weather.cases[:, self.case].astype(np.float32)
        integrated = situation.knows_directions[:, None] & (situation.columns(*DIRECTIONS) > 0)
        return np.where(integrated[..., None], cases, cases[:, -1:])

    def _design_point(self, situation: Situation) -> tuple[Array, Array]:
        """The β of its moments, and that β's sensitivity α to the gust."""
        weights = situation.columns(*DIRECTIONS)
        means = FailureMoments._make(np.einsum("pdm,pd->mp", self.moments(situation), weights))
        beta = -ndtri(np.clip(means.failing, ndtr(-FARTHEST), 1 - 1e-7))
        alpha = means.by_gust * np.sqrt(2 * np.pi) * np.exp(beta**2 / 2)
        return beta, np.where(beta > UNRESOLVED_BETA, self.usual_alpha, alpha.clip(0.0, 1.0))

    def _by_wind(self, situation: Situation, period_years: float) -> Array:
        beta, alpha = self._design_point(situation)
        return alpha / pressure_slope(site_gusts(situation, period_years), alpha * beta)

    def governing(self, situation: Situation, code: CodeResult) -> Indices:
        return code.governing[:, self.case]

    def sheet_inputs(self, settings: Settings) -> dict[str, tuple[str, str]]:
        return {}


class Wind(_WeatherHazard):
    """The annual maximum gust, from the directions of the site's storms."""

    name, case, usual_alpha = "wind", 0, 0.95

    def contract(self, settings: Settings) -> Contract:
        found = "gust_source", "gust_blend", "gust_distance_km", "gust_years", "gust_site_factor", "site_terrain"
        return Contract(
            given=("lon", "lat", "gust_mean_ms", "gust_sd_ms", "wind_zone", "terrain_category"),
            reads=("height_m", "conductors_m", "bearing_deg", "site_elevation_m", "relief_m", "mapped_terrain"),
            adds=typed("gust_mean_ms", "gust_sd_ms", *found, has_rose=bool)
            | dict.fromkeys((*DIRECTIONS, *OCTANTS, *BOUNDS, *RECORD_YEARS, "site_variation", "gust_scale"), float)
            | dict.fromkeys(OCTANT_GUSTS, np.float32),
        )

    def survey(self, pylons: pd.DataFrame, settings: Settings, weather: Weather | None) -> list[str]:
        pylons["gust_scale"] = 1.0  # of these gusts over those that it was built for: a scenario can change it
        return assign_gusts(pylons, settings, weather)

    def site_columns(self, settings: Settings) -> Sequence[str]:
        directions = "has_rose", *DIRECTIONS, *OCTANTS, *OCTANT_GUSTS
        return (
            "gust_mean_ms",
            "gust_sd_ms",
            "gust_site_factor",
            *directions,
            *RECORD_YEARS,
            "site_variation",
            "gust_scale",
        )

    def failing(self, situation: Situation) -> Array:
        return situation.weather.storm

    def strike(self, situation: Situation) -> Strike:
        return super().strike(situation)._replace(by_wind=self._by_wind(situation, situation.type.options[0]))

    def capacity_scales(self, situation: Situation) -> tuple[Array, Array]:
        gusts, (beta, alpha) = site_gusts(situation, situation.type.options[0]), self._design_point(situation)
        return storm_scale(gusts, beta, alpha, False), storm_scale(gusts, beta, alpha, True)

    def knot_weather(self, loads: Pylons, period_years: float, distribution: str) -> tuple[Array, Array]:
        return storm_knots(loads, period_years, distribution)

    def loading(self, moments: Array, sites: pd.DataFrame, broken_wire: Singles, period_years: float) -> Loading:
        return Loading.of(storm_nodes(), moments, sites[list(DIRECTIONS)].to_numpy(), broken_wire)

    def assumption_scopes(self, type: PylonType) -> Sequence[str]:
        return ["gusts"]


class Ice(_WeatherHazard):
    """The year's greatest ice on wires and members, with the gust that comes with it."""

    name, case, usual_alpha = "ice", 1, 0.3

    def contract(self, settings: Settings) -> Contract:
        found = "ice_source", "ice_distance_km", "ice_years", "companion_ratio", "ice_density_kg_m3", "ice_site_factor"
        reads = "height_m", "conductors_m", "conductor_mm", "site_elevation_m"
        return Contract(("lon", "lat", "ice_zone", *ICE), reads, typed(*ICE, *found, "ice_50_years_kg_m"))

    def survey(self, pylons: pd.DataFrame, settings: Settings, weather: Weather | None) -> list[str]:
        return assign_ice(pylons, settings, weather)

    def site_columns(self, settings: Settings) -> Sequence[str]:
        return *ICE, "ice_density_kg_m3", "companion_ratio"

    def failing(self, situation: Situation) -> Array:
        return situation.weather.ice

    def strike(self, situation: Situation) -> Strike:
        chance, years = situation.loads.ice_probability, situation.type.options[0]
        pf = in_one_year(situation.weather.ice, years) / np.maximum(chance, 1e-300)
        return Strike(np.minimum(pf, 1.0), self._by_wind(situation, 1.0), chance, years)

    def capacity_scales(self, situation: Situation) -> tuple[Array, Array]:
        """The gust that comes with ice is a mild one, whose fit errs little and about normally."""
        beta, alpha = self._design_point(situation)
        error = site_gusts(situation, 1.0).error((alpha * beta).clip(0, 4))
        shift, spread = (self._by_wind(situation, 1.0) * error)[..., None]
        return super().capacity_scales(situation)[0], SCALE_BETAS * np.hypot(1, spread) + shift

    def knot_weather(self, loads: Pylons, period_years: float, distribution: str) -> tuple[Array, Array]:
        return ice_knots(loads, distribution)

    def loading(self, moments: Array, sites: pd.DataFrame, broken_wire: Singles, period_years: float) -> Loading:
        """The moments are those of one year with ice, so the period is so many draws."""
        icing = sites["ice_probability"].fillna(0.0).to_numpy()
        failing = np.einsum("pd,pd->p", moments[..., 0], sites[list(DIRECTIONS)].to_numpy()) * icing
        return Loading(
            ice_nodes(), ice_planes(moments, icing[:, None]).astype(np.float32), broken_wire, failing, period_years
        )
