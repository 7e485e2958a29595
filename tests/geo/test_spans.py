"""Spans, angles and sections, from sequence numbers and from routes."""

from itertools import pairwise

import numpy as np
import pytest
from pyproj import CRS
from shapely import LineString, MultiLineString, bounds

from tests.support.workshop import read_layer

BEND = [(0, 0), (300, 0), (700, 0), (700 + 240, 180), (700 + 520, 390)]  # spans of 300, 400, 300 and 350 m
WIND_SPANS = [150, 350, 350, 325, 175]


def pairs(shop):
    return sorted(f"{a}{b}" for a, b in zip(shop.spans["a"], shop.spans["b"], strict=True))


def along(shop, points, *routes, **columns):
    shop.pylons(points)
    shapes = [route if hasattr(route, "geom_type") else LineString(route) for route in routes]
    return shop.spanned(routes={"source": shop.layer("routes.gpkg", shapes, **columns)})


@pytest.mark.parametrize("by_routes", [False, True])
@pytest.mark.parametrize(
    ("origin", "crs"),
    [
        ((9, 51), "EPSG:25832"),
        ((9, 51), "EPSG:31467"),  # northing first
        ((-70.6, -33.4), "EPSG:32719"),
        ((-97.7, 30.3), "EPSG:2277"),  # US survey feet
        ((19, 69.6), "EPSG:3857"),  # stretched threefold
        ((179.995, -16.8), None),  # over the 180th meridian
    ],
)
def test_spans_and_angles_are_true_anywhere(shop, origin, crs, by_routes):
    shop.origin = origin
    shop.pylons(BEND, crs, **({} if by_routes else {"line": "L", "sequence": range(5)}))
    pylons = shop.spanned(**{"routes": {"source": shop.layer("r.gpkg", [LineString(BEND)])}} if by_routes else {})
    assert list(pylons["wind_span_m"]) == pytest.approx(WIND_SPANS, abs=0.02)
    assert list(pylons["line_angle_deg"][1:4]) == pytest.approx([0, 36.87, 0], abs=0.02)
    assert list(pylons["bearing_deg"]) == pytest.approx([90, 90, 71.57, 53.13, 53.13], abs=0.06)
    assert list(pylons["function"]) == ["tension", "suspension", "tension", "suspension", "tension"]
    assert list(shop.spans["section"]) == [1, 1, 2, 2]
    west, _, east, _ = bounds(shop.network.span_shapes(CRS(crs or "EPSG:4326"), slice(None))).T
    assert crs or (east - west).max() < 0.01


@pytest.mark.parametrize(
    ("origin", "crs"), [((9, 51), "EPSG:31467"), ((-97.7, 30.3), "EPSG:2277"), ((179.995, -16.8), None)]
)
def test_pylons_and_spans_are_written_in_the_registers_reference_system(shop, origin, crs):
    shop.origin = origin
    shop.pylons(BEND, crs, line="L", sequence=range(5))
    pylons, spans = shop.run(), read_layer(shop.out, "spans")
    assert pylons.crs == spans.crs == (crs or "EPSG:4326")
    assert [f"{row.from_id} {row.to_id} {row.section}" for row in spans.itertuples()] == [
        "P0 P1 1",
        "P1 P2 1",
        "P2 P3 2",
        "P3 P4 2",
    ]


@pytest.mark.parametrize(
    "routes",
    [
        [BEND[::-1]],
        [[(x + 2, y - 6) for x, y in BEND]],
        [[BEND[0], BEND[2], BEND[4]]],
        [MultiLineString([BEND[2:][::-1], BEND[:3]])],
        [[BEND[0], (480, 0)], [BEND[4], BEND[2], (483, 1)]],
        [[BEND[0], (400, 0)], [(400, 0), (550, 0)], [(550, 0), *BEND[2:]]],
        [[(a[0] + 3, a[1]), (b[0] - 3, b[1])] for a, b in pairwise(BEND)],
        [[(x, y + 5) for x, y in BEND], [(x, y - 5) for x, y in BEND[::-1]]],
        [BEND, [(500, -900), (500, 900)]],
    ],
    ids=[
        "reversed",
        "beside",
        "no vertices",
        "multi-part",
        "broken",
        "in three",
        "span by span",
        "two circuits",
        "crossed",
    ],
)
def test_routes_give_the_same_spans_however_they_are_drawn(shop, routes):
    pylons = along(shop, BEND, *routes)
    assert pairs(shop) == ["01", "12", "23", "34"]
    assert list(pylons["wind_span_m"]) == pytest.approx(WIND_SPANS, abs=0.02)


def test_a_branch_adds_its_span_to_the_pylon_that_it_leaves(shop):
    points = [(0, 0), (300, 0), (600, 0), (300, 280)]
    pylons = along(shop, points, points[:3], [(304, 12), points[3]], line=["main", "spur"])
    assert pairs(shop) == ["01", "12", "13"]
    assert pylons.at["P1", "wind_span_m"] == pytest.approx(440, abs=0.02)
    assert list(pylons["line"]) == ["main", "main", "main", "spur"]


