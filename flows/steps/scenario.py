"""The step that gives a scenario its stronger wind or heavier ice."""

import numpy as np
import pandas as pd

from data.contracts import Contract
from flows.steps.step import Added, Context, step
from geo.site.ice import design_load_kg_m

GUSTS, ICE_SIZES = ("gust_mean_ms", "gust_sd_ms", "gust_scale"), ("ice_mean_mm", "ice_sd_mm")
REVISED = (*GUSTS, *ICE_SIZES, "ice_50_years_kg_m")
CONTRACT = Contract(
    reads=("line", "ice_probability", "ice_density_kg_m3", *REVISED), adds=dict.fromkeys(REVISED, float)
)


@step("Scaling the weather", CONTRACT, placed_only=False)
def scaled_weather(pylons: pd.DataFrame, context: Context) -> Added[None]:
    """Multiply the gusts and the ice of the scenario's lines.

    Generic and screened pylons are sized by their site's weather. They keep the size that the true weather gave them.
    """
    assert context.settings.scenario is not None
    keys = context.settings.scenario.keys
    rows = pylons["line"].isin(keys.lines) if keys.lines else np.ones(len(pylons), bool)
    for names, scale in ((GUSTS, keys.gust_scale), (ICE_SIZES, keys.ice_scale)):
        pylons = pylons.assign(**{name: pylons[name] * np.where(rows, scale, 1.0) for name in names})
    load = design_load_kg_m(pylons, context.settings.assumptions).where(pylons["ice_50_years_kg_m"].notna())
    is_idle = keys.ice_scale != 1 and not (pylons["ice_mean_mm"][rows] > 0).any()
    warnings = ["ice_scale has no effect, since no icing is assessed on its pylons."] if is_idle else []
    return Added(pylons.assign(ice_50_years_kg_m=load), None, warnings)
