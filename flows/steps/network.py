"""The step that joins the pylons into lines."""

from dataclasses import replace

import pandas as pd

from data.contracts import Contract, typed
from data.inputs.routes import Routes
from flows.steps.step import Added, Context, step
from geo.network.spans import Network, build_network

CONTRACT = Contract(
    given=("id", "number", "lon", "lat", "line", "sequence", "function", "wind_span_m"),
    adds=typed("line", "function", "wind_span_m", "bearing_deg", "line_angle_deg", site=int, unknown_span_m=float),
)


@step("Deriving spans", CONTRACT, placed_only=False)
def network(pylons: pd.DataFrame, context: Context, routes: Routes | None) -> Added[Network]:
    """Derive the spans and the tension sections, and from them each pylon's wind span, bearing and line angle."""
    found = build_network(pylons, routes, context.settings.assumptions)
    return Added(found.pylons, replace(found, pylons=found.pylons[["id", "line", "function", "site", "lon", "lat"]]))
