"""pylonrisk init"""

import tomllib
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import LineString, box

from data.errors import InputError
from data.project.settings import read_settings
from flows.init.project import Answers, write_project
from flows.pipeline import run_steps
from flows.tower.generate import write_model
from tests.support.result_shop import said
from tests.support.tower_shop import SMALL, model_files
from tests.support.weather import maxima, station
from tests.support.workshop import DIAGONALS, DIAGONALS_BETA, read_layer


def pylons_of(project):
    return run_steps(read_settings(project), project.parent / "results").pylons.set_index("id").sort_index()


def init(folder, *files, assessed=True, **answers):
    """The project file that is written, and the pylons of its run."""
    path = write_project([folder / name for name in files], folder, Answers(**answers)).project
    return tomllib.loads(path.read_text("utf-8")), pylons_of(path) if assessed else None


@pytest.mark.slow
def test_an_extract_and_a_wind_zone_give_a_first_ranking(shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "130 of 130 pylons can be assessed" in said("init", shared / "data/osm/bayreuth.osm.pbf", "--wind-zone", "1")
    assert "these are guesses: pylons.defaults.built" in said("run", "project.toml", "--direct")
    pylons = read_layer(tmp_path / "results")
    assert set(pylons["evidence"]) == {"generic"} and pylons["level"].nunique() > 1
    assert (pylons["height_m"] == 30).all() and pylons["generic_tower"].str.startswith("110 kV double circuit").all()
    assert pylons["gust_mean_ms"].to_numpy() == pytest.approx(23.36, abs=0.01)
    assert pylons["flags"].str.contains("guessed").all()


@pytest.mark.parametrize("name", ["german-excel.csv", "shapefile.zip", "utf16.txt", "workbook.xlsx"])
@pytest.mark.slow
def test_the_acceptance_registers_give_the_levels_of_the_hand_written_project(shared, tmp_path, name):
    line = shared / "cases/line"
    _, pylons = init(tmp_path, shared / "cases/registers" / name, line / "layers", line / "types")
    written = pd.read_csv(line / "expected.csv").sort_values("id")
    assert list(pylons["level"]) == list(written["level"])
    assert set(pylons["evidence"]) == {"members"}


def test_what_is_not_known_is_guessed_on_the_safe_side_and_every_result_says_so(shop):
    shop.line(3, built=None, type=None)
    project, pylons = init(shop.folder, "pylons.csv")
    assert project["project"]["guessed"] == ["pylons.defaults.built", "climate.gust.wind_zone"]
    assert project["climate"]["gust"]["wind_zone"] == "4"
    assert pylons["flags"].str.contains("guessed").all()


def test_answers_leave_nothing_to_guess(shop):
    shop.pylons([(0, 0), (300, 0)], "EPSG:25832", built=None, type=None)
    project, pylons = init(shop.folder, "pylons.csv", crs="25832", built=1971, wind_zone="2")
    assert "guessed" not in project["project"]
    assert list(pylons["built"]) == [1971, 1971]


@pytest.mark.parametrize(
    ("origin", "crs", "with_layer"),
    [
        ((9, 51), 25832, False),
        ((9, 51), 4647, False),
        ((9, 51), 31467, False),
        ((14, 52), 25833, True),
        ((2, 47), 2154, False),
    ],
)
def test_a_missing_reference_system_is_guessed_from_the_numbers_and_the_other_files(shop, origin, crs, with_layer):
    shop.origin = origin
    shop.pylons([(0, 0), (300, 0)], f"EPSG:{crs}")
    project, _ = init(shop.folder, "pylons.csv", *[shop.forest()] * with_layer, assessed=False)
    assert project["pylons"]["crs"] == f"EPSG:{crs}"
    assert "pylons.crs" in project["project"]["guessed"]


def test_files_are_known_by_their_content_where_their_names_say_nothing(shop):
    across, along = [LineString([(300, -900), (300, 900)])], [LineString([(0, 0), (300, 0), (600, 0)])]
    area = [box(-3000, -3000, 3000, 3000)]
    shop.layer("a.gpkg", across, fclass=["motorway"])
    shop.layer("b.shp", across, railway=["rail"])
    shop.layer("c.geojson", along, ref=["L"])
    shop.layer("d.gpkg", area, code_18=["311"])
    shop.layer("e.gpkg", area, wind_zone=[3])
    shop.layer("f.gpkg", area, probability=[0.2], mean_mm=[8], sd_mm=[5])
    shop.layer("river.gpkg", [LineString([(150, -900), (150, 900)])], ref=["Fulda"])
    shop.raster("pop_2020.tif", np.zeros((21, 21)))
    shop.raster("dgm.tif", np.full((21, 21), 200))
    shop.write("read me.txt", "These are our files.\n")
    project, pylons = init(shop.folder, ".")
    assert project["layers"] == {
        **{"roads": "a.gpkg", "rail": "b.shp", "landuse": "d.gpkg"},
        "population": {"source": "pop_2020.tif", "unit": "per_cell"},
    }
    assert project["routes"] == {"source": "c.geojson"}
    assert project["climate"] == {"terrain": "dgm.tif", "ice": "f.gpkg", "gust": {"source": "e.gpkg"}}
    assert "leaving out river.gpkg" in project["project"]["guessed"]
    assert "motorway" in pylons.at["P1", "level_reason"]


def test_the_layers_of_one_file_each_get_their_role(shop):
    points = gpd.GeoDataFrame(
        shop.register, geometry=gpd.points_from_xy(shop.register.lon, shop.register.lat), crs=4326
    )
    points.to_file(shop.folder / "netz.gpkg", layer="Masten")
    points.head(1).to_file(shop.folder / "netz.gpkg", layer="Umspannwerke")
    roads = gpd.read_file(shop.folder / shop.layer("r.gpkg", [LineString([(300, -900), (300, 900)])], art=["motorway"]))
    roads.to_file(shop.folder / "netz.gpkg", layer="Straßen")
    project, pylons = init(shop.folder, "netz.gpkg")
    assert project["pylons"]["layer"] == "Masten"
    assert project["layers"]["roads"] == {"source": "netz.gpkg", "layer": "Straßen", "class_column": "art"}
    assert len(pylons) == 3


def test_member_tables_go_to_the_types_that_they_are_named_for_and_any_name_stays_text(shop):
    odd = 'D "alt"\\ ]\n[x'
    shop.line(3, type=["Donau 1", "Donau 12", odd])
    _, pylons = init(shop.folder, "pylons.csv", shop.write("members_donau-1.csv", DIAGONALS), wind_zone="1")
    assert list(pylons["evidence"]) == ["members", "generic", "generic"]
    assert pylons.at["P0", "beta"] == pytest.approx(DIAGONALS_BETA, abs=0.01)
    assert pylons.at["P2", "type"] == odd


def test_a_tower_model_and_curves_go_to_the_types_that_they_are_named_for(shop):
    shop.line(3, type=["A 1.5", "B", "C"])
    write_model(shop.folder / "types" / "A 1.5", model_files(SMALL))
    shop.write("types/B.csv", "median_gust_ms,dispersion\n44,0.1\n")
    project, pylons = init(shop.folder, "pylons.csv", "types", wind_zone="1")
    assert list(pylons["evidence"]) == ["lattice", "fragility", "generic"]
    assert project["types"]["A 1.5"] == {"kind": "lattice", "source": "types/A 1.5"}


def test_one_workbook_can_hold_the_register_and_the_member_table(shop):
    with pd.ExcelWriter(shop.folder / "all.xlsx") as book:
        pd.read_csv(shop.folder / "members.csv").to_excel(book, sheet_name="Stäbe", index=False)
        shop.register.to_excel(book, sheet_name="Masten", index=False)
    project, pylons = init(shop.folder, "all.xlsx", wind_zone="1")
    assert pylons.at["P0", "beta"] == pytest.approx(DIAGONALS_BETA, abs=0.01)
    assert "types.T.source" in project["project"]["guessed"]


@pytest.mark.slow
def test_a_stations_table_gives_the_gusts_and_one_too_short_leaves_them_to_a_zone(shop):
    project, pylons = init(shop.folder, "pylons.csv", station(shop, "wetter", maxima())["source"])
    assert pylons.at["P0", "gust_mean_ms"] == pytest.approx(25)
    assert project["project"]["guessed"] == ["climate.records (wetter.csv)"]
    (shop.folder / "project.toml").unlink()
    _, pylons = init(shop.folder, "pylons.csv", station(shop, "wetter", maxima(8))["source"])
    assert "wind_zone" in pylons.at["P0", "flags"].split()
    assert pylons.at["P0", "gust_mean_ms"] == pytest.approx(30 * 1.45 / 1.39661, abs=0.01)


def test_the_swiss_raster_is_taken_for_a_density(shop, shared):
    shop.origin = (8.54, 47.38)
    shop.line(3)
    project, pylons = init(shop.folder, "pylons.csv", shared / "data/population/switzerland-density.tif")
    assert project["layers"]["population"]["unit"] == "per_km2"
    assert pylons["people_per_km2"].between(1000, 8675).all()


def test_a_service_is_named_but_not_contacted(shop):
    path = write_project([shop.folder / "pylons.csv"], shop.folder / "new", Answers(weather=["dwd"])).project
    assert read_settings(path).project.climate.records == ["dwd"]
    assert [file.name for file in path.parent.iterdir()] == ["project.toml"]


def test_an_existing_project_is_never_replaced(shop):
    before = shop.project().read_bytes()
    with pytest.raises(InputError, match="never replaces a project"):
        init(shop.folder, "pylons.csv")
    assert (shop.folder / "project.toml").read_bytes() == before


@pytest.mark.parametrize(
    ("files", "answers", "cause"),
    [
        (["members.csv"], {}, "No file is a register"),
        (["pylons.csv", "gone.shp"], {}, "gone.shp: no such file"),
        (["pylons.csv"], {"wind_zone": "7"}, "--wind-zone: no zone 7"),
        (["pylons.csv"], {"crs": "UTM"}, '--crs: "UTM" is not a known reference system'),
    ],
)
def test_what_cannot_make_a_project_is_refused_and_nothing_is_written(shop, files, answers, cause):
    with pytest.raises(InputError, match=cause):
        init(shop.folder, *files, **answers)
    assert not (shop.folder / "project.toml").exists()


@pytest.mark.slow
def test_a_family_of_models_and_tables_of_equipment_and_events_are_recognised(shop):
    for height_m in (22, 28):
        write_model(shop.folder / f"T-{height_m}", model_files(replace(SMALL, height_m=height_m)))
    shop.write("antennas.csv", "id,height_m,area_m2,weight_kn\nP1,20,1,0.5\n")
    shop.write("fibre.csv", "line,below_top_m,conductor\nL,1,OPGW\n")
    shop.write("works.csv", "id,year,action\nP1,2020,replace\n")
    shop.write("found.csv", "id,date,measured_loss_mm\nP0,2021-05-03,0.4\n")
    files = "pylons.csv", "T-22", "T-28", "antennas.csv", "fibre.csv", "works.csv", "found.csv"
    written, pylons = init(shop.folder, *files)
    assert written["history"] == {"events": ["works.csv", "found.csv"]}
    assert written["types"]["T"]["source"] == ["T-22", "T-28"]
    assert written["equipment"] == {"attachments": "antennas.csv", "wires": "fibre.csv"}
    assert set(pylons["evidence"]) == {"lattice"}


def test_the_first_run_takes_the_levels_that_init_has_found(shop):
    shop.line(3)
    shop.layer("roads.gpkg", [LineString([(450, -500), (450, 500)])], highway=["motorway"])
    files = [shop.folder / name for name in ("pylons.csv", "roads.gpkg")]
    project = write_project(files, shop.folder / "new", Answers(wind_zone="2")).project
    record = run_steps(read_settings(project), shop.out).record
    assert record["chunks"]["levels"] == {"computed": 0, "reused": 1}
