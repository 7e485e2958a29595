"""Every column is used, or reported as not used."""

import io

import openpyxl
import pandas as pd
import pytest

import pylonrisk
from data.errors import InputError
from data.formats.table_files import parse_table
from data.inputs.costs import read_costs
from data.inputs.footprints import read_failures
from data.project.keys import PYLON_COLUMNS
from flows.tower.generate import write_model
from tests.support.result_shop import refused, said
from tests.support.tower_shop import SMALL, model_files
from tests.support.weather import maxima, station
from tests.support.workshop import DIAGONALS, TYPE


def uses(tables, name):
    (table,) = (own for own in tables if own["file"].endswith(name))
    return {own["column"]: (own["used_as"], own["unit"]) for own in table["columns"]}


def test_check_and_run_json_account_for_every_table_also_from_the_cache(shop):
    shop.line(3, **{"Tower height (ft)": 100, "owner": "us"})
    changes = {"layers": {"landuse": shop.forest()}, "climate": {"records": station(shop, "A", maxima(), unit="m/s")}}
    for _ in range(2):
        shop.run(**changes)
        tables = shop.record["tables"]
        assert {own["file"] for own in tables} == {"pylons.csv", "members.csv", "forest.gpkg", "A.csv"}
        assert uses(tables, "pylons.csv")["Tower height (ft)"] == ("height_m", "ft")
        assert uses(tables, "pylons.csv")["owner"] == (None, None)
        assert uses(tables, "members.csv")["n_wind_kn"] == ("n_wind_kn", "kN")
        assert uses(tables, "forest.gpkg")["class"] == ("class", None)
        assert uses(tables, "A.csv")["gust_ms"] == ("gust_ms", "m/s")
    printed = str(pylonrisk.check(shop.project(**changes)))
    assert '"Tower height (ft)" as height_m [ft]' in printed and 'not used: "owner"' in printed


@pytest.mark.parametrize(
    ("header", "cell", "name", "value"),
    [
        ("corosivity", "C5", "corrosivity", "C5"),
        ("Last painted", 2010, "recoated", 2010),
        ("DAT_LAST_COATING", "2011-05-03", "recoated", 2011),
        ("Steel loss, measured [µm]", 800, "measured_loss_mm", 0.8),
        ("VAL_ALTURA", 31.5, "height_m", 31.5),
        ("Height (m above ground)", 31.5, "height_m", 31.5),
    ],
)
def test_a_near_miss_whose_values_fit_is_read(shop, header, cell, name, value):
    shop.line(2, built=1970, inspected=2020, **{header: cell})
    assert list(shop.register_as_read()[name]) == [value] * 2


@pytest.mark.parametrize(
    ("header", "cell", "name"),
    [
        ("hieght", 30, "height_m"),
        ("Height (m a.s.l.)", 95, "height_m"),
        ("Rust depth", 0.4, "measured_loss_mm"),
        ("Steel loss (%)", 12, "measured_loss_mm"),
        ("Paint system", "alkyd", "recoated"),
        ("DES_CARACTERISTICA1", "Ancoragem", "function"),
    ],
)
def test_any_other_near_miss_gets_a_warning_with_the_entry_to_write(shop, header, cell, name):
    shop.line(2, built=1970, **{header: cell})
    assert not shop.register_as_read()["unassessed"].any()
    assert f'columns = {{ {name} = "{header}" }} under [pylons]' in shop.warnings
    shop.register_as_read(pylons={"columns": {name: ""}})
    assert header not in shop.warnings


def test_a_loss_that_is_not_read_leaves_no_pylon_ok(shop):
    shop.line(2, level=5, function="suspension", **{"Steel loss (mm)": [1.5, 0]})
    assert list(shop.assessed()["priority"]) == ["investigate", "ok"]
    assert "no column gives the year it was inspected" in shop.warnings


def test_a_column_that_gains_a_meaning_stops_no_project(shop):
    columns = {"Last painted": ["never", 2010, 2011], "terrain_category": "hilly", "zone": [1, 2, 3], "Steel loss": 900}
    shop.line(3, built=1970, **columns)
    pylons = shop.run()
    assert pylons["beta"].notna().all() and set(columns) <= set(pylons.columns)


def test_half_of_a_pair_gets_a_warning(shop):
    write_model(shop.folder / "tower", model_files(SMALL) | {"loads.csv": "node,fz_kn\nL0a,-5\n"})
    shop.line(2, type=["T", "M"], inspected=2026, humidity_percent=80)
    shop.sites(types={"M": {"kind": "lattice", "source": "tower"}})
    for words in (
        '"inspected": has no effect',
        '"humidity_percent": has no effect',
        "no dead load",
        "loads.csv: is not used",
    ):
        assert words in shop.warnings


