"""The ground that layers really map, and how pylons beyond it are listed."""

import numpy as np
import pytest
from shapely import LineString, Point, box

from tests.support.result_shop import said
from tests.support.workshop import flagged


def villages(shop, *boxes):
    """Sheds at about every 300 m of these boxes."""
    grids = (
        np.meshgrid(np.arange(west, east, 300), np.arange(south, north, 300)) for west, south, east, north in boxes
    )
    sheds = [Point(own) for grid in grids for own in np.reshape(grid, (2, -1)).T]
    return shop.layer("sheds.gpkg", sheds)


def test_the_empty_corner_of_a_bounding_box_is_unmapped_and_a_hole_in_the_map_is_not(shop):
    """The map has the shape of an L with a hole of 2 km, and a road runs from it through the empty corner."""
    sheds = villages(
        shop, (0, 0, 3000, 12000), (3000, 0, 12000, 1000), (3000, 3000, 12000, 4000), (5000, 1000, 12000, 3000)
    )
    road = shop.layer("road.gpkg", [LineString([(8000, 3000), (8000, 11000)])], highway="track")
    shop.pylons([(1350, 6150), (4000, 2000), (9000, 9000), (8100, 9000), (11000, 4400)], height_m=10)
    pylons = shop.sites(layers={"buildings": sheds, "roads": road})
    assert flagged(pylons, "unmapped") == flagged(pylons, "map_this") == ["P2", "P3", "P4"]
    assert list(pylons["level"][1:]) == [5, 2, 2, 2]
    boundary = shop.layer("boundary.gpkg", [box(0, 0, 12000, 12000)])
    assert not flagged(shop.sites(layers={"buildings": sheds, "roads": road, "boundary": boundary}), "unmapped")


def test_between_two_patches_of_few_features_the_ground_is_unmapped_from_the_span_that_leaves_them(shop):
    patches = [box(-3000, -3000, 1000, 3000), box(9000, -3000, 12000, 3000)]
    shop.line(10, function="suspension")
    pylons = shop.sites(layers={"landuse": shop.layer("land.gpkg", patches, landuse="forest")})
    assert flagged(pylons, "unmapped") == ["P6", "P7", "P8", "P9"]  # P7 is the first beyond 1 km


@pytest.fixture
def partly_mapped(shop):
    """P0 to P3 stand in a forest. P6 stands off the map, but under a motorway; and P4 and P5 nothing is known of."""
    shop.pylons([(x, 0) for x in (0, 1000, 2000, 3000, 20000, 21000, 22000)], gust_mean_ms=[28, 29, 30, 31, 27, 26, 25])
    road = shop.layer("road.gpkg", [LineString([(22000, -10), (22000, 10)])], highway="motorway")
    boundary = shop.layer("boundary.gpkg", [box(-3000, -3000, 6000, 3000)])
    return shop.project(layers={"landuse": shop.forest(), "roads": road, "boundary": boundary})


def test_the_summary_lists_those_to_be_mapped_apart(partly_mapped, shop):
    printed = said("run", partly_mapped, "--direct", "--out", shop.out)
    table, _, apart = printed.partition("level set by")[2].partition("Map these: 2 pylons")
    assert [own for own in ("P0", "P3", "P4", "P5", "P6") if own in table] == ["P0", "P3", "P6"] and "P4" in apart
    assert "P4" in said("list", shop.out, "--flag", "map_this")


def test_the_page_lists_them_after_the_others_and_by_themselves(partly_mapped, shop, browser):
    said("run", partly_mapped, "--direct", "--out", shop.out)
    page = browser.new_page()
    page.goto((shop.out / "report.html").as_uri())
    ids = page.locator("tbody td button")
    ids.first.wait_for()
    assert ids.all_inner_texts()[-2:] == ["P4", "P5"] and page.locator("tbody tr td").first.inner_text() != "1"
    page.get_by_role("button", name="Map these (2)").click()
    assert ids.all_inner_texts() == ["P4", "P5"]
    page.close()


def test_ties_go_to_the_longer_span_and_the_taller_pylon_before_the_id(shop):
    shop.pylons([(x, 0) for x in (0, 9000, 18000, 27000)], wind_span_m=[300, 300, 400, 300], height_m=[30, 38, 30, 30])
    pylons = shop.assessed()
    assert pylons["shortfall"].nunique() == 1 and list(pylons["rank"]) == [3, 2, 1, 4]
