"""Registers in several forms, bad rows, and unusable files."""

import geopandas as gpd
import pandas as pd
import pytest

from tests.support.workshop import DIAGONALS_BETA

CLEAN = "id,lon,lat,type,built,gust_mean_ms,owner\n007,9.5,51.25,T,2026,23.32,Süd\n010,9.75,51.5,T,2026,23.32,Nord\n"


def check_clean(pylons):
    assert list(pylons["id"]) == ["007", "010"]
    assert list(pylons["owner"]) == ["Süd", "Nord"]
    assert list(pylons.to_crs(4326).geometry.x) == pytest.approx([9.5, 9.75])
    assert list(pylons["beta"]) == pytest.approx([DIAGONALS_BETA] * 2, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        ("Pylons 2026;;\n\n" + CLEAN.replace(",", ";").replace(".", ",") + ";;;;;;\n", "cp1252"),
        (CLEAN.replace("id,lon,lat", " ID , Longitude,LATITUDE").replace(",T,", ", t ,").replace("\n", ",\r"), "utf-8"),
        (CLEAN.replace("2026", "2026-01-01", 1).replace(",2026,", ",2026.0,"), "utf-8"),
    ],
)
def test_a_text_register_reads_the_same_however_it_was_saved(shop, text, encoding):
    shop.write("pylons.csv", text, encoding)
    pylons = shop.register_as_read()
    expected = {
        "id": ["007", "010"],
        "lon": [9.5, 9.75],
        "type": ["T"] * 2,
        "built": [2026] * 2,
        "gust_mean_ms": [23.32] * 2,
    }
    assert pylons[list(expected)].to_dict("list") == expected
    if encoding == "cp1252":
        check_clean(shop.run())


@pytest.mark.parametrize("name", ["p.gpkg", "p.shp", "p.geojson", "p.fgb", "p.parquet"])
def test_a_vector_register_reads_the_same_in_any_format(shop, name):
    columns = {"id": ["007", "010"], "type": "T", "built": 2026, "owner": ["Süd", "Nord"]}
    frame = gpd.GeoDataFrame(
        columns, geometry=gpd.points_from_xy([9.5, 9.75], [51.25, 51.5], z=[5, 5]), crs=4326
    ).to_crs(25832)
    (frame.to_parquet if name.endswith("parquet") else frame.to_file)(shop.folder / name)
    pylons = shop.run(pylons={"source": name})
    check_clean(pylons)
    assert pylons.crs == "EPSG:25832"


def test_an_openstreetmap_file_brings_towers_routes_and_surroundings(shop):
    tower = '<node id="{}" lon="{}" lat="51"><tag k="power" v="tower"/>{}</node>'
    shop.write(
        "map.osm",
        '<?xml version="1.0"?><osm version="0.6">'
        + tower.format(3, 9.008, '<tag k="height" v="33 m"/><tag k="start_date" v="1971"/>')
        + tower.format(1, 9.0, '<tag k="height" v="tall"/>')
        + tower.format(2, 9.004, '<tag k="tower:type" v="anchor"/>')
        + '<node id="4" lon="9.006" lat="50.99"/><node id="5" lon="9.006" lat="51.01"/>'
        + '<node id="6" lon="8.9" lat="50.9"/><node id="7" lon="9.1" lat="50.9"/>'
        + '<node id="8" lon="9.0001" lat="51"><tag k="railway" v="signal"/></node>'
        + '<way id="1"><nd ref="1"/><nd ref="2"/><nd ref="3"/><tag k="power" v="line"/><tag k="ref" v="42"/></way>'
        + '<way id="2"><nd ref="4"/><nd ref="5"/><tag k="highway" v="motorway"/></way>'
        + '<way id="3"><nd ref="6"/><nd ref="7"/><tag k="highway" v="track"/></way></osm>',
    )
    pylons = shop.run(pylons={"source": "map.osm", "defaults": {"type": "T", "built": 1965}}, layers={"osm": "map.osm"})
    assert list(pylons["line"]) == ["42"] * 3
    assert list(pylons["level"]) == [5, 2, 2]
    assert list(pylons["height_m"]) == [40, 40, 33]
    assert list(pylons["built"]) == [1965, 1965, 1971]
    assert pylons.at["2", "function"] == "tension"
    assert pylons.at["2", "level_reason"] == "motorway (highway=motorway, way 2 in map.osm)"
    assert pylons.at["2", "wind_span_m"] == pytest.approx(280.8, abs=0.1)


