"""The page's drawings."""

from collections.abc import Sequence
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from flows.results.explain.parts import Drawing, Stroke
from reliability.arrays import Array, Mask
from reliability.tower.model import Tower
from reliability.tower.stringing.catenary import distance_to_low_point_m, wire_level_m

WIDTH, CHART_HEIGHT, MAP_HEIGHT, TOWER_HEIGHT = 700, 190, 250, 420
LEFT, RIGHT, TOP, BOTTOM = 34, 110, 10, 20


def _path(points: Array) -> str:
    """A single point becomes a dot."""
    return "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in points[np.isfinite(points).all(axis=1)]) + "h0"


def beta_chart(years: Array, exact: Array, code: Array, required: float, route: str) -> Drawing:
    """Draw β over the years. `route` is what the first β is called."""
    lines = {"exact": exact, "code": code, "required": np.full(len(years), required)}
    low, high = np.nanmin(list(lines.values())), np.nanmax(list(lines.values()))
    step = next(step for step in (0.1, 0.2, 0.5, 1, 2, 4) if (high - low) / step < 6)
    ticks = np.arange(np.floor(low / step - 0.1), np.ceil(high / step + 0.1) + 1) * step
    x = np.interp(years, years[[0, -1]], [LEFT, WIDTH - RIGHT])

    def y(beta: Array) -> Array:
        return np.interp(beta, ticks[[0, -1]], [CHART_HEIGHT - BOTTOM, TOP])

    strokes = [Stroke("grid", f"M{LEFT} {place:.1f}H{WIDTH - RIGHT}") for place in y(ticks)]
    words = [(LEFT - 5.0, place + 4, "end", f"{tick:.1f}") for tick, place in zip(ticks, y(ticks), strict=True)]
    every = max(len(years) // 30 * 5, 1 + len(years) // 10)
    words += [
        (left, CHART_HEIGHT - 4, "middle", f"{year:.0f}") for left, year in zip(x[::every], years[::every], strict=True)
    ]
    names = {"exact": route, "code": "standard", "required": "required"}
    for place, (kind, beta) in enumerate(lines.items()):
        key = f"M{WIDTH - RIGHT + 14} {20 + 16 * place}h24"
        strokes += [Stroke(kind, _path(np.column_stack([x, y(beta)]))), Stroke(kind, key)]
        words.append((WIDTH - RIGHT + 44, 24 + 16 * place, "start", names[kind]))
    return Drawing("β over the years", WIDTH, CHART_HEIGHT, strokes, words)


def zone_map(lon: float, lat: float, name: str, zone: gpd.GeoSeries, feature: gpd.GeoSeries) -> Drawing:
    """The pylon's zone and the feature that set its level, with north at the top."""
    local = f"+proj=aeqd +lon_0={lon} +lat_0={lat} +datum=WGS84"
    zones, features = (shapes.to_crs(local).to_numpy() for shapes in (zone, feature))
    shown = [shapely.Point(0, 0), *zones, *shapely.shortest_line(shapely.Point(0, 0), features)]
    west, south, east, north = shapely.total_bounds(shown)
    scale = min(WIDTH / (east - west + 100), MAP_HEIGHT / (north - south + 100))

    def placed(shape: shapely.Geometry) -> Array:
        metres = shapely.get_coordinates(shape) - [(west + east) / 2, (south + north) / 2]
        return metres * [scale, -scale] + [WIDTH / 2, MAP_HEIGHT / 2]

    strokes = []
    for kind, shapes in (("area", features), ("zone", zones)):
        for part in shapely.get_parts(shapely.get_parts(shapes)):
            rings = shapely.get_rings(part)
            strokes.append(
                Stroke(kind if len(rings) else "feature", "".join(_path(placed(own)) for own in [*rings] or [part]))
            )
    middle, bar = placed(shown[0]), next((metres for metres in (50, 100, 200, 500, 1000) if metres * scale > 50), 5000)
    strokes += [Stroke("pylon", _path(middle)), Stroke("", f"M10 {MAP_HEIGHT - 14}v5h{bar * scale:.1f}v-5")]
    strokes.append(Stroke("grid", f"M0 0H{WIDTH}V{MAP_HEIGHT}H0Z"))
    key = "North is up. Blue: the zone" + (". Green: the feature" if len(features) else "")
    words = [
        (middle[0, 0] + 8, middle[0, 1] - 8, "start", name),
        (10, MAP_HEIGHT - 18, "start", f"{bar} m"),
        (WIDTH - 8, 16, "end", key),
    ]
    return Drawing("The zone, and the feature that set the level", WIDTH, MAP_HEIGHT, strokes, words)


def tower_views(tower: Tower, now: Mask, later: Mask, years: tuple[int, int]) -> Drawing:
    """Draw a tower along the line and across it, with the members to strengthen for each of two years."""
    strokes, scale = (
        [],
        min((TOWER_HEIGHT - 44) / tower.height_m, 0.45 * WIDTH / np.ptp(tower.xyz[:, :2], axis=0).max()),
    )
    words = []
    for middle, axis, name in (
        (0.28 * WIDTH, 1, "seen along the line, +y to the right"),
        (0.75 * WIDTH, 0, "seen across it, +x to the right"),
    ):
        across = tower.xyz[:, axis] - (tower.xyz[:, axis].min() + tower.xyz[:, axis].max()) / 2
        nodes = np.column_stack([middle + scale * across, TOWER_HEIGHT - 20 - scale * tower.heights_m])
        for kind, rows in (("member", ~now & ~later), ("later", later & ~now), ("chosen", now)):
            strokes.append(Stroke(kind, "".join(_path(own) for own in nodes[tower.members.ends[rows]])))
        words.append((middle, TOWER_HEIGHT - 4.0, "middle", name))
    keys = {
        f"Orange: for {years[0]}.": now,
        f"Dashed blue: {'also ' if now.any() else ''}for {years[1]}.": later & ~now,
    }
    words.append((WIDTH / 2, 12, "middle", " ".join(key for key, rows in keys.items() if rows.any())))
    return Drawing("The members to strengthen", WIDTH, TOWER_HEIGHT, [own for own in strokes if own.path], words)


class SpanSketch(NamedTuple):
    """One span of a profile. Rises are from the pylon in the middle to its neighbour."""

    name: str
    length_m: float
    ground_rise_m: float
    rise_m: float
    earth_rise_m: float
    catenary_m: float
    hollows_m: Array  # of the ground below its straight line, at even steps from end to end


def span_profile(
    name: str, spans: Sequence[SpanSketch], height_m: float, conductors_m: float, earth_m: float
) -> Drawing:
    """The ground and the wires as strung, with the first span unfolded to the left and the others to the right."""
    paths, labels = [("mast", np.array([[0.0, 0.0], [0.0, height_m]]))], [(0.0, height_m, name)]
    for number, span in enumerate(spans):
        side, along, shares = (
            -1 if number == 0 else 1,
            np.linspace(0, span.length_m, 41),
            np.linspace(0, 1, len(span.hollows_m)),
        )
        end, top = side * span.length_m, max(earth_m + span.earth_rise_m, conductors_m + span.rise_m)
        paths.append(("ground", np.column_stack([shares * end, shares * span.ground_rise_m - span.hollows_m])))
        paths.append(("", np.array([[end, span.ground_rise_m], [end, top]])))
        for kind, start, rise in (("exact", conductors_m, span.rise_m), ("earth", earth_m, span.earth_rise_m)):
            paths.append(
                (
                    kind,
                    np.column_stack([side * along, start + wire_level_m(along, span.length_m, rise, span.catenary_m)]),
                )
            )
        if 0 < (low := float(distance_to_low_point_m(span.length_m, span.rise_m, span.catenary_m))) < span.length_m:
            paths.append(
                (
                    "pylon",
                    np.array(
                        [[side * low, conductors_m + wire_level_m(low, span.length_m, span.rise_m, span.catenary_m)]]
                    ),
                )
            )
        labels.append((end, top, span.name))
    points = np.vstack([own for _, own in paths])
    corner, scale = points.min(axis=0), np.array([WIDTH - 100, CHART_HEIGHT - 50]) / np.ptp(points, axis=0)

    def placed(metres: Array) -> Array:
        return (metres - corner) * scale * [1, -1] + [50, CHART_HEIGHT - 28]

    places = placed(np.array([own[:2] for own in labels], float))
    words = [(x, y - 6, "middle", own[2]) for (x, y), own in zip(places.tolist(), labels, strict=True)]
    key = f"Heights are drawn {scale[1] / scale[0]:.1f} times as large as lengths. "
    key += "Blue: the conductors' mean, with dots at the low points"
    strokes = [Stroke(kind, _path(placed(own))) for kind, own in paths]
    return Drawing(
        "The profile of its spans", WIDTH, CHART_HEIGHT, strokes, [*words, (WIDTH / 2, CHART_HEIGHT - 4, "middle", key)]
    )