def test_a_member_table_takes_other_names_for_its_columns_and_values(shop):
    plain = DIAGONALS.replace("_kn", "_kn,n_dead_kn").replace("95", "95,9").replace("0,80", "0,80,9")
    shop.write("members.csv", plain)
    expected = list(shop.assessed()["beta"])
    shop.write("members.csv", plain.replace("n_dead_kn", "Self weight (kN)"))
    assert list(shop.assessed()["beta"]) == expected
    shop.write("members.csv", plain.replace("n_dead_kn", "Gravity").replace("compression", "D"))
    keys = TYPE | {"values": {"mode": {"d": "compression"}}}
    assert shop.assessed(types={"T": keys})["beta"].iloc[0] > expected[0]
    assert 'columns = { n_dead_kn = "Gravity" } under [types.T]' in shop.warnings
    assert list(shop.assessed(types={"T": keys | {"columns": {"n_dead_kn": "Gravity"}}})["beta"]) == expected


def test_the_registers_values_can_be_mapped(shop):
    shop.line(3, function=["Strainer", "W-Mast", "w mast"], type="Donau", corrosivity="coast")
    values = {"function": {"W-Mast": "suspension"}, "type": {"donau": "T"}, "corrosivity": {"coast": "C5"}}
    pylons = shop.register_as_read(pylons={"values": values})
    assert list(pylons["function"]) == ["tension", "suspension", "suspension"]
    assert set(pylons["type"]) == {"T"} and set(pylons["corrosivity"]) == {"C5"}


def test_a_terrain_category_counts_without_a_terrain_model_and_an_own_scatter_stands(shop):
    shop.line(3, terrain_category=["0", "II", ""], gust_sd_ms=[4.0, None, None])
    alone = shop.sites()
    flat = shop.sites(climate={"terrain": shop.raster("dem.tif", [[100] * 50] * 50, 100, (-2000, 2500))})
    assert list(alone["gust_mean_ms"]) == pytest.approx(list(flat["gust_mean_ms"]))
    assert alone.at["P0", "gust_mean_ms"] > 1.05 * alone.at["P1", "gust_mean_ms"] == pytest.approx(1.05 * 23.32)
    assert alone.at["P0", "gust_sd_ms"] == flat.at["P0", "gust_sd_ms"] == 4.0


@pytest.mark.parametrize("name", ["recoated", "inspected"])
def test_a_default_year_passes_over_the_pylons_built_after_it(shop, name):
    shop.line(2, built=[1970, 2020])
    loss = {"measured_loss_mm": 0.2} if name == "inspected" else {}
    pylons = shop.register_as_read(pylons={"defaults": {name: 2005} | loss})
    assert list(pylons[name].fillna(0)) == [2005, 0] and not pylons["unassessed"].any()


def test_text_that_looks_like_a_number_passes_through_as_it_is(shop):
    shop.line(2, field=["12.10", "12.20"], depth=["1.5", "2.0"])
    pylons = shop.run()
    assert (list(pylons["field"]), list(pylons["depth"])) == (["12.10", "12.20"], [1.5, 2.0])


def test_a_chosen_header_takes_its_unit_from_the_row_below(shop):
    shop.write("pylons.csv", "id,lon,lat,built,H\ntext,deg,deg,year,ft\nA,9,51,1970,100\n")
    assert list(shop.register_as_read(pylons={"columns": {"height_m": "H"}})["height_m"]) == [30.48]


def table_of(text, as_workbook):
    raw = text.encode()
    if as_workbook:
        book, file = openpyxl.Workbook(), io.BytesIO()
        for line in text.splitlines():
            book.active.append([cell or None for cell in line.split(",")])
        book.save(file)
        raw = file.getvalue()
    return parse_table("pylons.csv", raw, PYLON_COLUMNS)


@pytest.mark.parametrize("as_workbook", [False, True])
@pytest.mark.parametrize(
    "header",
    [
        "id,lon,lat,height,inspected,Steel loss\nUnit,WGS 84,WGS 84,ft,year,mm",
        "id,lon,lat,height,inspected,Steel loss\ntext,degrees,degrees,in ft above ground,,(mm)",
        "id,Coordinates,,Tower height (ft),Inspection,\n,lon,lat,,year,steel loss [mm]",
        "Tower,Position,,Tower,Inspection,\nNo,Longitude,Latitude,height,date,Steel loss\n,°,°,ft,,mm",
        "id,lon,lat,height,inspected,Steel loss\n1-999,°,°,ft,YYYY,mm",
        "id,lon,lat,height (ft),inspected,Steel loss (mm)\nUnit,,,ft,year,mm",
        "A title\nid,lon,lat,height (ft),inspected,Steel loss (mm)",
    ],
)
def test_the_rows_of_a_header_are_joined(header, as_workbook):
    table = table_of(f"{header}\n1,8.4,51.2,100,2020,1.5\n2,8.5,51.2,100,2020,1.5\n", as_workbook)
    headers = table.recognise(["id", "lon", "lat", "height_m", "inspected", "measured_loss_mm"])
    assert [table.quantity(own, name)[0][0] for name, own in headers.items()] == [1, 8.4, 51.2, 30.48, 2020, 1.5]
    assert len(table) == 2


