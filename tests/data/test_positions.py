"""Positions as registers give them."""

import geopandas as gpd
import pytest
from pyproj import Transformer
from shapely import LineString, Point

from tests.support.result_shop import said
from tests.support.workshop import steps_until

PLACES = [(11.2, 51.0), (11.9, 51.0), (12.4, 51.0)]


def read(shop, text, **keys):
    shop.write("pylons.csv", text)
    return shop.register_as_read(pylons={"defaults": {"built": 1970}} | keys)


def in_zones(codes, zones):
    rows = [
        Transformer.from_crs(4326, code, always_xy=True).transform(*at) for code, at in zip(codes, PLACES, strict=True)
    ]
    return "".join(f"P{i},{x:.2f},{y:.2f},{zone}\n" for i, ((x, y), zone) in enumerate(zip(rows, zones, strict=True)))


@pytest.mark.parametrize(
    ("codes", "header", "zones", "crs"),
    [
        ((25832, 25832, 25833), "UTM-Zone", ("32U", "32U", "33U"), "EPSG:25832"),
        ((25832, 25832, 25833), "zone", (32, 32, 33), "EPSG:25833"),
        ((25832, 25832, 25833), "Koordinatensystem", ("UTM32", "UTM32", "ETRS89/UTM33N"), "EPSG:25832"),
        ((25832, 25832, 25832), "CRS", ["ETRS89"] * 3, "EPSG:25832"),
        ((4647, 4647, 5650), "remark", "abc", "EPSG:4647"),
        ((31467, 31468, 31468), "zone", (1, 2, 4), "EPSG:31468"),
        ((25832, 25832, 31468), "EPSG", (25832, 25832, "EPSG:31468"), None),
    ],
)
def test_a_register_in_two_zones_is_read_by_a_column_or_by_the_first_digits(shop, codes, header, zones, crs):
    pylons = read(shop, f"id,x,y,{header}\n{in_zones(codes, zones)}", crs=crs)
    assert pylons[["lon", "lat"]].to_numpy().tolist() == [pytest.approx(own, abs=2e-5) for own in PLACES]


def test_init_takes_the_system_from_a_column_of_zones(shop):
    shop.write("own.csv", f"id,x,y,zone\n{in_zones((25833, 25833, 25832), (33, 33, 32))}")
    said("init", shop.folder / "own.csv", "--out", shop.folder / "new.toml")
    assert list(steps_until(shop.folder / "new.toml")["lon"]) == pytest.approx([11.2, 11.9, 12.4], abs=1e-5)


def test_every_position_is_held_to_the_area_of_its_system(shop):
    rows = "id,x,y\nA,400000,300000\nB,410000,300000\nC,950000,300000\nD,1900000,300000\n"
    pylons = read(shop, rows, crs="EPSG:27700")
    assert list(pylons["flags"].str.extract("(outside_area|no_position)")[0].fillna("")) == [
        "",
        "",
        "outside_area",
        "no_position",
    ]
    assert "row 4: lies at longitude 6.0" in shop.warnings


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Longitude (°W),Latitude (°S)", "43.5125,19.255"),
        ("Longitude West,Lat S", "43.5125,19.255"),
        ("lon_w,lat_s", "-43.5125,-19.255"),
        ("lon,E/W,lat,N/S", "43.5125,W,19.255,S"),
        ("lon,lat", "43 30 45 W,19 15 18 S"),
        ("lon,lat", "-43 30.75,-19 15.3"),
        ("lon,lat", "W43:30:45.0,S19:15:18.0"),
        ("lon,lat", "43d30m45sW,19-15-18S"),
        ("lon (W),lat (S)", "43 30 45,19 15 18"),
        ("lon,lat", "04330.75W,1915.30S"),
        ("lon (DMS),lat (DMS)", "-433045,-191518"),
    ],
)
def test_hemispheres_and_minutes_however_they_are_written(shop, header, row):
    assert list(read(shop, f"id,{header}\nA,{row}\n").loc["A", ["lon", "lat"]]) == pytest.approx([-43.5125, -19.255])


@pytest.mark.parametrize("header", ["Longitude (E/W)", "Longitude (W negative)", "lon (+E -W)"])
def test_a_header_that_only_explains_the_sign_leaves_it(shop, header):
    assert list(read(shop, f"id,{header},lat\nA,1.5,52\nB,-1.5,52\n")["lon"]) == [1.5, -1.5]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("id,lon,lat\nA,82356,511123\n", "(DMS)"), ("id,Longitude (O),lat\nA,4.1,48.2\n", "Write E or W")],
)
def test_angles_that_can_be_read_two_ways_are_refused(shop, text, cause):
    shop.write("pylons.csv", text)
    assert cause in shop.refusal(pylons={"defaults": {"built": 1970}})


@pytest.mark.parametrize("form", ["waypoints", "route"])
def test_a_gpx_file_is_a_register_with_its_route(shop, form):
    def points(tag):
        return "".join(
            f'<{tag} lat="{51 + 0.0027 * i}" lon="9"><name>{name}</name></{tag}>' for i, name in enumerate("BCA")
        )

    body = f"{points('wpt')}<trk><name>L</name><trkseg>{points('trkpt')}</trkseg></trk>"
    body = body if form == "waypoints" else f"<rte><name>L</name>{points('rtept')}</rte>"
    shop.write("field.gpx", f'<?xml version="1.0"?><gpx version="1.1" creator="a device">{body}</gpx>')
    said("init", shop.folder / "field.gpx", "--out", shop.folder / "new.toml")
    pylons = steps_until(shop.folder / "new.toml")
    assert list(pylons["wind_span_m"]) == pytest.approx([150, 150, 300], abs=1) and set(pylons["line"]) == {"L"}


def test_lines_among_the_points_are_routes_only_if_the_pylons_stand_on_them(shop):
    points = [Point(300 * i, 0) for i in range(3)]
    for line, ids in (([(0, 0), (600, 0)], "BCA"), ([(0, 900), (600, 900)], "123")):
        frame = {"id": [*ids, None], "line": "L", "built": 1970}
        gpd.GeoDataFrame(frame, geometry=[*points, LineString(line)], crs=shop.local).to_crs(4326).to_file(
            shop.folder / "own.geojson"
        )
        pylons = shop.sites(pylons={"source": "own.geojson"})
        assert (
            list(pylons.loc[list(ids), "wind_span_m"]) == pytest.approx([150, 300, 150], abs=0.1) and len(pylons) == 3
        )


def test_degrees_in_a_declared_system_go_before_columns_that_only_sound_like_eastings(shop):
    shop.line(3, Este=500_000, Norte=5_650_000)
    assert shop.register_as_read(pylons={"crs": "EPSG:4326"}).at["P0", "lon"] == pytest.approx(9.0)
