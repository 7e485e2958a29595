"""The step that gives each pylon its past: its works, its inspections and what they teach, and its storms."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from data.contracts import Contract, typed
from data.findings.cells import add_finding, has_flag
from data.findings.flags import Flag
from data.inputs.events import refuse
from data.project.keys import PAST_COLUMNS
from flows.history.cells import STORMS, as_cells
from flows.history.members import named_members
from flows.history.readings import learn_from
from flows.history.storms import survived_storms
from flows.history.timeline import timeline
from flows.history.works import refuse_repeats, work_cells
from flows.pylon_types.base import PylonType
from flows.steps.step import Added, Context, step
from geo.site.corrosivity import EXPOSURE
from geo.weather.columns import OCTANT_GUSTS

MOST_WARNINGS = 20
# To leave one of these out cannot hide a shortfall.
HARMLESS = ("recoat", "strengthen", "foundation", "replace", "dismantle")
CONTRACT = Contract(
    given=("id", "type", "built", "lon", "lat", *PAST_COLUMNS[1:]),
    reads=("line", *EXPOSURE, "height_m", "generic_model", "gust_site_factor", *OCTANT_GUSTS, "foundation_uplift_kn"),
    adds=typed("corrosion_factor", "corrosion_factor_low", "corrosion_factor_high", works=str, readings=str, storms=str)
    | {"rate_doubt": float, "line_doubt": float, "neighbourhood": int},
)


@dataclass(frozen=True)
class Past:
    """What the results keep of the history.

    Attributes
    ----------
    record : what run.json holds of it, or None for a project without [history].
    timeline, comparison : as `timeline` and `learn_from` give them.
    """

    record: dict[str, Any] | None
    timeline: pd.DataFrame
    comparison: pd.DataFrame


@step("Applying the history", CONTRACT, placed_only=False)
def history(pylons: pd.DataFrame, context: Context, events: pd.DataFrame, known: dict[str, PylonType]) -> Added[Past]:
    """Apply the works, the inspections and the survived storms, and learn each pylon's rate of corrosion."""
    settings, events = context.settings, events.copy()
    events["names"] = named_members(events, pylons, known)
    refuse_repeats(events)
    is_unchecked = np.append(pylons["foundation_uplift_kn"].isna(), False)[events["pylon"]] & events["is_current"]
    refuse(events, (events["action"] == "foundation") & is_unchecked, "what its foundations held before is not known")
    left_out = _left_out(events, pylons)
    sound = events[events["fault"] == ""]
    inspections = sound[(sound["action"] == "inspect") & (pylons["corrosivity"] != "").to_numpy()[sound["pylon"]]]
    # Those that name members of an earlier pylon are of no known spot.
    inspections = inspections[(inspections["members"] == "") | inspections["names"].notna()].explode("names", True)
    inspections = inspections.assign(member=inspections["names"].fillna("").astype("str"))
    lesson = learn_from(inspections, sound[sound["action"] == "recoat"], pylons, settings)
    stands = ~has_flag(pylons, Flag.DISMANTLED)[sound["pylon"]]
    works = work_cells(sound[(sound["action"] != "inspect") & sound["is_current"] & stands], pylons, settings)
    storms, warnings = survived_storms(pylons, has_flag(pylons, Flag.REPLACED), settings)

    record = None
    if settings.project.history is not None:
        counts = sound.loc[sound["row"] != 0, "action"].value_counts().sort_index().to_dict()
        record = {"events": counts, "left_out": left_out, "corrosion": lesson.summary}
    warnings += [f"{own['place']} is left out: {own['cause']}." for own in left_out[:MOST_WARNINGS]]
    if len(left_out) > MOST_WARNINGS:
        warnings.append(f"{len(left_out) - MOST_WARNINGS:,} more events are left out. run.json has them under history.")
    past = Past(record, timeline(events, storms, settings.project.project.year, settings.grades), lesson.comparison)
    return Added(
        pylons.assign(**lesson.columns, works=works, storms=as_cells(storms, STORMS, len(pylons))), past, warnings
    )


def _left_out(events: pd.DataFrame, pylons: pd.DataFrame) -> list[dict[str, str]]:
    """Flag the pylons of the events that have a fault. Returns each one's `place`, `id` and `cause`."""
    rows = events[events["fault"] != ""].sort_values(["file", "row"], kind="stable")
    names = rows["id"].mask(rows["pylon"] >= 0, pylons["id"].to_numpy(object)[rows["pylon"]])
    place = rows["file"] + (" " + rows["row"].astype("str")).mask(rows["row"] == 0, "'s " + rows["action"])
    # A replacement can be by a weaker type.
    is_harmless = rows["action"].isin(HARMLESS) & (rows["type"] == "")
    for flag, own in ((Flag.WORK_LEFT_OUT, is_harmless), (Flag.INSPECTION_LEFT_OUT, ~is_harmless)):
        own = own & (rows["pylon"] >= 0)
        add_finding(pylons, rows["pylon"][own].to_numpy(), flag, place=place[own], cause=rows["fault"][own])
    found = pd.DataFrame({"place": place, "id": names, "cause": rows["fault"]}).drop_duplicates()
    return list(found.to_dict("records"))
