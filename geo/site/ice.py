"""Each site's ice: a pylon's own columns first, then weather records, then the project's values or zones."""

import numpy as np
import pandas as pd

from data.errors import InputError
from data.findings.cells import add_finding
from data.findings.flags import Flag
from data.project.assumptions import Assumptions
from data.project.settings import Settings
from geo.site.ice_zones import ice_of_zones, own_zones, project_zones
from geo.site.lookup import Lookup
from geo.site.terrain import conductors_m
from geo.weather.choice import Weather
from geo.weather.columns import enter_ice, fall_back, why_no_records
from reliability.arrays import Array, Mask
from reliability.hazards.icing import design_thickness_mm, load_kg_per_m
from reliability.hazards.wind_profile import REFERENCE_HEIGHT_M
from reliability.tower.model import GRAVITY

MOST_ICE_VARIATION = 3.0
ICE = ("ice_probability", "ice_mean_mm", "ice_sd_mm")


def assign_ice(pylons: pd.DataFrame, settings: Settings, weather: Weather | None) -> list[str]:
    """Fill in the ICE columns, their density and source, and the gust that comes with ice. Returns warnings."""
    climate, given, lookup = settings.project.climate, settings.assumptions, Lookup(pylons, settings)
    ice, own, warnings = climate.ice, pylons[list(ICE)].copy(), list[str]()
    specs = {name: lookup.spec(ice, "ice", name.removeprefix("ice_")) if ice else None for name in ICE}
    zone_spec = lookup.spec(ice, "ice", "zone") if ice and (ice.zone or specs["ice_mean_mm"] is None) else None
    has_values = zone_spec is None and (any(spec is not None for spec in specs.values()) or bool(ice and ice.source))
    is_open, has_records = own.isna().all(axis=1).to_numpy(), bool(weather and climate.ice_from_records)
    if weather and has_records:
        _enter_records(pylons, weather, given)
    recorded = (pylons["ice_source"] != "").to_numpy()
    has_gaps = (own.isna().any(axis=1) & (own[list(ICE[:2])] != 0).all(axis=1)).to_numpy()
    zone = own_zones(pylons, settings).where(has_gaps, "")
    is_left = has_gaps & (zone == "").to_numpy() & ~recorded
    zone = zone.mask(zone == "", project_zones(lookup, zone_spec, is_left, recorded & is_open))
    knows_rime = _enter_zones(pylons, zone, recorded, settings)
    pylons[list(ICE)] = own.fillna(pylons[list(ICE)])

    is_bare = is_left & is_open & (zone_spec is None and not has_values)
    if weather and has_records:
        left = is_left & own["ice_probability"].isna().to_numpy() if has_values or zone_spec is not None else is_bare
        effect = "no icing is assessed" if is_bare.any() else "the project's ice is used"
        warnings += fall_back(pylons, left, "ice", why_no_records(weather.ice_passed[left], settings), effect)
    elif (ice and ice.from_records) or not is_open.all():
        is_bare[:] = False  # the project means to give ice, so a pylon without any has a gap
    elif is_bare.any():
        where = "the project gives no ice climate" if is_bare.all() else f"{is_bare.sum():,} pylons have no ice_zone"
        warnings.append(f"No icing is assessed: {where}. Under [climate], add ice = {{ zone = … }} or hourly records.")
    add_finding(pylons, is_bare, Flag.NO_ICE_CLIMATE)
    pylons.loc[is_bare, "ice_probability"] = 0.0
    if zone_spec is None:
        _enter_values(lookup, specs)

    icy = gets_ice(pylons)
    density = pylons["ice_density_kg_m3"].where(own["ice_mean_mm"].isna())
    pylons["ice_density_kg_m3"] = density.fillna((ice and ice.density_kg_m3) or np.nan).where(icy)
    pylons["ice_site_factor"] = pylons["ice_site_factor"].where(own["ice_mean_mm"].isna())
    pylons["companion_ratio"] = pylons["companion_ratio"].fillna(given.companion_gust_ratio).where(icy)
    pylons["ice_50_years_kg_m"] = design_load_kg_m(pylons, given).mask(pylons["ice_probability"].isna() | is_bare)
    is_high = (pylons["site_elevation_m"] > given.rime_elevation_m).to_numpy() & ~knows_rime
    add_finding(pylons, is_high & ~recorded, Flag.RIME_SITE, elevation_m=given.rime_elevation_m)
    add_finding(pylons, is_high & recorded, Flag.RIME_LEFT_OUT, elevation_m=given.rime_elevation_m)
    return warnings + lookup.files.warnings


