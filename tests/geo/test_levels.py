"""Reliability levels from features, population and coverage."""

import numpy as np
import pandas as pd
import pytest
from pyproj import Transformer
from shapely import LineString, Point, Polygon, box

from data.findings.cells import NO_FINDINGS
from data.inputs.projections import WGS84
from data.project.keys import FeatureLayer
from data.project.schemes import read_scheme
from geo.consequences.exposure import Exposure
from geo.consequences.features import read_layer
from geo.consequences.levels import NO_CLAIM, assign_levels
from geo.consequences.zones import build_zones
from geo.spatial.shape_store import ShapeStore

VDE = read_scheme("vde")
CROSSING = LineString([(450, -500), (450, 500)])  # under the span from P1 to P2


def levels_near(shop, role, shape, crs="EPSG:4326", **columns):
    """The levels of three pylons of 40 m, 300 m apart from west to east, from one feature; and the warnings."""
    spec = FeatureLayer(source=shop.folder / shop.layer("layer.gpkg", [shape], crs, **columns))
    layer, everywhere = (
        read_layer(role, spec, VDE, np.empty(0)),
        ShapeStore.of(np.array([box(-360, -90, 360, 90)]), WGS84),
    )
    lon, lat = Transformer.from_crs(shop.local, WGS84, always_xy=True).transform([0, 300, 600], [0, 0, 0])
    pylons = pd.DataFrame(
        {"lon": lon, "lat": lat, "zone_radius_m": 40.0, "site": range(3), "level": np.nan, "temporary": False}
    )
    arms = pd.DataFrame({"site": [0, 1, 1, 2], "azimuth": [90.0, 270, 90, 270], "length_m": 300.0})
    pylons = pylons.assign(section_level=NO_CLAIM, section_reason="", off_the_map=False, **NO_FINDINGS)
    found = assign_levels(pylons, build_zones(pylons, arms, 20), Exposure([layer], None, everywhere), VDE, 1000)
    return list(found["level"]), "\n".join(layer.warnings)


def levels(shop, role=None, shapes=(CROSSING,), crs="EPSG:4326", project=None, **columns):
    layers = {"landuse": [shop.forest()]}
    if role:
        layers.setdefault(role, []).append(shop.layer("layer.gpkg", list(shapes), crs, **columns))
    return shop.sites(layers=layers, project=project or {})


@pytest.mark.parametrize(
    ("origin", "crs"),
    [
        ((9, 51), "EPSG:3035"),
        ((19, 69.6), "EPSG:4326"),
        ((19, 69.6), "EPSG:3857"),
        ((-97.7, 30.3), "EPSG:2277"),
        ((151, -33.8), "EPSG:4326"),
    ],
)
@pytest.mark.parametrize(
    ("point", "expected"),
    [
        ((-39.5, 0), [1, 5, 5]),
        ((-40.5, 0), [5, 5, 5]),
        ((300, 39.5), [5, 1, 5]),
        ((450, -19.5), [5, 1, 1]),
        ((450, -20.5), [5, 5, 5]),
    ],
)
def test_a_zone_reaches_the_height_and_20_m_beside_the_spans_in_true_metres(shop, origin, crs, point, expected):
    shop.origin = origin
    assert levels_near(shop, "landuse", Point(point), crs, leisure="stadium")[0] == expected


def test_a_zone_reaches_over_the_180th_meridian(shop):
    shop.origin = (179.9999, -16.8)
    shop.line(1)
    assert list(levels(shop, "landuse", [Point(30, 0)], leisure="stadium")["level"]) == [1]


@pytest.mark.parametrize(
    ("role", "columns", "level"),
    [
        ("roads", {"highway": "motorway_link"}, 2),
        ("roads", {"HIGHWAY": " Trunk "}, 3),
        ("roads", {"fclass": "residential", "tunnel": "F"}, 4),
        ("roads", {"fclass": "track_grade2"}, 5),
        ("roads", {"fclass": "motorway", "tunnel": "T"}, 5),
        ("roads", {"highway": "motorway", "tunnel": True}, 5),
        ("roads", {"highway": "motorway", "tunnel": "no", "bridge": "yes"}, 2),
        ("roads", {"highway": "proposed"}, 5),
        ("roads", {"highway": "secondary", "railway": "abandoned"}, 4),
        ("rail", {"railway": "razed"}, 5),
        ("rail", {"railway": "abandoned", "highspeed": "yes"}, 5),
        ("rail", {"fclass": "rail"}, 3),
        ("rail", {}, 3),
        ("landuse", {"fclass": "residential"}, 3),
        ("landuse", {"class": "School"}, 2),
        ("landuse", {"class": "station"}, 3),
        ("landuse", {"Code_18": "112"}, 3),
        ("landuse", {"CODE_12": 121}, 4),
        ("landuse", {"class": 211.0}, 5),
        ("buildings", {"fclass": "building", "type": "house"}, 3),
        ("buildings", {"building": "yes", "amenity": "hospital"}, 2),
        ("buildings", {}, 4),
        ("roads", {"highway": "residential;trunk"}, 3),
        ("rail", {"railway": "rail", "High Speed": "TRUE"}, 2),
        ("roads", {"highway": "['track', 'motorway']", "tunnel": "['no', 'yes']"}, 2),
        ("roads", {"class": "Autobahn", "tunnel": "ja"}, 5),
        ("roads", {"highway": "motorway", "tunnel": "perhaps"}, 2),
        ("roads", {"highway": "construction", "construction": "trunk"}, 3),
        ("roads", {"highway": "motorway", "other_tags": '"ref"=>"A 9","tunnel"=>"yes"'}, 5),
        ("rail", {"osm_id": "7", "other_tags": '"gauge"=>"1435","railway"=>"rail"'}, 3),
        ("rail", {"osm_id": "7", "other_tags": '{"railway":"rail","highspeed":"yes"}'}, 2),
    ],
)
def test_tags_fclasses_and_corine_codes_set_their_levels(shop, role, columns, level):
    found, warnings = levels_near(shop, role, CROSSING, **columns)
    assert found == [5, level, level]
    assert "no rule knows" not in warnings


