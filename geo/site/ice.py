"""Each site's ice: a pylon's own columns first, then weather records, then the project's values."""

import numpy as np
import pandas as pd

from data.errors import InputError
from data.findings.cells import add_finding
from data.findings.flags import Flag
from data.project.settings import Settings
from geo.site.lookup import Lookup
from geo.weather.choice import Weather
from geo.weather.columns import enter_ice, fall_back, why_no_records

MOST_ICE_VARIATION = 3.0
ICE = ("ice_probability", "ice_mean_mm", "ice_sd_mm")


def assign_ice(pylons: pd.DataFrame, settings: Settings, weather: Weather | None) -> list[str]:
    """Fill in the ICE columns, their source, and the gust that comes with ice. Returns warnings."""
    climate, ice, lookup, warnings = (
        settings.project.climate,
        settings.project.climate.ice,
        Lookup(pylons, settings),
        [],
    )
    specs = {name: lookup.spec(ice, "ice", name.removeprefix("ice_")) if ice else None for name in ICE}
    given = any(spec is not None for spec in specs.values()) or bool(ice and ice.source)
    if weather and climate.ice_from_records:
        in_register = pylons[list(ICE)].notna().any(axis=1).to_numpy()
        enter_ice(pylons, weather)
        left = pylons["ice_probability"].isna().to_numpy()
        if not given:
            left = left & ~in_register
            pylons.loc[left, "ice_probability"] = 0.0
        effect = "the project's ice is used" if given else "no icing is assessed"
        warnings += fall_back(pylons, left, "ice", why_no_records(weather.ice_passed[left], settings), effect)
        if weather.ice:
            warnings.append(
                "Ice from records is freezing rain alone, without rime or wet snow. Where those govern, give your "
                "own ice with from_records = false."
            )
            add_finding(pylons, (pylons["ice_source"] != "").to_numpy(), Flag.GLAZE_ONLY)
    elif not given and pylons[list(ICE)].isna().all(axis=None) and not (ice and ice.from_records):
        warnings.append("No icing is assessed: the project gives no ice climate.")
        add_finding(pylons, np.ones(len(pylons), bool), Flag.NO_ICE_CLIMATE)
        pylons["ice_probability"] = 0.0
    icy = np.ones(len(pylons), bool)
    for name, spec in specs.items():
        key = name.removeprefix("ice_")
        if spec is None and pylons[name].isna().all() and icy.any():
            raise InputError(f'{settings.path}, climate.ice: needs {key}, or the register a column "{name}".')
        lookup.required(name, f"ice.{key}", spec, icy)
        icy &= (pylons[name] > 0).to_numpy()
    variation = (pylons["ice_sd_mm"] / pylons["ice_mean_mm"]).to_numpy()
    wild = icy & (variation > MOST_ICE_VARIATION) & (pylons["ice_source"] == "").to_numpy()
    add_finding(
        pylons, wild, Flag.BAD_SITE_VALUE, cause=f"ice_sd_mm is more than {MOST_ICE_VARIATION:g} times the mean"
    )
    assumed = settings.assumptions.companion_gust_ratio
    pylons["companion_ratio"] = pylons["companion_ratio"].fillna(assumed).where(icy)
    return warnings + lookup.files.warnings


def gets_ice(pylons: pd.DataFrame) -> np.ndarray:
    """Whether each pylon's site has an ice case."""
    return ((pylons["ice_probability"] > 0) & (pylons["ice_mean_mm"] > 0)).to_numpy()