def _at_the_wires(pylons: pd.DataFrame, given: Assumptions) -> Array:
    """The thickness on the conductors over that at 10 m. Lower wires earn nothing."""
    return np.maximum(conductors_m(pylons, given) / REFERENCE_HEIGHT_M, 1.0) ** given.ice_height_exponent


def _enter_records(pylons: pd.DataFrame, weather: Weather, given: Assumptions) -> None:
    source_m = enter_ice(pylons, weather)
    higher_m = np.nan_to_num(pylons["site_elevation_m"].to_numpy() - source_m).clip(0)
    factor = _at_the_wires(pylons, given) * (1 + given.ice_rise_per_100m * higher_m / 100)
    recorded = (pylons["ice_source"] != "").to_numpy()
    pylons["ice_site_factor"] = np.where(recorded, factor, np.nan)
    for name in ICE[1:]:
        pylons[name] *= np.where(recorded, factor, 1.0)


def _enter_zones(pylons: pd.DataFrame, zone: pd.Series, recorded: Mask, settings: Settings) -> Mask:
    """Enter the zones' ice, and return where a zone stands for rime. That replaces a record's ice if it is heavier."""
    given, rows = settings.assumptions, np.flatnonzero(zone != "")
    sites, zones = pylons.iloc[rows], settings.ice_zones.loc[zone.iloc[rows]]
    wire_mm = sites["conductor_mm"].fillna(given.conductor_mm).to_numpy()
    found = ice_of_zones(zones, wire_mm, _at_the_wires(sites, given), given).set_axis(sites.index)
    is_rime = np.zeros(len(pylons), bool)
    is_rime[rows] = zones["ice"] == "rime"
    is_heavier = (design_load_kg_m(found, given) > design_load_kg_m(sites, given)).to_numpy()
    found = found[~recorded[rows] | (is_rime[rows] & is_heavier)]
    of_record = dict.fromkeys(("ice_distance_km", "ice_years", "companion_ratio"), np.nan)
    for name, values in found.assign(ice_source="ice zone " + zone, **of_record).items():
        pylons.loc[found.index, name] = values
    add_finding(pylons, pylons.index.get_indexer(found.index), Flag.ICE_ZONE, zone=zone[found.index])
    return is_rime


def _enter_values(lookup: Lookup, specs: dict) -> None:
    pylons, icy = lookup.pylons, np.ones(len(lookup.pylons), bool)
    for name, spec in specs.items():
        key = name.removeprefix("ice_")
        if spec is None and pylons[name].isna().all() and icy.any():
            raise InputError(f'{lookup.settings.path}, climate.ice: needs {key}, or the register a column "{name}".')
        lookup.required(name, f"ice.{key}", spec, icy)
        icy &= (pylons[name] > 0).to_numpy()
    variation = (pylons["ice_sd_mm"] / pylons["ice_mean_mm"]).to_numpy()
    wild = icy & (variation > MOST_ICE_VARIATION) & (pylons["ice_source"] == "").to_numpy()
    cause = f"ice_sd_mm is more than {MOST_ICE_VARIATION:g} times the mean"
    add_finding(pylons, wild, Flag.BAD_SITE_VALUE, cause=cause)


def design_load_kg_m(pylons: pd.DataFrame, given: Assumptions) -> pd.Series:
    """Return the load that each pylon's ice passes once in 50 years, on a wire of 30 mm."""
    thickness_mm = design_thickness_mm(*pylons[list(ICE)].fillna(0.0).to_numpy().T)
    density = ice_weight(pylons, given) * 1000 * given.ice_kn_per_m3 / GRAVITY
    return pd.Series(load_kg_per_m(thickness_mm, density), pylons.index)


def gets_ice(pylons: pd.DataFrame) -> np.ndarray:
    """Whether each pylon's site has an ice case."""
    return ((pylons["ice_probability"] > 0) & (pylons["ice_mean_mm"] > 0)).to_numpy()


def ice_weight(pylons: pd.DataFrame, assumptions: Assumptions) -> Array:
    """Return the unit weight of each site's ice over `ice_kn_per_m3`, which holds where no density is known."""
    return np.nan_to_num(
        pylons["ice_density_kg_m3"].to_numpy(float) * GRAVITY / 1000 / assumptions.ice_kn_per_m3, nan=1.0
    )