def test_the_reason_names_the_strictest_feature(shop):
    pylons = levels(shop, "roads", [CROSSING] * 2, highway=["primary", "motorway"], ref=["B 2", "A 9"])
    assert pylons.at["P1", "level_reason"] == 'motorway "A 9" (feature 2 in layer.gpkg)'
    assert pylons.at["P0", "level_reason"].startswith("forest")
    assert list(pylons["beta_required"]) == [2.6, 3.8, 3.8]


@pytest.mark.parametrize("role", ["landuse", "roads", "rail", "buildings"])
def test_an_unknown_class_is_listed_and_calls_for_the_reference_level(shop, role):
    pylons = levels(shop, role, **{"class": "spaceport"})
    assert "layer.gpkg: no rule knows these classes: spaceport (1)" in shop.warnings
    assert list(pylons["note"].str.contains("spaceport")) == [False, True, True]
    assert list(pylons["level"]) == [5, 2, 2]


def test_a_layer_without_classes_asks_for_its_column(shop):
    roads = shop.layer("roads.gpkg", [CROSSING], art="motorway")
    assert "class_column" in shop.refusal(layers={"roads": roads})
    assert (
        shop.sites(layers={"roads": {"source": roads, "class_column": "art"}})
        .at["P1", "level_reason"]
        .startswith("motorway")
    )


def test_a_polygon_that_crosses_itself_still_counts(shop):
    bow_tie = Polygon([(-200, -100), (800, 100), (800, -100), (-200, 100)])
    assert list(levels(shop, "landuse", [bow_tie], landuse="residential")["level"]) == [3, 3, 3]


@pytest.mark.parametrize(("scheme", "raised", "other"), [("vde", 2, 5), ("gb", 1, 2)])
def test_a_high_speed_crossing_raises_its_tension_section(shop, scheme, raised, other):
    shop.line(7, function=["tension", "tension", "suspension", "suspension", "tension", "suspension", "tension"])
    pylons = levels(shop, "rail", project={"scheme": scheme}, railway="rail", highspeed="yes")
    assert list(pylons["level"]) == [other, raised, raised, raised, raised, other, other]
    assert pylons.at["P4", "level_reason"].startswith("its tension section crosses high-speed rail")


def test_where_functions_are_unknown_a_line_angle_over_5_degrees_ends_the_section(shop):
    heading = np.radians([0, 0, 0, 4, 10, 10])
    shop.pylons(
        [(0, 0), *np.cumsum(300 * np.c_[np.cos(heading), np.sin(heading)], axis=0)], line="L", sequence=range(7)
    )
    pylons = levels(shop, "rail", railway="rail", highspeed="yes")
    assert list(pylons["level"]) == [2, 2, 2, 2, 2, 5, 5]
    assert pylons["flags"].str.contains("function_inferred").all()


def test_high_speed_rail_beside_a_pylon_raises_no_section(shop):
    pylons = levels(shop, "rail", [LineString([(-30, -500), (-30, 500)])], railway="rail", highspeed="yes")
    assert list(pylons["level"]) == [2, 5, 5]


def test_gb_has_a_level_for_temporary_lines(shop):
    shop.line(3, temporary=["yes", "no", ""])
    assert list(levels(shop, project={"scheme": "gb"})["beta_required"]) == [2.7, 3.2, 3.2]


RULES = """
period_years = 1
reference_level = 1
default_level = 2
[levels.1]
beta = 4.0
features = ["gas works"]
[levels.2]
beta = 3.1
[features."gas works"]
industrial = ["gas"]
"""


def test_an_operators_rules_bring_their_own_levels_and_features(shop):
    pylons = levels(shop, "landuse", project={"scheme": shop.write("rules.toml", RULES)}, industrial="gas")
    assert list(pylons["beta_required"]) == [3.1, 4.0, 4.0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('["gas works"]', '["gas works", "motorwy"]', 'Did you mean "motorway"?'),
        ('features = ["gas works"]', "", 'no level lists the feature "gas works"'),
        ("reference_level = 1", "reference_level = 7", "there is no [levels.7]"),
        ("3.1", "4.5", "beta must fall"),
    ],
)
def test_faulty_rules_are_refused(shop, old, new, message):
    assert message in shop.refusal(project={"scheme": shop.write("rules.toml", RULES.replace(old, new))})


