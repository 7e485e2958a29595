"""Pylons that the register places on no line, and that their positions place on one, or next to its end."""

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from data.findings.cells import add_finding
from data.findings.flags import Flag
from data.project.assumptions import Assumptions
from geo.network.links import Links
from geo.spatial.geodesy import in_space

MOST_DETOUR = 1.3  # over the straight span, for a pylon whose number fits between its ends: a line angle of 80°


def with_loose_pylons(pylons: pd.DataFrame, links: Links, assumptions: Assumptions) -> Links:
    """Return the links with each loose pylon put into the span that it stands in. Adds findings to `pylons`.

    A line that ends within a span's length of a loose pylon may well run on to it, and gets an open end.
    """
    site, pairs = pylons["site"].to_numpy(), links.pairs.reset_index(drop=True)
    a, b = (site[pairs[end].to_numpy(int)] for end in "ab")
    degree = np.bincount(np.r_[a[a != b], b[a != b]], minlength=len(site))
    loose = np.flatnonzero((degree == 0) & (site == np.arange(len(site))) & pylons["lon"].notna().to_numpy())
    if not len(loose) or not degree.any():
        return links
    points = in_space(pylons["lon"].to_numpy(), pylons["lat"].to_numpy())
    length = np.linalg.norm(points[b] - points[a], axis=1)
    found = _spans_around(pylons, points, loose, a, b, assumptions)
    parts = [pairs.drop(found["span"].unique())]
    for span, own in found.sort_values(["share", "pylon"]).groupby("span"):
        stops = pd.DataFrame(pairwise([a[span], *own["pylon"], b[span]]), columns=["a", "b"])
        parts.append(stops.assign(line=pairs["line"].iat[span], note=""))
    add_finding(pylons, np.isin(site, found["pylon"]), Flag.JOINED_LINE)
    open_ends, loose = links.open_ends, np.setdiff1d(loose, found["pylon"])
    if len(loose):
        ends, last_m = np.r_[a, b], np.tile(length, 2)
        ends, last_m = ends[degree[ends] == 1], last_m[degree[ends] == 1]
        distance = KDTree(points[loose]).query(points[ends])[0]
        near = distance <= assumptions.long_span_ratio * np.maximum(last_m, assumptions.usual_span_m)
        open_ends = pd.concat([open_ends, pd.Series(distance[near], ends[near])])
    return Links(pd.concat(parts, ignore_index=True), open_ends)


def _spans_around(
    pylons: pd.DataFrame, points: np.ndarray, loose: np.ndarray, a: np.ndarray, b: np.ndarray, given: Assumptions
) -> pd.DataFrame:
    """Each loose `pylon` that stands in a `span`, with the `share` of that span behind it."""
    tree, middle, along = KDTree(points[loose]), (points[a] + points[b]) / 2, points[b] - points[a]
    length = np.linalg.norm(along, axis=1)
    reach = MOST_DETOUR * length / 2 + given.route_snap_m
    spans = np.flatnonzero((tree.query(middle)[0] <= reach) & (length > 0) & (length <= given.impossible_span_m))
    near = [(span, loose[own]) for span in spans for own in tree.query_ball_point(middle[span], reach[span])]
    span, pylon = np.array(near, np.int64).reshape(-1, 2).T
    offset = points[pylon] - points[a[span]]
    share = (offset * along[span]).sum(axis=1) / length[span] ** 2
    aside = np.linalg.norm(offset - share[:, None] * along[span], axis=1)
    detour = (np.linalg.norm(offset, axis=1) + np.linalg.norm(offset - along[span], axis=1)) / length[span]
    first, own, last = (
        pd.to_numeric(pylons["sequence"].iloc[rows], errors="coerce").to_numpy(float)
        for rows in (a[span], pylon, b[span])
    )
    line = pylons["line"].to_numpy(object)
    fits = ((line[pylon] == "") & (first < own) & (own < last)) | ((line[pylon] == line[a[span]]) & (line[pylon] != ""))
    stands = (share > 0) & (share < 1) & ((aside <= given.route_snap_m) | (fits & (detour <= MOST_DETOUR)))
    found = pd.DataFrame({"pylon": pylon, "span": span, "share": share, "aside": aside})[stands]
    return found.sort_values(["aside", "span"]).drop_duplicates("pylon")
