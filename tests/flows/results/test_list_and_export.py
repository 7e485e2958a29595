import json
import sys

import geopandas as gpd
import openpyxl
import pandas as pd
import pytest

from tests.support.editing import edit
from tests.support.result_shop import FORMULA, SCRIPT, printed, pylonrisk, refused, said
from tests.support.workshop import Workshop, read_layer

FILTERS = {
    "--min-shortfall 0.2": "shortfall >= 0.2",
    "--min-shortfall 0 --line L1 --due-before 2035": "shortfall >= 0 and line == 'L1' and year_due < 2035",
    "--due-before 2040 --level 1 --level 2": "year_due < 2040 and level in (1, 2)",
    "--priority due --priority unassessed": "priority in ('due', 'unassessed')",
    "--evidence lattice": "evidence == 'lattice'",
    "--flag screened --flag bad_value": "evidence == 'screening' or priority == 'unassessed'",
}


@pytest.mark.parametrize("filters", FILTERS)
def test_list_prints_the_pylons_that_pass_in_rank_order(mixed, filters):
    expected = read_layer(mixed).query(FILTERS[filters])
    rows = json.loads(pylonrisk("list", mixed, *filters.split(), "--format", "json").stdout)
    assert [row["id"] for row in rows] == list(expected["id"]) != []
    assert list(printed("list", mixed, *filters.split())["beta"]) == pytest.approx(list(expected["beta"]), nan_ok=True)
    assert len(pylonrisk("list", mixed, *filters.split()).stdout.splitlines()) == len(expected) + 1


def test_a_filter_tells_of_what_it_cannot_judge_and_refuses_what_the_results_lack(mixed):
    assert "1 unassessed pylons are left out" in said("list", mixed, "--min-shortfall", 0)
    assert "looks no further than 2056" in said("list", mixed, "--due-before", 2100)
    assert 'no "l1". Known: L1' in refused("list", mixed, "--line", "l1")
    assert 'no "9"' in refused("list", mixed, "--level", 9)
    assert 'Did you mean "no_spans"?' in refused("list", mixed, "--flag", "no_span")
    assert "0 of 60 pylons pass" in said("list", mixed, "--flag", "no_spans")
    assert "must be a number" in refused("list", mixed, "--min-shortfall", "nan")


@pytest.mark.parametrize("kind", ["xlsx", "csv", "geojson", "parquet", "shp"])
def test_an_export_has_the_filtered_pylons_and_their_places(mixed, tmp_path, kind):
    path, expected = tmp_path / f"priority.{kind}", read_layer(mixed).query("line == 'L1'")
    said("export", mixed, "--format", kind, "--line", "L1", "--out", tmp_path)
    read = {"xlsx": pd.read_excel, "csv": pd.read_csv, "parquet": gpd.read_parquet}.get(kind, gpd.read_file)
    table = read(path)
    assert list(table["id"]) == list(expected["id"].replace(FORMULA, "'" * (kind == "csv") + FORMULA))
    assert list(table["shortfall"]) == pytest.approx(list(expected["shortfall"]), nan_ok=True)
    east = table["lon"] if kind in ("xlsx", "csv") else table.geometry.x
    assert list(east) == pytest.approx(list(expected.geometry.x))
    said("export", mixed, "--min-shortfall", 99, "--out", path)
    assert len(read(path)) == 0


def test_geojson_is_in_degrees_whatever_the_register_is_in(shop):
    shop.pylons([(0, 0)], crs="EPSG:25832")
    shop.run()
    said("export", shop.out, "--format", "geojson")
    (feature,) = json.loads((shop.out / "priority.geojson").read_text())["features"]
    assert feature["geometry"]["coordinates"] == pytest.approx([9, 51])


def test_the_workbook_is_ready_for_a_meeting_and_has_no_formula(mixed, tmp_path):
    said("export", mixed, "--out", tmp_path / "meeting.xlsx")
    book = openpyxl.load_workbook(tmp_path / "meeting.xlsx")
    sheet = book["Pylons"]
    columns = {cells[0].value: cells[1:] for cells in sheet.iter_cols()}
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("B2", sheet.dimensions)
    formats = [columns[name][0].number_format for name in ("beta", "pf", "shortfall", "year_due")]
    assert formats == ["0.00", "0.0E+00", "+0.00;-0.00;0.00", "General"]
    assert {SCRIPT, FORMULA} < {cell.value for cell in columns["id"]}
    assert {cell.data_type for own in book for row in own for cell in row} == {"s", "n"}
    assert ("zinc_um", 40, "Bilionis et al.") in [row[:3] for row in book["Assumptions"].values]
    assert ("Unassessed in the network", 1) in list(book["Summary"].values)


