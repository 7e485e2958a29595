"""Priorities, and the order of the list."""

import numpy as np
import pandas as pd

from data.ids import natural_key

PRIORITIES = ("refurbish", "investigate", "due", "ok", "unassessed")


def rank(assessed: pd.DataFrame) -> pd.DataFrame:
    """Add `priority` and `rank`, and sort by rank: the largest shortfall first, ties by id, the unassessed last."""
    keys = pd.DataFrame({"shortfall": -assessed["shortfall"], "id": natural_key(assessed["id"])}).sort_index()
    pylons = assessed.loc[keys.sort_values(["shortfall", "id"], kind="stable").index]
    unassessed, short = pylons["shortfall"].isna(), pylons["shortfall"] > 0
    pylons["priority"] = np.select(
        [unassessed, short & (pylons["evidence"] == "screening"), short, pylons["year_due"].notna()],
        ["unassessed", "investigate", "refurbish", "due"],
        "ok",
    )
    pylons["rank"] = pd.Series(np.arange(1, len(pylons) + 1), pylons.index).mask(unassessed)
    return pylons
