"""Each pylon's required reliability level: the strictest that anything in its zone calls for."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from data.findings.cells import add_finding, has_flag
from data.findings.flags import Flag
from data.project.schemes import Scheme
from geo.consequences.classes import UNRANKED, ranked_features
from geo.consequences.coverage import covered
from geo.consequences.exposure import Exposure
from geo.consequences.features import Features
from geo.consequences.zones import Zones
from geo.network.spans import Network
from geo.spatial.geodesy import METRES_PER_DEGREE, from_degrees

NO_CLAIM = 1000
NO_FEATURE, OF_SECTION = -1, -2  # the second stands for the pylon's `section_feature`
SPANS_AT_ONCE = 100_000


class _Claims:
    """The strictest level claimed so far for each pylon, and why. Among equal claims the first stands."""

    def __init__(self, size: int) -> None:
        self.level, self.reason = np.full(size, NO_CLAIM), np.full(size, "", object)
        self.feature = np.full(size, NO_FEATURE)  # counted through all layers

    def make(
        self,
        rows: np.ndarray,
        level: np.ndarray | int,
        reason: Sequence[str] | np.ndarray | str,
        feature: np.ndarray | int = NO_FEATURE,
    ) -> None:
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        levels, reasons = np.broadcast_to(level, rows.shape), np.broadcast_to(np.array(reason, object), rows.shape)
        stricter = levels < self.level[rows]
        self.level[rows[stricter]], self.reason[rows[stricter]] = levels[stricter], reasons[stricter]
        self.feature[rows[stricter]] = np.broadcast_to(feature, rows.shape)[stricter]


def first_features(layers: list[Features]) -> np.ndarray:
    """The number that `level_feature` gives to the first feature of each layer, and then the count of all."""
    return np.cumsum([0, *(len(layer.table) for layer in layers)])


def raise_sections(network: Network, exposure: Exposure, scheme: Scheme) -> pd.DataFrame:
    """For each pylon, the level, reason and feature that a crossing gives to its tension section."""
    names, spans = ranked_features(scheme), network.spans
    ids = network.pylons["id"].to_numpy(object)
    crossings = []
    for layer, first in zip(exposure.layers, first_features(exposure.layers), strict=False):
        ranks = layer.table["section_rank"].to_numpy()
        raising = np.flatnonzero(ranks < UNRANKED)
        store = layer.store.take(raising)
        for start in range(0, len(spans) if len(raising) else 0, SPANS_AT_ONCE):
            span, feature = store.index.touching(network.span_shapes(store.crs, slice(start, start + SPANS_AT_ONCE)))
            span, feature = span + start, raising[feature]
            ends = zip(ids[spans["a"].to_numpy()[span]], ids[spans["b"].to_numpy()[span]], strict=True)
            what = layer.describe(feature, ranks[feature], names)
            reasons = [
                f"its tension section crosses {text} from {a} to {b}" for text, (a, b) in zip(what, ends, strict=True)
            ]
            found = {"section": spans["section"].to_numpy()[span], "rank": ranks[feature], "reason": reasons}
            crossings.append(pd.DataFrame(found | {"feature": first + feature}))

    claims = _Claims(len(ids))
    if crossings:
        strictest = pd.concat(crossings).sort_values(["rank", "reason"]).drop_duplicates("section")
        arms = network.arms.assign(section=spans["section"].to_numpy()[network.arms["span"]]).merge(strictest)
        arms = arms.sort_values(["rank", "reason"]).drop_duplicates("site")
        causes = arms["reason"].to_numpy(object), arms["feature"].to_numpy()
        claims.make(arms["site"].to_numpy(), _levels(scheme)[arms["rank"]], *causes)
    site = network.pylons["site"].to_numpy()
    claimed = {"section_level": claims.level, "section_reason": claims.reason, "section_feature": claims.feature}
    return pd.DataFrame({name: column[site] for name, column in claimed.items()})


def assign_levels(
    chunk: pd.DataFrame, zones: Zones, exposure: Exposure, scheme: Scheme, unmapped_m: float
) -> pd.DataFrame:
    """Add `level` with its reason and feature, `beta_required` and `people_per_km2`."""
    pylons = chunk.copy()
    given = pylons["level"].notna().to_numpy()

    claims = _Claims(len(pylons))
    hits = _touching(zones, exposure.layers)
    _claim_features(claims, hits, exposure.layers, scheme)
    of_section = pylons["section_level"].to_numpy(), pylons["section_reason"].to_numpy(object)
    claims.make(np.arange(len(pylons)), *of_section, OF_SECTION)
    uncounted = _claim_population(claims, pylons, zones, exposure, scheme)
    found, everyone = claims.level.copy(), np.ones(len(pylons), bool)

    def unknown(rows: np.ndarray, reason: str, flag: Flag, **values: str) -> None:
        claims.make(rows, scheme.reference_level, f"reference level: {reason}")
        add_finding(pylons, rows & ~given, flag, **values)

    mapped = everyone
    if exposure.layers or exposure.boundary:
        mapped = covered(zones, exposure.layers, exposure.boundary) & ~pylons["off_the_map"].to_numpy()
    if not exposure.layers and exposure.population is None:
        unknown(everyone, "no layers given", Flag.NO_LAYERS)
    else:
        for gap in exposure.gaps:
            unknown(everyone, gap, Flag.MISSING_LAYER, cause=gap)
        unknown(~mapped, "outside the layers' coverage", Flag.UNMAPPED, coverage="the layers' coverage")
    if exposure.stray:
        unknown(
            mapped, f"{exposure.stray.name} does not overlap the network", Flag.STRAY_LAYER, file=exposure.stray.name
        )
    elif exposure.population:
        coverage = f"the coverage of {exposure.population.spec.source.name}"
        unknown(mapped & uncounted, f"outside {coverage}", Flag.UNMAPPED, coverage=coverage)

    add_finding(pylons, has_flag(pylons, Flag.UNMAPPED) & (found > scheme.reference_level), Flag.MAP_THIS)
    _claim_unread(claims, pylons, hits, exposure.layers, scheme.reference_level)
    temporary = pylons["temporary"].to_numpy() & (scheme.temporary_level is not None)
    claims.make(temporary, scheme.temporary_level or scheme.default_level, "temporary line")
    claims.make(~temporary, scheme.default_level, "nothing stricter in the zone")
    lax = ~given & (claims.level > scheme.reference_level)
    _doubt(pylons, lax, hits, exposure.layers, unmapped_m)

    overruled = given & (found < pylons["level"]).to_numpy()
    add_finding(pylons, overruled, Flag.LEVEL_OVERRULED, level=claims.level[overruled], reason=claims.reason[overruled])
    pylons["level"] = pylons["level"].where(given, claims.level)
    pylons["level_reason"] = np.where(given, "given in the register", claims.reason)
    pylons["level_feature"] = np.where(given, NO_FEATURE, claims.feature)
    pylons["beta_required"] = pylons["level"].map({number: level.beta for number, level in scheme.levels.items()})
    return pylons


def _levels(scheme: Scheme) -> np.ndarray:
    """The level of each of `ranked_features`."""
    return np.array([scheme.level_of(name) for name in ranked_features(scheme)], int)


def _touching(zones: Zones, layers: list[Features]) -> pd.DataFrame:
    """A row for each feature in each zone, the strictest first."""
    hits = [pd.DataFrame({"pylon": [], "rank": [], "layer": [], "feature": []}, dtype=int)]
    for number, layer in enumerate(layers):
        pylon, feature = layer.store.index.touching(zones.shapes(layer.store.crs))
        rank = layer.table["rank"].to_numpy()[feature]
        hits.append(pd.DataFrame({"pylon": pylon, "rank": rank, "layer": number, "feature": feature}))
    return pd.concat(hits).sort_values(["rank", "layer", "feature"])


def _claim_features(claims: _Claims, hits: pd.DataFrame, layers: list[Features], scheme: Scheme) -> None:
    strictest = hits[hits["rank"] < UNRANKED].drop_duplicates("pylon")
    for number, part in strictest.groupby("layer"):
        ranks = part["rank"].to_numpy()
        reasons = layers[number].describe(part["feature"].to_numpy(), ranks, ranked_features(scheme))
        features = first_features(layers)[number] + part["feature"].to_numpy()
        claims.make(part["pylon"].to_numpy(), _levels(scheme)[ranks], reasons, features)


def _claim_unread(
    claims: _Claims, pylons: pd.DataFrame, hits: pd.DataFrame, layers: list[Features], level: int
) -> None:
    """A feature whose class cannot be read could be anything, so it calls for the reference level."""
    for number, part in hits.groupby("layer"):
        table = layers[number].table
        part = part[table["unread"].to_numpy()[part["feature"]]]
        rows, classes = part["pylon"].to_numpy(), table["unknown"].iloc[part["feature"]].to_numpy(object)
        first = np.unique(rows, return_index=True)[1]
        reasons = [f'reference level: no rule knows "{name}" in {layers[number].path.name}' for name in classes[first]]
        claims.make(rows[first], level, reasons)
        add_finding(pylons, rows, Flag.UNKNOWN_CLASS, name=classes)


def _claim_population(
    claims: _Claims, pylons: pd.DataFrame, zones: Zones, exposure: Exposure, scheme: Scheme
) -> np.ndarray:
    """Return for each pylon whether a part of its zone has no count of people, where the count can set a level."""
    pylons["people_per_km2"] = np.nan
    if exposure.population is None:
        return np.zeros(len(pylons), bool)
    name = exposure.population.spec.source.name
    density = exposure.population.under(zones, pylons["lon"].to_numpy(), pylons["lat"].to_numpy())
    pylons["people_per_km2"] = density.per_km2
    limits = {number: level.people_per_km2 for number, level in scheme.levels.items() if level.people_per_km2}
    for number, limit in limits.items():
        # Cell areas are measured to about a thousandth, which must not drop a value that is on the limit.
        rows = (density.per_km2 >= limit * (1 - 1e-3)) & (claims.level > number)
        claims.make(rows, number, [f"population of {value:,.0f} per km² ({name})" for value in density.per_km2[rows]])
    if limits:
        undecided = pylons["level"].isna().to_numpy() & (claims.level > min(limits))
        add_finding(pylons, density.on_nodata & undecided, Flag.NO_POPULATION, file=name)
    return ~density.complete & bool(limits)


def _doubt(pylons: pd.DataFrame, lax: np.ndarray, hits: pd.DataFrame, layers: list[Features], reach_m: float) -> None:
    """Note what could hide behind a level that is laxer than the reference."""
    for number, part in hits[lax[hits["pylon"]]].groupby("layer"):
        classes = layers[number].table["unknown"].iloc[part["feature"]].to_numpy(object)
        add_finding(pylons, part["pylon"].to_numpy()[classes != ""], Flag.UNKNOWN_CLASS, name=classes[classes != ""])

    alone = np.setdiff1d(np.flatnonzero(lax), hits["pylon"])
    for layer in layers:
        if len(alone):
            lon, lat = (pylons[name].to_numpy()[alone, None] for name in ("lon", "lat"))
            east, north = np.array([[1, -1, -1, 1], [1, 1, -1, -1]]) * reach_m / METRES_PER_DEGREE
            lon, lat = (lon + east / np.cos(np.radians(lat))).ravel(), (lat + north).ravel()
            squares = from_degrees(lon, lat, layer.store.crs, np.arange(len(lon)) // 4 * 4).reshape(-1, 4, 2)
            alone = np.delete(alone, layer.store.index.touching(shapely.polygons(np.nan_to_num(squares)))[0])
    if layers:
        add_finding(pylons, alone, Flag.EMPTY_SURROUNDINGS, reach_m=reach_m)
