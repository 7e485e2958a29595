"""The XML reports of PLS-CADD."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

from data.errors import InputError
from data.pls_cadd.register import read_structures
from data.pls_cadd.report import read_report
from flows.init.project import Answers, write_project
from reliability.tower.stringing.catenary import changed_tension_kn
from tests.support.workshop import flagged, steps_until

FOOT = 0.3048
SPAN_M, GROUND_M, CATENARIES_M = 300, (100, 110, 100, 100), (1500, 600)


def table(tag, rows):
    def cell(name, own):
        return f"<{name} units='{own[1]}'>{own[0]}</{name}>" if isinstance(own, tuple) else f"<{name}>{own}</{name}>"

    body = "".join(f"<{tag}>{''.join(cell(*own) for own in row.items())}</{tag}>" for row in rows)
    return f"<table plsname='{tag.replace('_', ' ').title()}' tagname='{tag}'>{body}</table>"


def report(folder, unit="m", without=(), zone="32N_WGS84"):
    """Four structures: a section of two spans over a hill, and a slack one."""

    def length(metres):
        return (f"{metres / (FOOT if unit == 'ft' else 1):.4f}", unit)

    places = [
        {"struct_number": f"Nº{i}", "x": length(5e5 + SPAN_M * i), "y": length(5.6e6), "z": length(z)}
        for i, z in enumerate(GROUND_M)
    ]
    wires = [(1, 30, 3), (2, 22, 1), (2, 20, 1), (2, 18, 1)]
    clamps = [
        {"struct_number": f"Nº{i}", "set_no": number, "wire_attach_point_z": length(z + height_m)}
        | {"section_number": section + (i > 1 and section == 1)}
        for i, z in enumerate(GROUND_M)
        for number, height_m, section in wires
    ]
    sections = [
        {"sec_no": number, "from_str": f"Nº{first}", "to_str": f"Nº{last}", "voltage": (voltage, "kV")}
        | {"cable_file_name": r"C:\cables\drake.wir", "sagging_data_catenary_constant": length(catenary_m)}
        | {"sagging_data_temp": (59, "deg F") if unit == "ft" else (15, "deg C")}
        for number, first, last, voltage, catenary_m in (
            (1, 0, 2, 110, CATENARIES_M[0]),
            (2, 2, 3, 110, CATENARIES_M[1]),
            (3, 0, 3, 0, 2000),
        )
    ]
    tables = {
        "structure_coordinates_report": [own | {"structure_name": "T.1"} for own in places],
        "structure_attachment_coordinates": clamps,
        "section_sagging_data": sections,
    }
    text = "<?xml version='1.0' encoding='windows-1252'?>\n<root><creator application='PLS-CADD' project='Süd' "
    text += f"coordinatesystem='utm' zone='{zone}'/>"
    text += "".join(table(tag, rows) for tag, rows in tables.items() if tag not in without) + "</root>"
    (folder / "report.xml").write_bytes(text.encode("cp1252"))
    return folder / "report.xml"


def initialised(path, folder, **answers):
    project = write_project([path], folder, Answers(wind_zone="2", **answers)).project
    return tomllib.loads(project.read_text("utf-8")), steps_until(project)


@pytest.mark.parametrize("unit", ["m", "ft"])
def test_a_report_gives_its_line_in_whichever_units_its_cells_have(tmp_path, unit):
    project, pylons = initialised(report(tmp_path, unit), tmp_path)
    assert list(pylons["function"]) == ["tension", "suspension", "tension", "tension"] and set(pylons["line"]) == {
        "Süd"
    }
    assert pylons.at["Nº0", "lon"] == pytest.approx(9.0) and project["assumptions"] == {"stringing_c": 15.0}
    assert list(pylons["height_m"]) == pytest.approx([30] * 4) and not flagged(pylons, "unusable_value")
    # On the parabola, a rise h moves the low point by C·h/a.
    shift = CATENARIES_M[0] * 10 / SPAN_M
    assert list(pylons["weight_span_m"]) == pytest.approx([150 - shift, 300 + 2 * shift, 300 - shift, 150], abs=0.7)
    assert pylons.at["Nº1", "generic_tower"].startswith("110 kV single circuit")


@pytest.mark.parametrize(
    ("without", "columns", "words"),
    [
        ("section_sagging_data", {"height_m", "attachment_m"}, "has no sections"),
        ("structure_attachment_coordinates", {"function", "catenary_m", "voltage_kv"}, "heights are unknown"),
    ],
)
def test_a_report_does_with_the_tables_that_it_has(tmp_path, without, columns, words):
    found = read_structures(report(tmp_path, without=[without]), None)
    assert columns <= set(found.cells) and words in " ".join(found.warnings)
    assert "attachment_m" not in found.cells or list(found.cells["attachment_m"]) == pytest.approx([20] * 4)
    assert len(initialised(found.path, tmp_path)[1]) == 4


def test_a_system_that_is_not_known_is_asked_for_and_its_own_unit_is_heeded(tmp_path):
    path = report(tmp_path, zone="local")
    with pytest.raises(InputError, match="its coordinate system is not known"):
        initialised(path, tmp_path)
    assert initialised(path, tmp_path, crs="EPSG:25833")[1].at["Nº0", "lon"] == pytest.approx(15.0)
    assert read_structures(path, "EPSG:2277").cells["x"].iloc[0] == pytest.approx(5e5 * 3937 / 1200)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("structure_coordinates_report", "other", 'has no table "Structure Coordinates Report"'),
        (
            "units='m'>100.0000</z>",
            "units='cubit'>100</z>",
            'table "Structure Coordinates Report", row 1, z: the unit "cubit"',
        ),
        (">110.0000</z>", ">high</z>", 'table "Structure Coordinates Report", row 2, z: "high" is not a number'),
        ("<to_str>Nº2", "<to_str>Nº9", 'table "Section Sagging Data", row 1: the structure "Nº9" has no coordinates'),
        ("</section_sagging_data></table></root>", "", 'table "Section Sagging Data": the XML is damaged or cut short'),
        ("<root>", '<!DOCTYPE root [<!ENTITY a "aa">]><root>', 'declares the XML entity "a"'),
    ],
)
def test_a_faulty_report_is_refused_with_its_table_and_the_cause(tmp_path, old, new, words):
    path = report(tmp_path)
    path.write_bytes(path.read_bytes().replace(old.encode("cp1252"), new.encode("cp1252")))
    with pytest.raises(InputError, match=re.escape(words)):
        initialised(path, tmp_path)


def test_a_report_beyond_the_limit_of_size_is_refused_before_it_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr("data.pls_cadd.report.MOST_TEXT_BYTES", 1000)
    with pytest.raises(InputError, match="the limit is 1,000"):
        read_report(report(tmp_path))


@pytest.mark.slow
def test_the_real_report_gives_the_acceptance_case(shared, tmp_path):
    project, pylons = initialised(shared / "data/pls-cadd/summary.xml", tmp_path)
    expected = pd.read_csv(shared / "cases/pls-cadd/expected.csv", dtype={"id": str}, index_col="id")
    pylons = pylons.loc[expected.index]
    assert pylons[["type", "function"]].to_numpy().tolist() == expected[["type", "function"]].to_numpy().tolist()
    for name, close in (("line_angle_deg", 0.05), ("wind_span_m", 0.5), ("site_elevation_m", 0.01)):
        assert list(pylons[name].fillna(0)) == pytest.approx(list(expected[name]), abs=close)
    assert list(pylons["weight_span_m"]) == pytest.approx(list(expected["weight_span_m"]), abs=5, rel=0.02)
    assert "17" in flagged(pylons, "uplift") and flagged(pylons, "outside_model") == ["ML Las Damas", "ML Portezuelo"]
    assert "pylons.values.conductor" in project["project"]["guessed"]


def test_the_change_of_state_gives_the_stringing_chart_beside_that_report(shared):
    """The conductor's stiffness and expansion are unknown. They are fitted to one section, and must give all others."""
    folder = shared / "data/pls-cadd"
    sagged = read_report(folder / "summary.xml").tables["section_sagging_data"]
    chart = read_report(folder / "stringing-chart.xml").tables["stringing_chart_summary"]
    of_phases = chart.numbers("sec_voltage") > 0
    row = pd.Index(sagged.text("sec_no")).get_indexer(chart.text("sec_no"))[of_phases]
    strung = sagged.numbers("sagging_data_horiz_tension", "tension_kn")[row]
    weight = strung / sagged.numbers("sagging_data_catenary_constant", "catenary_m")[row]
    span_m, warmth, tension = (
        chart.numbers(*own)[of_phases]
        for own in (("ruling_span", "span_m"), ("temp", "temperature_c"), ("horz_tension", "tension_kn"))
    )

    def misfit(stiffness_mn, um_per_m_k):
        slack = 1000 * stiffness_mn * (weight * span_m) ** 2 / 24
        bracket = slack / strung**2 - strung + um_per_m_k * (warmth - 15) * stiffness_mn / 1000
        return changed_tension_kn(bracket, slack) / tension - 1

    stiffness_mn, um_per_m_k = least_squares(lambda own: misfit(*own)[row == 1], [25, 23]).x
    assert 20 < um_per_m_k < 26 and 40 < stiffness_mn / 0.405 < 70  # aluminium of 800 kcmil, in GPa
    assert np.abs(misfit(stiffness_mn, um_per_m_k)).max() < 0.01
