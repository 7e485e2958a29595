"""The works in the pylons' histories, as the engine takes them."""

import numpy as np
import pandas as pd

from data.findings.cells import add_finding
from data.findings.flags import Flag
from data.inputs.events import ANTICASCADE, refuse
from data.project.settings import Settings
from flows.history.cells import WORKS, as_cells


def refuse_repeats(events: pd.DataFrame) -> None:
    """Give a fault to a strengthening that is written twice, as in a plan and again when it is done.

    Of two in one year that share a member or are of all, the one in the later row stands.
    """
    sound = events[(events["action"] == "strengthen") & (events["fault"] == "")]
    repeats = np.zeros(len(events), bool)
    for _, rows in sound[sound.duplicated(["pylon", "year"], keep=False)].groupby(["pylon", "year"]):
        later: list[list[str] | None] = []
        for row, names in rows["names"].iloc[::-1].items():
            repeats[row] = any(own is None or names is None or set(own) & set(names) for own in later)
            later += [] if repeats[row] else [names]
    refuse(events, repeats, "another row strengthens the same members in that year")


def work_cells(works: pd.DataFrame, pylons: pd.DataFrame, settings: Settings) -> np.ndarray:
    """Return each pylon's WORKS from its sound events, and flag those that matter to a reader."""
    year, is_stronger = settings.project.project.year, works["action"] == "strengthen"
    is_foundation, given = works["action"] == "foundation", settings.assumptions
    last = works[(is_stronger | is_foundation) & (works["year"] <= year)].drop_duplicates("pylon", keep="last")
    add_finding(pylons, last["pylon"].to_numpy(), Flag.STRENGTHENED, year=last["year"].astype(int))
    to_come = works[works["year"] > year]
    add_finding(
        pylons, to_come["pylon"].to_numpy(), Flag.COMMITTED, action=to_come["action"], year=to_come["year"].astype(int)
    )
    anew = to_come[(to_come["action"] == "replace") & ((to_come["type"] != "") | to_come["strength"].isna())]
    add_finding(pylons, anew["pylon"].to_numpy(), Flag.NEW_TYPE_PENDING, year=anew["year"].astype(int))

    usual = np.select([is_stronger, is_foundation], [given.strengthening_factor, given.foundation_factor], 1.0)
    has_strength = is_stronger | is_foundation | (works["action"] == "replace")
    strength = works["strength"].where(has_strength).fillna(pd.Series(usual, works.index))
    rows = works.assign(strength=strength, members=works["names"])
    is_repeated = rows.duplicated(["pylon", "year", "action"], keep="last") & ~is_stronger
    # A pylon that is put up again after its dismantling has an outlook to the end.
    is_undone = (rows["action"] == "dismantle") & (rows["action"].groupby(rows["pylon"]).shift(-1) == "replace")
    rows = rows[~is_repeated & ~is_undone]
    rows = pd.concat([rows, rows[rows["stops"]].assign(action=ANTICASCADE)]).sort_index(kind="stable")
    return as_cells(rows, WORKS, len(pylons))
