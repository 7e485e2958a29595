"""The step that gives a scenario its weather, and keeps its pylons as they were built."""

import numpy as np
import pandas as pd

from data.contracts import Contract
from flows.steps.step import Added, Context, step
from geo.site.ice import design_load_kg_m

GUSTS, ICE_SIZES = ("gust_mean_ms", "gust_sd_ms"), ("ice_mean_mm", "ice_sd_mm")
FIGURES, DESIGNS = (*GUSTS, *ICE_SIZES, "ice_50_years_kg_m", "gust_scale"), ("design", "generic_tower")
AS_BUILT = ("type", "designed", "generic_model", "gust_mean_ms", *DESIGNS)  # what `Scenario.as_built` has
CONTRACT = Contract(
    given=("id", "type", "designed"),
    reads=("line", "ice_probability", "ice_density_kg_m3", "generic_model", *FIGURES, *DESIGNS),
    adds=dict.fromkeys(FIGURES, float) | dict.fromkeys(DESIGNS, str),
)


@step("Applying the scenario", CONTRACT, placed_only=False)
def scenario(pylons: pd.DataFrame, context: Context) -> Added[None]:
    """Multiply the gusts and the ice of the scenario's lines.

    Generic and screened pylons are sized for their weather and their wires. No what-if makes a standing pylon
    stronger, so they keep the size that they have in the project itself.
    """
    own = context.settings.scenario
    assert own is not None
    keys, was = own.keys, own.as_built.reindex(pylons["id"], columns=list(AS_BUILT)).set_axis(pylons.index)
    stands = pylons[["type", "designed", "generic_model"]].eq(was[["type", "designed", "generic_model"]]).all(axis=1)
    built_for = was["gust_mean_ms"].astype(float).where(stands, pylons["gust_mean_ms"])
    if not own.changes_designs:
        pylons = pylons.assign(
            **{name: pylons[name].mask(stands, was[name].fillna("").astype("str")) for name in DESIGNS}
        )

    rows = pylons["line"].isin(keys.lines) if keys.lines else np.ones(len(pylons), bool)
    for names, scale in ((GUSTS, keys.gust_scale), (ICE_SIZES, keys.ice_scale)):
        pylons = pylons.assign(**{name: pylons[name] * np.where(rows, scale, 1.0) for name in names})
    load = design_load_kg_m(pylons, context.settings.assumptions).where(pylons["ice_50_years_kg_m"].notna())
    is_idle = keys.ice_scale != 1 and not (pylons["ice_mean_mm"][rows] > 0).any()
    warnings = ["ice_scale has no effect, since no icing is assessed on its pylons."] if is_idle else []
    return Added(pylons.assign(ice_50_years_kg_m=load, gust_scale=pylons["gust_mean_ms"] / built_for), None, warnings)