def test_a_shapefile_says_what_it_has_lost(mixed, tmp_path):
    assert "remark (30 pylons)" in said("export", mixed, "--out", tmp_path / "a.shp")
    key, layer = pd.read_csv(tmp_path / "a-columns.csv"), gpd.read_file(tmp_path / "a.shp")
    assert dict(zip(key["field"], key["column"], strict=True))["beta_req"] == "beta_required"
    assert list(layer.columns[:-1]) == list(key["field"])
    assert set(layer["remark"]) == {"@SUM(1)", "ü" * 125 + "…"}


def test_an_export_never_replaces_the_register(shop):
    shop.run()
    before = (shop.folder / "pylons.csv").read_bytes()
    assert "is an input of the run" in refused("export", shop.out, "--out", shop.folder / "pylons.csv")
    assert "should end in .csv" in refused("export", shop.out, "--format", "csv", "--out", shop.folder / "a.xlsx")
    assert (shop.folder / "pylons.csv").read_bytes() == before


@pytest.mark.slow
def test_the_commands_work_on_a_moved_folder_without_prefect(own_results, tmp_path, monkeypatch):
    footprint = tmp_path / Workshop(tmp_path).raster("gusts.tif", [[40]], cell=20_000, corner=(-9000, 9000))
    rest = {
        "list": [],
        "export": [],
        "explain": ["P2", "--html"],
        "diff": [str(own_results)],
        "plan": ["--budget", "1e5", "--line", "L1", "--time-limit", 1],
        "inspect": [],
        "storm": [str(footprint)],
    }
    for name in [name for name in sys.modules if name.partition(".")[0] == "prefect"] or ["prefect"]:
        monkeypatch.setitem(sys.modules, name, None)  # so that importing it fails
    for name, arguments in rest.items():
        said(name, own_results, *arguments)
    written = ["priority.xlsx", "explain-P2.html", "plan.csv", "inspections.csv", "storm.csv"]
    assert [name for name in written if not (own_results / name).exists()] == []


def test_reading_leaves_no_file_behind(shop):
    shop.run()
    (shop.out / "priority.gpkg.aux.xml").unlink(missing_ok=True)
    said("list", shop.out)
    assert {path.name for path in shop.out.iterdir()} == {"priority.gpkg", "run.json", "report.html", "basis.zip"}


def test_results_without_a_basis_are_listed_and_say_what_the_rest_needs(own_results):
    (own_results / "basis.zip").unlink()
    assert len(printed("list", own_results)) == 60
    assert "no basis.zip" in said("explain", own_results, "P2")
    assert "has no basis.zip" in refused("plan", own_results, "--budget", 1)


DAMAGES = {
    "has no run.json": lambda folder: (folder / "run.json").unlink(),
    "run.json: is damaged": lambda folder: (folder / "run.json").write_text("{"),
    "from a later pylonrisk": lambda folder: (folder / "run.json").write_text('{"format_version": 99}'),
    "priority.gpkg: cannot be read": lambda folder: (folder / "priority.gpkg").write_text("x"),
    "basis.zip: ": lambda folder: (folder / "basis.zip").write_text("x"),
    "59 pylons of the run's 60": lambda folder: edit(folder, "DELETE FROM pylons WHERE id = 'P3'"),
    "ids have been edited": lambda folder: edit(folder, "UPDATE pylons SET id = 'Q' WHERE id = 'P3'"),
}


@pytest.mark.parametrize("words", DAMAGES)
def test_damaged_results_are_refused_with_the_cause(own_results, words):
    DAMAGES[words](own_results)
    assert words in refused("explain", own_results, "P2")


@pytest.mark.parametrize("name", ["basis.zip", "priority.gpkg"])
def test_files_of_two_runs_are_not_mixed(own_results, shop, name):
    shop.run()
    (shop.out / name).replace(own_results / name)
    assert f"{name} and run.json are from different runs" in refused("inspect", own_results)
