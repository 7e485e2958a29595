"""Tables as people save them: workbooks, code pages, other languages, units, and limits of size."""

import datetime
import gzip
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt

from data.errors import InputError
from tests.support.workshop import DIAGONALS_BETA, TYPE

HEADER = ["Mast-Nr.", "Leitung", "Längengrad", "Breitengrad", "Mastart", "Masttyp", "Baujahr", "Masthöhe [m]"]
ROWS = [
    ["007", "Süd", 9.5, 51.25, "Tragmast", "T", datetime.date(1965, 7, 1), 31.5],
    ["010", "Süd", 9.504, 51.25, "Abspannmast", "t", 1972, 40],
]
EXPECTED = {
    "id": ["007", "010"],
    "line": ["Süd", "Süd"],
    "lon": [9.5, 9.504],
    "lat": [51.25, 51.25],
    "function": ["suspension", "tension"],
    "type": ["T", "T"],
    "built": [1965, 1972],
    "height_m": [31.5, 40],
    "faults": ["", ""],
}


def read(shop, name, **keys):
    return shop.register_as_read(pylons={"source": name, **keys}).reset_index(drop=True)


def assert_clean(shop, name):
    assert read(shop, name)[list(EXPECTED)].to_dict("list") == EXPECTED


def text(separator=";", header=HEADER):
    return "".join(separator.join(map(str, row)) + "\n" for row in [header, *ROWS])


def workbook(shop, rows, name="p.xlsx"):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(shop.folder / name)
    return book


@pytest.mark.parametrize("name", ["p.xlsx", "p.ods", "p.parquet"])
def test_a_workbook_is_read_past_its_cover_sheet_title_and_empty_rows(shop, name):
    if name == "p.parquet":
        pd.DataFrame(ROWS, columns=HEADER).astype({"Baujahr": str}).to_parquet(shop.folder / name)
    else:
        with pd.ExcelWriter(shop.folder / name) as writer:
            pd.DataFrame([["Stand", "März"]]).to_excel(writer, sheet_name="Deckblatt")
            rows = pd.DataFrame(map(pd.Series, [["Mastliste"], [], HEADER, ROWS[0], [], ROWS[1], ["Summe", 2]]))
            rows.to_excel(writer, sheet_name="Maste", header=False, index=False, startcol=1)
    assert_clean(shop, name)


def test_ids_that_a_format_pads_with_zeros_and_merged_cells_are_read_as_shown(shop):
    book = workbook(shop, [HEADER, *([int(row[0]), *row[1:]] for row in ROWS)])
    book.active["A2"].number_format = book.active["A3"].number_format = "000"
    book.active.merge_cells("B2:B3")
    book.save(shop.folder / "p.xlsx")
    assert_clean(shop, "p.xlsx")

    old = xlwt.Workbook()
    sheet = old.add_sheet("Maste")
    for r, row in enumerate([HEADER, *([int(row[0]), *row[1:]] for row in ROWS)]):
        for c, value in enumerate(row):
            style = "dd.mm.yyyy" if isinstance(value, datetime.date) else "000" if c == 0 else "General"
            if c != 1 or r == 0:
                sheet.write(r, c, value, xlwt.easyxf(num_format_str=style))
    sheet.write_merge(1, 2, 1, 1, "Süd")
    old.save(shop.folder / "p.xls")
    assert_clean(shop, "p.xls")


def test_sheets_with_the_same_columns_need_a_choice(shop):
    book = workbook(shop, [HEADER, ROWS[0]])
    book.copy_worksheet(book.active).title = "Nord"
    book.save(shop.folder / "p.xlsx")
    with pytest.raises(InputError, match="has these sheets: Sheet, Nord"):
        read(shop, "p.xlsx")
    assert list(read(shop, "p.xlsx", layer="Nord")["id"]) == ["007"]


@pytest.mark.parametrize("cell", ["=2*5", "#DIV/0!", "#N/A"])
def test_a_formula_without_a_result_is_not_an_empty_cell(shop, cell):
    header = ["member", "mode", "area_mm2", "steel", "n_wind_kn", "n_dead_kn"]
    workbook(shop, [header, ["D", "tension", 900, "S235", 90, cell]])
    assert f'row 2, column "n_dead_kn": "{cell}" is not a' in shop.refusal(types={"T": TYPE | {"source": "p.xlsx"}})