def test_columns_can_be_named_and_defaults_are_noted(shop):
    shop.write("pylons.csv", "Mast,lon,lat,Jahr,level\nA,9,51,1970,380\nB,9.1,51,,110\n")
    pylons = shop.run(
        pylons={"columns": {"id": "Mast", "built": "Jahr", "level": ""}, "defaults": {"built": 1965, "type": "T"}}
    )
    assert list(pylons["built"]) == [1970, 1965]
    assert list(pylons["note"].str.contains("built 1965 is the project's default")) == [False, True]
    assert list(pylons["input_level"]) == [380, 110]


BAD_CELLS = [
    ("built", "unknown", 'built "unknown" is not a year'),
    ("built", "", "no year built"),
    ("built", "2062", "is after the assessment year"),
    ("built", "65", "is too early"),
    ("recoated", "1950", "is before built"),
    ("type", "T9", 'type "T9" is not among'),
    ("lon", "", "no position"),
    ("lat", "north", 'lat "north" is not a number'),
    ("lat", "510", "is outside the area"),
    ("level", "7", "is not a reliability level"),
    ("function", "pole", "is neither suspension nor tension"),
    ("height_m", "-4", "is outside 1 to 400"),
    ("gust_mean_ms", "inf", "is not a number"),
    ("gust_mean_ms", "2.4", "is outside 8 to 60"),
    ("corrosivity", "high", 'corrosivity "high" is not one of'),
    ("measured_loss_mm", "0.4", "needs the year"),
    ("id", "", "no id"),
]


@pytest.mark.parametrize(("column", "cell", "reason"), BAD_CELLS)
def test_a_bad_row_makes_that_pylon_unassessed_with_the_reason(shop, column, cell, reason):
    register = shop.register.astype(object)
    register.loc[1, column] = cell
    register.to_csv(shop.folder / "pylons.csv", index=False)
    pylons = shop.sites() if column == "corrosivity" else shop.register_as_read()
    bad = pylons[pylons["unassessed"]]
    assert (len(pylons), len(bad)) == (3, 1)
    assert reason in bad["note"].iat[0]


def test_an_unassessed_pylon_stays_in_the_results_without_a_rank_or_a_figure(shop):
    register = pd.DataFrame(
        {"id": [f"P{i}" for i in range(len(BAD_CELLS) + 2)], "lon": 9.0, "type": "T", "built": 2026}
    )
    register = register.assign(lat=51 + register.index / 100).astype(object)
    for row, (column, cell, _) in enumerate(BAD_CELLS):
        register.loc[row, column] = cell
    register.to_csv(shop.folder / "pylons.csv", index=False)
    pylons = shop.run()
    bad = pylons[pylons["priority"] == "unassessed"]
    assert (len(pylons), len(bad)) == (len(register), len(BAD_CELLS))
    assert [reason for _, _, reason in BAD_CELLS if not bad["note"].str.contains(reason, regex=False).any()] == []
    assert bad[["rank", "beta", "pf", "beta_code", "shortfall", "year_due"]].isna().all(axis=None)
    assert sorted(pylons["rank"].dropna()) == [1, 2]


