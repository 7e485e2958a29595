"""Each pylon's events in words, for its sheet and for the page."""

import numpy as np
import pandas as pd

COLUMNS = ["pylon", "year", "event", "file", "row"]
DONE = {
    "recoat": "recoated",
    "strengthen": "strengthened",
    "foundation": "strengthened in its foundations",
    "replace": "replaced",
    "dismantle": "dismantled",
    "inspect": "inspected",
}
MOST_NAMES = 3


def _in_words(event: tuple, grades: dict[str, str]) -> str:
    action, fault, is_to_come, is_current, members, part, strength, kind, loss_mm, grade, stops = event
    if fault:
        return f"left out: {fault}"
    details = [
        members or part,
        kind and f"type {kind}",
        f"{strength:g} times as strong" if strength > 0 and action in ("strengthen", "foundation", "replace") else "",
        "to stop cascades" if stops else "",
        f"{loss_mm:g} mm lost from each face" if loss_mm >= 0 else "",
        grade and f"graded {grades[grade]}",
        "" if is_current else "on the earlier pylon",
    ]
    start = f"committed to be {DONE[action]}" if is_to_come else DONE[action]
    return ": ".join(filter(None, [start, ", ".join(filter(None, details))]))


def timeline(events: pd.DataFrame, storms: pd.DataFrame, year: int, grades: pd.DataFrame) -> pd.DataFrame:
    """Return the COLUMNS for the events that are of a pylon, and for the storms, by pylon and year."""
    events = events[events["pylon"] >= 0]
    members = (
        events["names"]
        .dropna()
        .map(lambda names: ", ".join(names) if len(names) <= MOST_NAMES else f"{len(names):,} members")
    )
    told = events[["action", "fault"]].assign(
        is_to_come=events["year"] > year,
        is_current=events["is_current"],
        members=members.reindex(events.index).fillna(""),
        **events[["part", "strength", "type", "loss_mm", "grade", "stops"]],
    )
    titles = grades["title"].to_dict()
    words = [_in_words(own, titles) for own in told.drop_duplicates().itertuples(index=False)]
    events = events.assign(event=np.array(words, object)[told.groupby(list(told), sort=False, dropna=False).ngroup()])
    gusts = storms["gust_ms"].round(1)
    storms = storms.assign(event=gusts.map({own: f"survived a gust of {own:g} m/s" for own in gusts.unique()}), row=0)
    both = pd.concat([events[COLUMNS], storms[COLUMNS]]).sort_values(
        ["pylon", "year"], kind="stable", ignore_index=True
    )
    return both.astype({"event": "str", "file": "str"}).astype({"event": "category", "file": "category"})