@pytest.mark.parametrize("separator", [";", "\t", "|", "~", ":", "   "])
def test_any_separator_parts_the_cells(shop, separator):
    assert_clean(shop, shop.write("p.dat", text(separator, [name.replace(" ", "") for name in HEADER])))


def test_the_content_decides_how_a_file_is_read(shop):
    assert_clean(shop, shop.write("text.xls", text("\t")))
    workbook(shop, [HEADER, *ROWS], "book.csv")
    assert_clean(shop, "book.csv")
    (shop.folder / "p.csv.gz").write_bytes(gzip.compress(text().encode()))
    assert_clean(shop, "p.csv.gz")
    with zipfile.ZipFile(shop.folder / "p.zip", "w") as archive:
        archive.writestr("export/p.csv", text())
    assert_clean(shop, "p.zip")
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        read(shop, shop.write("cut.xlsx", "PK\x03\x04 and no more"))


@pytest.mark.parametrize(
    "header",
    [
        "Tower No.;Line Name;Longitude;Latitude;Function;Tower Type;Year Built;Height (m)",
        "N° pylône;Ligne;Longitude;Latitude;Fonction;Type de pylône;Année de construction;Hauteur (m)",
        "MASTNUMMER;Ltg.;LAENGE;BREITE;Masttyp;Gestaenge;Errichtungsjahr;Gesamthoehe in m",
        'Name;Leitung;lon;lat;Art;Typ;Bj.;"Masthöhe\n[m]"',
    ],
)
def test_headers_are_known_in_three_languages(shop, header):
    assert_clean(shop, shop.write("p.csv", text(header=[header])))


def test_a_row_of_units_and_a_repeated_header_are_no_pylons(shop):
    header, first, second = text().replace(" [m]", "").replace(";31.5", ";3150").replace(";40", ";4000").splitlines()
    assert_clean(shop, shop.write("p.csv", "\n".join([header, ";;[°];[°];;;;cm", first, header, second])))


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        ("Süd–Würzburg", "cp1252"),
        ("Châlons–Épernay", "cp1252"),
        ("Białystok–Ełk", "cp1250"),
        ("Süd-Würzburg", "cp850"),
        ("Воронеж–Липецк северная", "cp1251"),
        ("Łódź", "utf-32"),
    ],
)
def test_code_pages_are_told_apart(shop, word, encoding):
    shop.write("p.csv", f"id;line;lon;lat;built\n1;{word};9;51;1970\n", encoding)
    assert read(shop, "p.csv").at[0, "line"] == word


def test_a_guessed_code_page_is_reported_and_can_be_overruled(shop):
    shop.write("p.csv", "id;line;lon;lat;built\n1;Přerov;9;51;1970\n", "cp1250")
    read(shop, "p.csv")
    assert 'If "Pøerov" is wrong' in shop.warnings.splitlines()[0]
    assert read(shop, "p.csv", encoding="windows-1250").at[0, "line"] == "Přerov"


def test_years_can_be_dates_but_not_doubtful_ones(shop):
    good = ["1.7.1965", "07/01/1965 00:00", "1965-07", "07/1965", "1. Juli 1965", "01-Jul-1965", "19650701", "May 1965"]
    bad = {"01.07.65": "not a year", "before 1965": "not a year", "23924": "day number", "1905-05-18": "date's format"}
    shop.line(len(good) + len(bad), built=[*good, *bad], id=list("abcdefghijkl"))
    frame = read(shop, "pylons.csv")
    assert list(frame["built"][: len(good)]) == [1965] * len(good)
    for cause, problem in zip(bad.values(), frame["note"][len(good) :], strict=True):
        assert cause in problem


def test_positions_can_be_degrees_and_minutes_or_well_known_text(shop):
    shop.write("p.csv", "id;lon;lat;built\n1;9°30'W;51° 15' 36,0″ N;1970\n")
    assert list(read(shop, "p.csv").loc[0, ["lon", "lat"]]) == pytest.approx([-9.5, 51.26])
    shop.write("p.csv", "id;WKT;built\n1;POINT Z (9.5 51.25 7);1970\n")
    assert list(read(shop, "p.csv", crs="EPSG:4326").loc[0, ["lon", "lat"]]) == [9.5, 51.25]


