"""The figures that no input gives, as typed attributes.

`data/reference/assumptions.csv` has each one's default, limits, basis and meaning. A test holds the two lists together.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Self

import pandas as pd

from data.errors import Problems, suggestion
from data.project.reference_tables import REFERENCE


@dataclass(frozen=True)
class Assumptions:
    """The value of every assumption. A unit, where there is one, ends the name."""

    gust_variation: float
    gust_factor: float
    lowest_usual_gust_ms: float
    highest_usual_gust_ms: float
    companion_gust_ratio: float
    complete_year_days: float
    sound_record_years: float
    least_record_years: float
    confidence: float
    station_reach_km: float
    station_rise_m: float
    rise_as_distance: float
    blend_stations: float
    summit_relief_m: float
    summit_elevation_m: float
    summit_gust_ms: float
    summit_drop_m: float
    summit_reach_km: float
    gust_rise_per_100m: float
    least_hill_m: float
    hill_cell_m: float
    orography_per_m: float
    orography_decay_per_m: float
    orography_most: float
    load_height_share: float
    tower_height_share: float
    reanalysis_factor: float
    instant_gust_factor: float
    storm_day_share: float
    freezing_c: float
    coldest_rain_c: float
    coldest_wet_snow_c: float
    warmest_wet_snow_c: float
    ice_g_per_cm3: float
    least_ice_mm: float
    least_ice_winters: float
    ice_variation: float
    ice_height_exponent: float
    ice_rise_per_100m: float
    rime_elevation_m: float
    ice_zone_probability: float
    ice_zone_variation: float
    corrosivity_class: float
    zinc_um: float
    early_rust_years: float
    steel_exponent: float
    zinc_exponent: float
    recoating_years: float
    liu_coating_years: float
    liu_protection: float
    liu_steel_factor: float
    liu_mm_per_year: float
    thickness_mm: float
    conductor_share: float
    conductor_mm: float
    screening_variation: float
    screening_beta_modern: float
    screening_beta_old: float
    screening_modern_from: float
    height_m: float
    corridor_m: float
    unmapped_m: float
    map_gap_m: float
    layer_reach_km: float
    tension_angle_deg: float
    route_snap_m: float
    route_share_m: float
    same_site_m: float
    usual_span_m: float
    long_span_ratio: float
    long_span_m: float
    short_span_m: float
    impossible_span_m: float
    slack_span_m: float
    steepest_span: float
    level_line_m: float
    profile_cell_m: float
    cold_c: float
    spare_angle_deg: float
    spare_height: float
    weight_span_ratio: float
    ruling_span_ratio: float
    generic_utilisation: float
    generic_span_reach: float
    air_kg_per_m3: float
    profile_exponent: float
    gust_width_m: float
    turbulence_intensity: float
    panel_m: float
    oblique_drag: float
    wire_drag: float
    insulator_drag: float
    insulator_mm: float
    steel_kn_per_m3: float
    ice_kn_per_m3: float
    stringing_c: float
    icing_c: float
    everyday_stress_mpa: float
    break_share: float
    uneven_ice_share: float
    uneven_ice_ratio: float
    ground_clearance_m: float
    short_span_factor: float
    span_factor_floor: float
    span_factor_m: float
    ice_wind_share: float
    load_factor: float
    member_factor: float
    joint_factor: float
    leg_slenderness: float
    bracing_slenderness: float
    leg_length_factor: float
    bracing_length_factor: float
    bracing_offset_v: float
    bracing_offset_y: float
    bracing_offset_one_bolt: float
    one_bolt_factor: float
    net_share_two_bolts: float
    net_share_more_bolts: float
    staggered_factor: float
    notional_share: float
    bolt_end_holes: float
    bolt_pitch_holes: float
    foundation_variation: float
    pad_thickness_m: float
    concrete_excess_kn_per_m3: float
    attachment_drag: float
    buckling_dispersion: float
    damping_ratio: float
    spring_speed_ms: float
    buckled_strength: float
    buckled_strain: float
    collapse_drift: float
    service_life_years: float
    modulus_variation: float
    record_scaling_shape: float
    record_scaling_scale: float
    vertical_limit_m: float
    horizontal_limit_m: float
    seismic_hazard_slope: float
    seismic_soil_factor: float
    seismic_plateau_from_s: float
    seismic_plateau_to_s: float
    seismic_vertical_share: float
    seismic_record_dispersion: float
    failing_pga_g: float
    pga_dispersion: float
    cascade_probability_suspension: float
    cascade_probability_tension: float
    strengthening_factor: float
    foundation_factor: float
    anticascade_probability: float
    corrosion_rate_dispersion: float
    corrosion_network_share: float
    corrosion_line_share: float
    corrosion_part_dispersion: float
    neighbourhood_km: float
    reading_error_mm: float
    reading_variation: float
    footprint_share: float
    given_gust_years: float
    site_variation: float
    least_site_variation: float
    wind_effect_variation: float
    strength_bias: float
    strength_variation: float
    screening_beta_sd: float

    @cached_property
    def fingerprint(self) -> str:
        """What stands for these values in the keys of the cache."""
        return repr(self)

    def changed(self, values: Mapping[str, float]) -> Self:
        """Return a copy with these values. Names that this release does not know, as in old results, are left out."""
        return replace(self, **{name: value for name, value in values.items() if name in _shipped().index})


@cache
def _shipped() -> pd.DataFrame:
    return pd.read_csv(REFERENCE / "assumptions.csv", index_col="name")


def read_assumptions(changes: Mapping[str, float] = {}, place: Path | str = "") -> Assumptions:
    """Return the defaults with the user's changes. An unknown name or an impossible value is a fault at `place`."""
    table, problems = _shipped(), Problems()
    for name, value in changes.items():
        if name not in table.index:
            problems.append(f"{place}, assumptions.{name}: unknown key. {suggestion(name, table.index)}")
        elif not (least := table.at[name, "least"]) <= value <= (most := table.at[name, "most"]):
            problems.append(f"{place}, assumptions.{name}: {value:g} is outside {least:g} to {most:g}.")
    problems.raise_any()
    return Assumptions(**table["value"].to_dict() | dict(changes))


def assumption_table(values: Mapping[str, float]) -> pd.DataFrame:
    """Return the `name`, `value`, `basis`, `used_for` and `meaning` of these assumptions."""
    table, given = _shipped().reindex(list(values)), pd.Series(values, dtype=float)
    table["basis"] = table["basis"].where(given == table["value"], "changed by the user")
    return table.assign(value=given)[["value", "basis", "used_for", "meaning"]].fillna("").reset_index(names="name")


def names_used_for(*scopes: str) -> list[str]:
    """Return the assumptions whose column `used_for` holds one of these words."""
    return [name for name, words in _shipped()["used_for"].items() if set(scopes) & set(words.split())]
