"""What the routes say of the pylons that stand on them."""

import numpy as np
import pandas as pd

from data.inputs.routes import ROUTE_FIGURES, Routes
from geo.network.routes import parts_at
from geo.network.spans import OSM_SNAP_M


def tags_at_pylons(pylons: pd.DataFrame, routes: Routes | None, snap_m: float) -> pd.DataFrame:
    """Return the ROUTE_FIGURES for each pylon, or NaN. Where several routes meet, the greatest figure holds."""
    placed = pylons[pylons["lon"].notna()]
    if routes is None or placed.empty or routes.figures.isna().all(axis=None):
        return pd.DataFrame(np.nan, pylons.index, list(ROUTE_FIGURES))
    pylon, part = parts_at(placed, routes, OSM_SNAP_M if routes.through_pylons else snap_m)
    return routes.figures.iloc[part].groupby(placed.index[pylon]).max().reindex(pylons.index)