def test_a_loosely_named_column_whose_values_do_not_fit_only_passes_through(shop):
    shop.line(3, type=None, Mastart="Stahlgitter", Baujahr=1970, built=None)
    pylons = shop.run()
    assert (list(pylons["evidence"]), list(pylons["built"])) == (["screening"] * 3, [1970] * 3)
    assert (pylons.at["P0", "Mastart"], pylons.at["P0", "Baujahr"]) == ("Stahlgitter", 1970)
    assert 'column "Mastart": not read as' in shop.warnings


def test_numbers_that_repeat_get_their_line_and_give_the_order(shop):
    numbers = ["9", "10", "10A", "11"]
    points = [(300 * i, north) for north in (0, 2000) for i in range(4)]
    shop.pylons(points, id=numbers * 2, line=["A"] * 4 + ["B"] * 4, wind_span_m=None)
    pylons = shop.assessed().loc[[f"{line}/{number}" for line in "AB" for number in numbers]]
    assert list(pylons["rank"]) == [5, 1, 2, 6, 7, 3, 4, 8]  # the longer wind span first, and then by id
    assert list(pylons["wind_span_m"]) == pytest.approx([150, 300, 300, 150] * 2, abs=0.1)


def test_one_stray_repeat_renames_no_others_and_mere_keys_give_no_order(shop):
    keys = ["15", "11", "17", "13", "16", "12", "14"]
    shop.pylons([(300 * i, 0) for i in range(9)], id=[*keys, "11", "20"], line=["A"] * 7 + ["B"] * 2)
    pylons = shop.sites()
    assert set(pylons["id"]) == {*keys, "A/11", "B/11", "20"} - {"11"}
    assert pylons.loc[pylons["line"] == "A", "wind_span_m"].isna().all()


def test_units_in_headers_are_converted(shop):
    shop.line(1, **{"Mean gust (km/h)": 23.32 * 3.6, "gust_sd_kt": 3.73 * 3600 / 1852})
    shop.write(
        "members.csv",
        "Stab;Nachweis;Fläche [cm²];chi;f_mean (N/mm²);f_sd_mpa;n_wind [N]\n"
        "D1;Druck;15,5;0,41;280;23;95000\nD2;Knicken;13,9;0,275;380;20;80000\n",
    )
    assert shop.assessed(climate={"gust": None}).at["P0", "beta"] == pytest.approx(DIAGONALS_BETA, abs=1e-3)


def test_knots_are_caught_unless_the_user_vouches_for_such_gusts(shop):
    shop.line(2, gust_mean_ms=[45.3, 49.1])
    doubted = shop.assessed()
    assert doubted["findings"].str.contains("may be knots").all()
    assert "gust_mean_ms: mean gusts of up to 49.1 are very high" in shop.warnings
    vouched = shop.assessed(assumptions={"highest_usual_gust_ms": 50})
    assert not vouched["findings"].str.contains("knots").any()
    assert vouched["beta"].notna().all()
    assert list(doubted["beta"]) == list(vouched["beta"])
    shop.line(1)
    assert "may be knots" in shop.assessed(climate={"gust": {"mean_ms": 45.3, "sd_ms": 7.2}}).at["P0", "findings"]
    assert "is it knots" in shop.assessed(types={"T": TYPE | {"design_gust_ms": 63.3}}).at["P0", "findings"]


def test_newtons_are_caught_in_any_force_and_in_a_single_row(shop):
    header, row = "member,mode,area_mm2,steel,n_wind_kn,n_ice_kn\n", "D,tension,900,S235,{},{}\n"
    shop.write("members.csv", header + row.format(90, 20000) * 3)
    assert 'column "n_ice_kn": forces are about' in shop.refusal()
    shop.write("members.csv", header + row.format(90, 20) * 3 + row.format(90000, 20))
    assert 'row 5, column "n_wind_kn": "90000" is far beyond' in shop.refusal()


def test_files_beyond_the_limits_are_refused_unread(shop, monkeypatch):
    with (shop.folder / "huge.csv").open("wb") as file:
        file.truncate(3 * 10**9)
    assert "has 3,000,000,000 bytes, and the limit is 2,000,000,000" in shop.refusal(pylons={"source": "huge.csv"})
    (shop.folder / "huge.csv").unlink()
    shop.write("wide.csv", "id,lon,lat" + ",c" * 3000 + "\n1,9,51\n")
    assert "3,003 columns" in shop.refusal(pylons={"source": "wide.csv"})
    monkeypatch.setattr("data.formats.sizes.MOST_PYLONS", 2)
    assert "has 3 pylons, and the limit is 2" in shop.refusal()
