"""GPX files, as field devices write them: waypoints, and routes or tracks that join them."""

from collections.abc import Callable

import pandas as pd


def gpx_features(read: Callable[[str], pd.DataFrame], role: str | None) -> pd.DataFrame:
    """Return the waypoints and the lines in one table, or for routes the lines alone. `read` gives a layer.

    Without waypoints, the points of the routes stand in. Those of a track only show where someone went.
    """
    routes = read("routes")
    parts = [routes, read("tracks")]
    if role != "routes" and len(points := read("waypoints")):
        parts.insert(0, points)
    elif role != "routes" and len(points := read("route_points")):
        names = routes["name"].fillna("route " + routes.index.astype("str").to_series(routes.index))
        line, sequence = points.pop("route_fid").map(names), points.pop("route_point_id")
        parts = [points.assign(line=line, sequence=sequence)]
    frame = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
    frame = frame.set_axis(frame.index + 1)
    return frame.drop(columns=[name for name in frame.columns.drop("geometry") if frame[name].isna().all()])