def test_duplicate_ids_and_ragged_rows_stay_as_unassessed_rows(shop):
    shop.write("pylons.csv", "id,lon,lat,built\nA,9,51,2000\nA,9.1,51,2000\nB,9,2,51,2000\nC,9.3,51,2000\n")
    notes = shop.register_as_read().query("unassessed")["note"]
    assert [note.split(";")[0] for note in notes] == [
        "duplicate id",
        "duplicate id",
        "the row has 5 cells, the header 4",
    ]


@pytest.mark.parametrize(
    ("text", "crs", "message"),
    [
        ("", None, "the file is empty"),
        ("id,lon,lat,built\n", None, "has no pylons"),
        ("key,lon,lat,built\nA,9,51,1970", None, 'no column "id"'),
        ("id,lon,lat\nA,9,51", None, 'no column "built"'),
        ("id,built\nA,1970", None, "no positions"),
        ("id,lon,lat,built,BUILT\nA,9,51,1970,1971", None, '2 columns are named "built"'),
        ("id,x,y,built\nA,458377,5671215,1970", None, "x and y need a reference system"),
        ("id,x,y,built\nA,5671215,458377,1970", "EPSG:25832", "x and y are swapped"),
        ("id,x,y,built\nA,32458377,5671215,1970", "EPSG:25832", "zone prefix 32"),
        ("id,x,y,built\nA,9,51,1970", "EPSG:32632", "look like degrees"),
        (
            "id,lon,lat,built,gust_mean_ms\nA,9,51,1970,76\nB,9,52,1970,97",
            None,
            'column "gust_mean_ms": values run from 76 to 97',
        ),
        ('id,lon,lat,built\n"A,9,51,1970\nB,9,52,1970\nC,9,53,1970', None, "row 2: a quotation mark is not closed"),
        ("id,lon,lat,built\nA,9,51,soon", None, 'row 2 (id A): built "soon" is not a year'),
        ("id,lon,lat,built\nA,,,1970", None, "none of its pylons can be assessed"),
    ],
)
def test_an_unusable_register_is_refused_by_file_place_and_cause(shop, text, crs, message):
    refusal = shop.refusal(pylons={"source": shop.write("pylons.csv", text), "crs": crs})
    assert "pylons.csv" in refusal
    assert message in refusal


def test_a_file_that_is_not_what_its_name_says_is_refused(shop):
    for name in ("p.gpkg", "p.osm.pbf", "p.parquet"):
        assert f"{name}: cannot be read" in shop.refusal(pylons={"source": shop.write(name, "no such thing")})


def test_columns_named_like_results_keep_their_values_under_another_name(shop):
    own = {
        "fid": [7, 7, 9],
        "Rank": ["a", "b", "c"],
        "beta": [1.5, 2.5, 3.5],
        "input_beta": ["01", "02", "03"],
        "geom": "x",
        "note": "=1+1",
    }
    shop.line(3, **own)
    pylons = shop.run()
    for new, old in {
        "input_fid": "fid",
        "input_Rank": "Rank",
        "input_input_beta": "beta",
        "input_beta": "input_beta",
    }.items():
        assert list(pylons[new]) == own[old]
    assert (pylons.at["P0", "input_geom"], pylons.at["P0", "input_note"]) == ("x", "=1+1")
    assert sorted(pylons["rank"]) == [1, 2, 3]
    assert shop.record["renamed_columns"]["fid"] == "input_fid"


def test_a_geopackages_own_fid_and_odd_column_types_are_kept(shop):
    columns = {
        "fid": [40, 50],
        "id": [1, 2],
        "built": 2000,
        "seen": pd.to_datetime(["2020-05-01", None]),
        "ok": [True, False],
    }
    gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy([9, 9.1], [51, 51]), crs=4326).to_file(shop.folder / "p.gpkg")
    pylons = shop.run(pylons={"source": "p.gpkg"})
    assert pylons[["id", "input_fid", "ok"]].to_numpy().tolist() == [["1", 40, True], ["2", 50, False]]
    assert pylons.at["1", "seen"].year == 2020
