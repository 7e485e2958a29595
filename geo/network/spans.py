"""Spans, and what follows from them for each pylon: wind span, bearing and line angle."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from data.errors import InputError
from data.findings.cells import NO_FINDINGS, add_finding, copy_findings
from data.findings.flags import Flag
from data.inputs.routes import Routes
from data.project.assumptions import Assumptions
from geo.network.links import Links, links_by_sequence
from geo.network.loose import with_loose_pylons
from geo.network.routes import links_by_routes
from geo.network.sections import mark_sections
from geo.spatial.geodesy import between, clusters, from_degrees, groups, in_space

SHORT_SHARE, ABSURD_RATIO = 0.85, 2.5  # of a given wind span to the map's. Feet for metres are 3.3.
SHARPEST_DEG = 140.0  # of a line angle that is likely to be true
OSM_SNAP_M = 1.0  # in OpenStreetMap a line runs through its towers' nodes


@dataclass(frozen=True)
class Network:
    """Pylons and the spans between them. Rows for one structure share the spans of the first, their `site`."""

    pylons: pd.DataFrame
    spans: pd.DataFrame  # the rows `a` and `b`, `line`, `length_m`, `azimuth_a`, `azimuth_b`, `section`, `note`
    arms: pd.DataFrame  # each span from either end, by site: `site`, `other`, `span`, `azimuth`, `length_m`

    def span_shapes(self, crs: CRS, rows: np.ndarray | slice) -> np.ndarray:
        """A line for each of these spans."""
        ends = np.column_stack([self.spans[end].to_numpy(np.int64)[rows] for end in "ab"]).ravel()
        lon, lat = (self.pylons[name].to_numpy()[ends] for name in ("lon", "lat"))
        return shapely.linestrings(from_degrees(lon, lat, crs, np.arange(len(ends)) // 2 * 2).reshape(-1, 2, 2))


def build_network(register: pd.DataFrame, routes: Routes | None, assumptions: Assumptions) -> Network:
    """Join the pylons by their routes, or else by `line` and `sequence`."""
    pylons = register.copy(deep=False)
    placed = np.flatnonzero(pylons["lon"].notna())
    site = np.arange(len(pylons))
    points = in_space(pylons["lon"].to_numpy()[placed], pylons["lat"].to_numpy()[placed])
    site[placed] = placed[clusters(points, assumptions.same_site_m)]
    pylons["site"] = site
    add_finding(pylons, np.bincount(site)[site] > 1, Flag.SHARED_SITE)

    links = routes and _along_routes(pylons, routes, assumptions)
    links = links or with_loose_pylons(pylons, links_by_sequence(pylons), assumptions)
    spans = _measure(pylons, links.pairs)
    open_ends = links.open_ends.groupby(site[links.open_ends.index]).max()
    spans, open_ends = _drop_impossible(pylons, spans, open_ends, assumptions.impossible_span_m)
    _doubt_lengths(spans, len(pylons), assumptions)
    arms = _arms(spans)
    _derive(pylons, spans, arms, open_ends, assumptions)
    mark_sections(pylons, spans, arms, assumptions.tension_angle_deg)
    return Network(pylons, spans, arms)


def _along_routes(pylons: pd.DataFrame, routes: Routes, assumptions: Assumptions) -> Links | None:
    sites = pylons.loc[(pylons["site"] == pylons.index) & pylons["lon"].notna(), ["lon", "lat"]]
    if sites.empty or not len(routes.parts):
        return Links(pd.DataFrame(columns=["a", "b", "line", "note"]), pd.Series(index=np.arange(0), dtype=float))
    snap_m = OSM_SNAP_M if routes.through_pylons else assumptions.route_snap_m
    links = links_by_routes(sites, routes, snap_m, assumptions.route_share_m)
    if routes.unasked and 2 * len(np.unique(links.pairs[["a", "b"]])) < len(sites):
        return None
    if links.pairs.empty and links.open_ends.empty:
        raise InputError(
            f"{routes.spec.source}: no route passes within {snap_m:g} m of a pylon. Are both reference systems right?"
        )
    return links


def _measure(pylons: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    """One span for each pair of sites, however many lines share it."""
    a, b = np.sort(pylons["site"].to_numpy()[pairs[["a", "b"]].to_numpy(int)], axis=1).T
    spans = pairs.assign(a=a, b=b, unnamed=pairs["line"] == "")[a != b].sort_values(
        ["a", "b", "unnamed", "line", "note"]
    )
    spans = spans.drop_duplicates(["a", "b"]).drop(columns="unnamed").astype({"line": "str"}).reset_index(drop=True)
    own = pylons["line"].to_numpy(object)
    agreed = (own[spans["a"]] == own[spans["b"]]) & (own[spans["a"]] != "")
    spans["line"] = spans["line"].mask(agreed, own[spans["a"]])
    position = pylons[["lon", "lat"]].to_numpy()
    spans["azimuth_a"], spans["azimuth_b"], spans["length_m"] = between(position[spans["a"]], position[spans["b"]])
    return spans


def _drop_impossible(
    pylons: pd.DataFrame, spans: pd.DataFrame, open_ends: pd.Series, longest_m: float
) -> tuple[pd.DataFrame, pd.Series]:
    impossible = spans["length_m"] > longest_m
    ends = spans.loc[impossible, ["a", "b"]].to_numpy().ravel()
    kept = spans[~impossible].reset_index(drop=True)
    add_finding(pylons, pylons["site"].isin(ends).to_numpy(), Flag.IMPOSSIBLE_SPAN, length_m=longest_m)
    astray = pylons["site"].isin(np.setdiff1d(ends, kept[["a", "b"]])) & pylons["line"].isin(kept["line"].unique())
    add_finding(pylons, astray.to_numpy(), Flag.FAR_FROM_LINE)
    return kept, pd.concat([open_ends, pd.Series(np.inf, ends)]).groupby(level=0).max()


def _doubt_lengths(spans: pd.DataFrame, size: int, assumptions: Assumptions) -> None:
    joined = groups(size, spans["a"].to_numpy(), spans["b"].to_numpy())[spans["a"]]
    length = spans["length_m"]
    spans["usual_m"] = length.groupby([joined, spans["line"]]).transform("quantile", 0.5, interpolation="lower")
    long = (length > assumptions.long_span_ratio * spans["usual_m"]) | (length > assumptions.long_span_m)
    note, short = spans["note"].astype("str"), length < assumptions.short_span_m
    note = note.mask(long & (note == ""), "is implausibly long: a missing pylon?")
    spans["note"] = note.mask(
        short, (note + ", and ").mask(note == "", "") + "is implausibly short: one pylon listed twice?"
    )


def _arms(spans: pd.DataFrame) -> pd.DataFrame:
    ends = [
        spans.assign(site=spans[own], other=spans[other], azimuth=spans[f"azimuth_{own}"], span=spans.index)
        for own, other in ("ab", "ba")
    ]
    arms = pd.concat(ends).sort_values(["site", "other"], ignore_index=True)
    return arms[["site", "other", "span", "azimuth", "length_m"]]


def _settle_wind_spans(pylons: pd.DataFrame, mapped: np.ndarray) -> None:
    """The register's own wind span stands, unless it is so far below the map's that it cannot be true."""
    given = pylons["wind_span_m"].to_numpy()
    short, absurd, long = given < SHORT_SHARE * mapped, given < mapped / ABSURD_RATIO, given > ABSURD_RATIO * mapped
    add_finding(pylons, short, Flag.WIND_SPAN_SHORT, given_m=given[short], mapped_m=mapped[short].round())
    add_finding(pylons, absurd, Flag.WIND_SPAN_REPLACED)
    add_finding(pylons, long, Flag.WIND_SPAN_LONG, given_m=given[long], mapped_m=mapped[long].round())
    pylons["wind_span_m"] = np.where(np.isnan(given) | absurd, mapped, given)


def _derive(
    pylons: pd.DataFrame, spans: pd.DataFrame, arms: pd.DataFrame, open_ends: pd.Series, assumptions: Assumptions
) -> None:
    site = pylons["site"].to_numpy()

    def total(values: np.ndarray | pd.Series | None) -> np.ndarray:
        return np.bincount(arms["site"], values, len(pylons))[site]

    degree, azimuth = total(None), np.radians(arms["azimuth"].to_numpy())
    with np.errstate(invalid="ignore"):
        usual = total(spans["usual_m"].to_numpy()[arms["span"]]) / degree
    # Conductors that run on to an unknown support still hang on this pylon. They count as a usual span at most.
    beyond = np.minimum(open_ends.reindex(site).to_numpy(float), usual)
    derived = np.where(degree > 0, (total(arms["length_m"]) + np.nan_to_num(beyond)) / 2, np.nan)
    _settle_wind_spans(pylons, derived)
    runs_on = ~np.isnan(beyond)
    pylons["unknown_span_m"] = np.where(degree == 0, assumptions.usual_span_m, beyond)
    add_finding(pylons, runs_on, Flag.OPEN_END, length_m=beyond[runs_on].round())
    add_finding(pylons, (degree == 0) & pylons["lon"].notna().to_numpy(), Flag.NO_SPANS)

    # The mean of axes is that of the doubled angles.
    axis = np.degrees(np.arctan2(total(np.sin(2 * azimuth)), total(np.cos(2 * azimuth)))) / 2
    pull = np.minimum(np.hypot(total(np.sin(azimuth)), total(np.cos(azimuth))), 2.0)
    angle = np.degrees(2 * np.arcsin(pull / 2))
    axis = np.where((degree == 2) & (angle > 90), axis + 90, axis)  # still at right angles to the pull
    pylons["bearing_deg"] = np.where(degree > 0, axis % 180, np.nan)
    pylons["line_angle_deg"] = np.where(degree == 2, angle, np.nan)
    turns_back = (degree == 2) & (angle > SHARPEST_DEG)
    add_finding(pylons, turns_back, Flag.TURNS_BACK, angle_deg=angle[turns_back].round())

    names = pd.Series(spans["line"].to_numpy(object)[arms["span"]], arms["site"], "str")
    names = names[names != ""].sort_values()
    from_spans = names[~names.index.duplicated()].reindex(site).fillna("").to_numpy(object)
    pylons["line"] = pylons["line"].mask(pylons["line"] == "", from_spans)

    by_site, doubtful = pd.DataFrame(NO_FINDINGS, pylons.index), arms[(spans["note"] != "").to_numpy()[arms["span"]]]
    span = {"to": pylons["id"].iloc[doubtful["other"]], "cause": spans["note"].iloc[doubtful["span"]]}
    add_finding(by_site, doubtful["site"].to_numpy(), Flag.DOUBTFUL_SPAN, length_m=doubtful["length_m"].round(), **span)
    copy_findings(pylons, np.arange(len(pylons)), by_site.iloc[site])