def test_lines_that_share_pylons_share_their_spans(shop):
    points = [(0, 200), (0, -200), (300, 0), (600, 0), (900, 0)]
    pylons = along(shop, points, [points[0], *points[2:]], [(x, y - 4) for x, y in points[1:]])
    assert pairs(shop) == ["02", "12", "23", "34"]
    assert pylons.at["P3", "wind_span_m"] == pytest.approx(300, abs=0.02)


@pytest.mark.parametrize("apart_m", [8, 18, 40])
def test_parallel_lines_keep_their_own_pylons(shop, apart_m):
    first = [(0, 0), (300, 0), (600, 0)]
    second = [(x + 5, apart_m) for x, _ in first]
    along(shop, first + second, first, second)
    assert pairs(shop) == ["01", "12", "34", "45"]


def test_a_ring_closes(shop):
    ring = [(0, 0), (300, 0), (300, 300), (0, 300)]
    along(shop, ring, [(150, 0), *ring[1:], ring[0], (150, 0)])
    assert pairs(shop) == ["01", "03", "12", "23"]


def test_a_branch_where_no_pylon_stands_is_a_noted_guess(shop):
    points = [(0, 0), (400, 0), (150, 200)]
    pylons = along(shop, points, *([point, (150, 0)] for point in points))
    assert len(pairs(shop)) == 2
    assert pylons["note"].str.contains("is a guess").all()


def test_a_line_that_runs_on_beyond_the_register_still_loads_its_last_pylon(shop):
    pylons = along(shop, BEND[:2], [(-80, 0), (5000, 0)])
    assert list(pylons["wind_span_m"]) == pytest.approx([190, 300], abs=0.02)
    assert pylons["note"].str.contains("runs on to an unknown support").all()


def test_a_pylon_off_every_route_is_noted_and_routes_elsewhere_are_refused(shop):
    pylons = along(shop, [*BEND, (0, 500)], BEND)
    assert "no spans known" in pylons.at["P5", "note"]
    assert np.isnan(pylons.at["P5", "wind_span_m"])
    elsewhere = shop.layer("far.gpkg", [LineString([(0, 9000), (900, 9000)])])
    assert "far.gpkg: no route passes within 20 m" in shop.refusal(routes={"source": elsewhere})


def test_sequence_numbers_sort_naturally_and_lines_stay_apart(shop):
    shop.line(6, line=list("AAAABB"), sequence=["9", "10", "10a", "11", "1", "2"])
    shop.spanned()
    assert pairs(shop) == ["01", "12", "23", "45"]


def test_a_missing_pylon_gets_its_neighbours_a_note(shop):
    shop.pylons([(x, 0) for x in (0, 310, 600, 1230, 1520)], line="L", sequence=range(5))
    notes = shop.spanned()["note"]
    assert list(notes.str.contains("implausibly long: a missing pylon")) == [False, False, True, True, False]
    assert "the span to P3 (630 m)" in notes["P2"]


def test_an_end_pylon_without_a_position_does_not_halve_its_neighbours_wind_span(shop):
    shop.line(4)
    shop.register.loc[3, ["lon", "lat"]] = None
    shop.register.to_csv(shop.folder / "pylons.csv", index=False)
    assert shop.spanned().at["P2", "wind_span_m"] == pytest.approx(300, abs=0.02)


def test_a_pylon_far_from_its_line_is_unassessed(shop):
    shop.pylons([(0, 0), (300, 0), (600, 50_000), (900, 0), (1200, 0)], line="L", sequence=range(5))
    pylons = shop.spanned()
    assert list(pylons["unassessed"]) == [False, False, True, False, False]
    assert pylons.at["P1", "wind_span_m"] == pytest.approx(300, abs=0.02)


def test_one_pylon_listed_on_two_lines_carries_the_spans_of_both(shop):
    shop.pylons([(0, 0), (300, 0), (300.5, 0), (300, 400)], line=list("AABB"), sequence=[1, 2, 1, 2])
    assert list(shop.spanned()["wind_span_m"]) == pytest.approx([150, 350, 350, 200], abs=0.02)


def test_sequence_numbers_in_a_spreadsheets_exponent_notation_keep_their_order(shop):
    shop.line(4, sequence=["8E+00", "9E+00", "1E+01", "1,1E+01"])
    assert list(shop.spanned()["wind_span_m"]) == pytest.approx([150, 300, 300, 150])


def test_a_line_that_turns_back_on_itself_is_a_doubt_about_its_order(shop):
    shop.line(5, sequence=[0, 1, 3, 2, 4])
    assert list(shop.spanned().query("flags.str.contains('turns_back')")["id"]) == ["P2", "P3"]