def test_beyond_the_layers_a_pylon_gets_the_reference_level_or_what_is_stricter(shop):
    shop.line(5)
    landuse = shop.layer(
        "landuse.gpkg", [box(-500, -500, 700, 500), Point(1190, 0)], **{"class": ["forest", "stadium"]}
    )
    pylons = shop.sites(layers={"landuse": landuse})
    assert list(pylons["level"]) == [5, 5, 5, 1, 1]
    boundary = shop.layer("boundary.gpkg", [box(-500, -500, 400, 500)])
    pylons = shop.sites(layers={"landuse": landuse, "boundary": boundary})
    assert list(pylons["level"]) == [5, 2, 2, 1, 1]
    assert list(pylons["note"].str.contains("outside the layers' coverage")) == [False, True, True, True, True]


def test_without_layers_the_reference_level_holds_unless_the_register_says_otherwise(shop):
    shop.line(3, level=["", "4", ""])
    pylons = shop.sites()
    assert list(pylons["level"]) == [2, 4, 2]
    assert list(pylons["note"].str.contains("no layers given")) == [True, False, True]


def test_a_registers_lax_level_stands_with_a_note(shop):
    shop.line(3, level=5)
    pylons = levels(shop, "roads", highway="motorway")
    assert list(pylons["level"]) == [5, 5, 5]
    assert "the layers call for level 2: motorway" in pylons.at["P1", "note"]


def people(shop, values, unit="per_cell", raster=None, **options):
    """Cells of a hectare. P0, P1 and P2 stand in row 10, in the middle of columns 10, 13 and 16."""
    source = shop.raster("people.tif", values, **raster or {})
    return shop.sites(layers={"landuse": shop.forest(), "population": {"source": source, "unit": unit, **options}})


@pytest.mark.parametrize(
    ("value", "unit", "level"),
    [(1.4, "per_cell", 5), (1.5, "per_cell", 4), (50, "per_cell", 2), (1000, "per_km2", 3), (15000, "per_km2", 1)],
)
def test_the_densest_cell_in_the_zone_sets_the_level(shop, value, unit, level):
    values = np.zeros((21, 30))
    values[10, 15], values[9, 10] = value, 1e5  # the second is 50 m from P0, which is 40 m high
    assert list(people(shop, values, unit)["level"]) == [5, level, level]


def test_cells_in_degrees_have_their_true_area(shop):
    pylons = people(shop, np.full((40, 40), 100), raster={"cell": 0.01, "corner": (8.8, 51.205), "crs": "EPSG:4326"})
    assert list(pylons["people_per_km2"]) == pytest.approx([100 / (1.11248 * 0.70198)] * 3, rel=2e-3)


def test_population_that_is_not_known_never_looks_empty(shop):
    values = np.zeros((21, 17))
    values[10, 10] = -1
    shop.line(5)
    pylons = people(shop, values, raster={"nodata": -1})
    assert list(pylons["unassessed"]) == [True, False, False, False, False]
    assert "people.tif has no data here" in pylons.at["P0", "note"]
    assert list(pylons["level"][1:]) == [2, 2, 2, 2]
    assert list(people(shop, values, raster={"nodata": -1}, nodata_is_empty=True)["level"]) == [5, 5, 2, 2, 2]


@pytest.mark.parametrize(("unit", "value"), [("per_cell", 80), ("per_km2", 2000)])
def test_population_can_be_polygons(shop, unit, value):
    source = shop.layer("census.gpkg", [box(-2000, -2000, 400, 2000), box(600, -100, 800, 100)], population=[0, value])
    pylons = shop.sites(layers={"population": {"source": source, "unit": unit}})
    assert list(pylons["level"]) == [5, 3, 3]
    assert pylons.at["P2", "people_per_km2"] == pytest.approx(2000, abs=1)


def test_a_feature_whose_place_is_lost_is_refused_and_one_without_a_place_is_a_warning(shop):
    feature = '{"type": "Feature", "properties": {"highway": "motorway"}, "geometry": %s}'
    line = '{"type": "LineString", "coordinates": [[%s, 50.9], [9.1, 51.1]]}'

    def roads(geometry):
        text = f'{{"type": "FeatureCollection", "features": [{feature % (line % 9)}, {feature % geometry}]}}'
        return {"roads": shop.write("roads.geojson", text)}

    assert "feature 1: has a coordinate that is not a number" in shop.refusal(layers=roads(line % "NaN"))
    shop.sites(layers=roads("null"))
    assert "features without a readable geometry are left out: 1" in shop.warnings


@pytest.mark.parametrize(("mark", "level", "flagged"), [("oui", 2, False), ("nein", 3, False), ("partly", 2, True)])
def test_a_high_speed_mark_that_cannot_be_read_never_lowers_a_level(shop, mark, level, flagged):
    pylon = levels(shop, "rail", railway="rail", highspeed=mark).loc["P1"]
    assert (pylon["level"], "unknown_class" in pylon["flags"]) == (level, flagged)
