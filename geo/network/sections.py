"""Tension sections: the spans from one tension pylon to the next."""

import numpy as np
import pandas as pd

from data.findings.cells import add_finding, has_flag
from data.findings.flags import Flag
from geo.spatial.geodesy import groups


def mark_sections(pylons: pd.DataFrame, spans: pd.DataFrame, arms: pd.DataFrame, tension_angle_deg: float) -> None:
    """Fill in unknown functions, and number the sections of `spans` from 1.

    A pylon of unknown function is a tension pylon at an end, at a branch, or at a line angle above the limit.
    """
    site = pylons["site"].to_numpy()
    degree = np.bincount(arms["site"], minlength=len(pylons))[site]
    unknown = (pylons["function"] == "").to_numpy() & (degree > 0)
    anchors = (degree != 2) | (pylons["line_angle_deg"] > tension_angle_deg).to_numpy()
    pylons["function"] = pylons["function"].mask(unknown, np.where(anchors, "tension", "suspension"))
    add_finding(pylons, unknown, Flag.FUNCTION_INFERRED)

    carries_on = np.bincount(site, pylons["function"] == "suspension", len(pylons)) > 0
    at, span = arms["site"].to_numpy(), arms["span"].to_numpy()
    joined = np.flatnonzero((at[:-1] == at[1:]) & carries_on[at[:-1]])
    spans["section"] = groups(len(spans), span[joined], span[joined + 1]) + 1 if len(spans) else np.arange(0)
    unsure = (unknown & anchors & (degree > 1)) | has_flag(pylons, Flag.OPEN_END, Flag.DOUBTFUL_SPAN, Flag.JOINED_LINE)
    section = spans["section"].to_numpy()[span]
    in_doubt = np.isin(section, section[np.isin(at, site[unsure])])
    add_finding(pylons, np.isin(site, at[in_doubt]), Flag.SECTION_IN_DOUBT)