@pytest.mark.parametrize(
    ("rows", "count"),
    [
        ("Aisne,1,2.3,49.9,1970\nSomme,2,2.3,49.9,1970", 2),
        ("Aisne,1,2.3,49.9,1970\nSomme,2,2.3,49.9,", 2),
        ("Aisne,1,2.3,49.9,1970\nSomme,1,,,", 1),
        ("Aisne,1,2.3,49.9,1970\nOise,2,2.3,49.9,1970\nSomme,3,2.3,49.9,1970", 3),
        ("Aisne,1,2.3,49.9,1970\nOise,2,2.3,49.9,1970\nSomme,3,4.6,99.8,3940", 2),
        ("Aisne,P1,,,unknown\nAisne,P2,2.3,49.9,1970", 2),
    ],
)
def test_a_row_of_data_is_neither_a_total_nor_a_header(rows, count):
    assert len(table_of(f"département,id,lon,lat,built\n{rows}\n", False)) == count


def costs_in(shop, text, name="costs.csv"):
    return read_costs(shop.folder / shop.write(name, text), ["T"], [1, 2])


@pytest.mark.parametrize(("unit", "fixed"), [("€", 90), ("TEUR", 9e4), ("$'000", 9e4), ("in Mio. €", 9e7), ("M€", 9e7)])
def test_costs_are_read_in_the_unit_of_their_header(shop, unit, fixed):
    assert (
        costs_in(shop, f"action,fixed ({unit})\nreplace,90\n").figures("replace", "T", pd.Series([""]))[0, 0] == fixed
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("action,fixed [lakh]\nreplace,90\n", "no known unit of money"),
        ("action,fixed,unit\nreplace,90,k€\n", "belongs in the header"),
        ("action\tfixed\nreplace\t15.000\n", "could be thousands or decimals"),
    ],
)
def test_unclear_costs_are_refused(shop, text, cause):
    with pytest.raises(InputError, match=cause):
        costs_in(shop, text, "costs.xls")


def test_a_cost_for_each_metre_has_a_unit_of_money_too(shop):
    costs = costs_in(shop, "action,fixed [€],per m [k€/m]\nreplace,90,1.5\n")
    assert list(costs.figures("replace", "T", pd.Series([""]))[0]) == [90, 1500, 0]


def test_a_cost_for_a_line_goes_before_one_for_a_type(shop):
    rows = "action,type,line,fixed\nreplace,,,1\nreplace,T,,2\nreplace,,a,3\nreplace,T,B,4\nreplace,,B,5\noutage,,Z,6\n"
    costs, lines = (
        read_costs(shop.folder / shop.write("c.csv", rows), ["T", "U"], [], list("ABC")),
        pd.Series(list("ABC")),
    )
    assert [costs.figures("replace", kind, lines)[:, 0].tolist() for kind in "TU"] == [[3, 4, 2], [3, 5, 1]]
    assert not costs.charge("outage", lines).any() and "the run has no Z" in costs.warnings[0]


def test_a_column_of_costs_that_names_no_line_of_the_run_has_no_effect_and_says_so(shop):
    costs = costs_in(shop, "action,line,fixed\nreplace,item 1,90\n")
    assert costs.figures("replace", "T", pd.Series(["L"]))[0, 0] == 90 and "holds for every line" in costs.warnings[0]


def test_a_column_that_may_say_who_failed_is_read_or_refused(shop):
    ids = pd.Series(["A", "B"])
    assert read_failures(shop.folder / shop.write("o.csv", "id,umgestürzt\nA,nein\nB,ja\n"), ids)[0] == ["B"]
    with pytest.raises(InputError, match='"status": may say which pylons failed'):
        read_failures(shop.folder / shop.write("o.csv", "id,status\nA,standing\nB,collapsed\n"), ids)


def test_init_writes_the_entries_to_fill_in_for_columns_that_it_cannot_tell(shop):
    register = shop.folder / shop.write("list.csv", "K,A1,A2\nE1,8.4,51.2\nE2,8.404,51.2\n")
    project = shop.folder / "new.toml"
    assert "is written, but cannot be run" in refused("init", register, "--out", project)
    text = project.read_text(encoding="utf-8")
    assert "The columns are: K, A1, A2" in text
    for name, header in (("lon", "A1"), ("lat", "A2")):
        text = text.replace(f'# columns.{name} = ""', f'columns.{name} = "{header}"')
    project.write_text(text, encoding="utf-8")
    assert "2 of 2 pylons can be assessed" in said("check", project)
