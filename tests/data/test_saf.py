"""`tower import`: workbooks in the Structural Analysis Format."""

import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from data.errors import InputError
from data.saf.structure import read_structure
from data.saf.workbook import Workbook
from flows.tower.generate import write_model
from flows.tower.importing import import_saf
from flows.tower.model import read_tower
from flows.tower.solve import solve_standard
from tests.support.result_shop import said
from tests.support.tower_shop import SMALL, model_files

HELD = dict.fromkeys(("ux", "uy", "uz"), "Rigid") | dict.fromkeys(("fix", "fiy", "fiz"), "Free")
HINGE = HELD | {"fix": "Rigid", "Position": "Both"}
STEEL = {"Name": "M", "Type": "Steel", "Quality": "S355", "E modulus [MPa]": 210000}


def written(path, sheets, **model):
    book = openpyxl.Workbook()
    book.active.title = "Model"
    for row in model.items():
        book.active.append([row[0].replace("_", " "), row[1]])
    for name, rows in sheets.items():
        table, sheet = pd.DataFrame(rows).astype(object), book.create_sheet(name)
        for row in [list(table), *table.where(table.notna(), None).to_numpy().tolist()]:
            sheet.append(row)
    book.save(path)
    return path


def sheets_of(nodes, members, unit="m", scale=(1, 1, 1)):
    """A model's tables as SAF has them. Every other bar is a beam with hinges, as RFEM writes it."""
    bars = members["element"] == "truss"
    hinged = bars & (members.index % 2 == 0)
    coordinates = {
        f"Coordinate {axis.upper()} [{unit}]": nodes[f"{axis}_m"] * by for axis, by in zip("xyz", scale, strict=True)
    }
    sections = members["profile"].unique()
    return {
        "StructuralMaterial": [STEEL],
        "StructuralCrossSection": {"Name": sections, "Material": "M", "Cross-section Type": "Manufactured"}
        | {"Profile": [own.replace("L", "L ") + " | EN 10056-1:2017" for own in sections]},
        "StructuralPointConnection": {"Name": nodes["node"], **coordinates},
        "StructuralCurveMember": {"Name": members["member"], "Cross section": members["profile"], "Segments": "Line"}
        | {
            "Nodes": members["from"] + "; " + members["to"],
            "Type": np.where(members["role"] == "leg", "Column", "TrussDiagonal"),
        }
        | {"Behaviour in analysis": np.where(bars & ~hinged, "Axial force only", "Standard")},
        "RelConnectsStructuralMember": [{"Name": "H", "Member": own} | HINGE for own in members["member"][hinged]],
        "StructuralPointSupport": [
            {"Name": "S", "Node": own} | HELD for own in nodes["node"][nodes["support"].notna()]
        ],
    }


@pytest.fixture(scope="module")
def tables():
    return [pd.read_csv(io.StringIO(model_files(SMALL)[f"{name}.csv"])) for name in ("nodes", "members")]


@pytest.fixture
def tripod():
    nodes = {
        "node": list("abct"),
        "x_m": [0, 4, 0, 1],
        "y_m": [0, 0, 4, 1],
        "z_m": [0, 0, 0, 6],
        "support": [*"ppp", None],
    }
    members = {
        "member": list("ABC"),
        "from": list("abc"),
        "to": "t",
        "profile": "L60x6",
        "element": "truss",
        "role": "leg",
    }
    return sheets_of(pd.DataFrame(nodes), pd.DataFrame(members))


@pytest.mark.parametrize(
    ("unit", "scale", "model"),
    [
        ("m", (1, 1, 1), {}),
        (
            "ft",
            np.array([1, -1, -1]) / 0.3048,
            {"Global_coordinate_system": "minus Z vertical", "System_of_units": "Imperial"},
        ),
    ],
)
def test_an_imported_tower_has_the_forces_of_the_one_that_was_exported(tmp_path, tables, small, unit, scale, model):
    path = written(tmp_path / "t.xlsx", sheets_of(*tables, unit, scale), **model)
    printed = said("tower", "import", path, "--out", tmp_path / "T")
    assert "To do: Fill in wires.csv" in printed and "Not taken" not in printed and "--line-along" not in printed
    offered, true = (set(pd.read_csv(own / "wires.csv")["node"]) for own in (tmp_path / "T", small))
    assert offered == {own for own in true if "hanger" not in own}
    for name in ("wires.csv", "tower.toml"):
        (tmp_path / "T" / name).write_text((small / name).read_text())
    own, true = (solve_standard(read_tower(folder)).forces.filter(regex="_kn$") for folder in (tmp_path / "T", small))
    assert own.abs().max().max() > 50 and own.to_numpy() == pytest.approx(true.to_numpy(), abs=0.02)


def test_a_model_whose_wires_are_not_filled_in_can_be_solved_but_assesses_no_pylon(shop, tables):
    write_model(shop.folder / "T", import_saf(written(shop.folder / "t.xlsx", sheets_of(*tables))).files)
    assert any("is not filled in" in own for own in solve_standard(read_tower(shop.folder / "T")).warnings)
    assert "has no wires.csv that is filled in" in shop.refusal(types={"T": {"kind": "lattice", "source": "T"}})


def test_arms_along_x_are_pointed_out_and_can_be_turned(tmp_path, tables):
    nodes, members = tables
    path = written(tmp_path / "t.xlsx", sheets_of(nodes.assign(x_m=-nodes["y_m"], y_m=nodes["x_m"]), members))
    assert "--line-along y" in " ".join(import_saf(path).to_do)
    turned = read_structure(Workbook(path), line_along_y=True).nodes
    assert turned[["x_m", "y_m", "z_m"]].to_numpy() == pytest.approx(nodes[["x_m", "y_m", "z_m"]].to_numpy())


@pytest.mark.parametrize(
    ("section", "profile"),
    [
        ({"Profile": "HFLeq100x100x10"}, "L100x10"),
        ({"Profile": "L(ARC)100x65x8"}, "L100x65x8"),
        ({"Profile": "CHS88.9/4.0"}, "CHS88.9x4"),
        ({"Profile": "RO 60,3x3,2"}, "CHS60.3x3.2"),
        ({"Cross-section Type": "Parametric", "Shape": "Angle", "Parameters [mm]": "65;100;8;10;5"}, "L100x65x8"),
        ({"Cross-section Type": "Parametric", "Shape": "L section", "Parameters [mm]": "80; 80; 8; 6"}, "L80x6"),
        ({"Cross-section Type": "Parametric", "Shape": "Pipe", "Parameters [in]": "4;0.25"}, "CHS101.6x6.35"),
        ({"Cross-section Type": "Parametric", "Shape": "Tube", "Parameters [mm]": "200;100;9;6;12"}, None),
        ({"Profile": "2L 100x10"}, None),
        ({"Profile": "L4x4x0.25"}, None),
    ],
)
def test_angles_and_tubes_are_taken_by_name_or_by_their_dimensions(tmp_path, tripod, section, profile):
    tripod["StructuralCrossSection"] = [
        {"Name": "L60x6", "Material": "M", "Cross-section Type": "Manufactured"} | section
    ]
    members = read_structure(Workbook(written(tmp_path / "t.xlsx", tripod)), False).members
    assert members["is_known"].all() == bool(profile) and (not profile or set(members["profile"]) == {profile})


def test_what_cannot_be_taken_is_listed_and_a_member_without_a_profile_stops_the_model(tmp_path, tripod):
    tripod["StructuralMaterial"] += [{"Name": "K", "Type": "Concrete", "Quality": "C20/25"}]
    tripod["StructuralCrossSection"] = [
        {"Name": name, "Material": made_of, "Cross-section Type": "Manufactured", "Profile": profile}
        for name, made_of, profile in (("L60x6", "M", "L60x6"), ("U", "M", "UPN100"), ("sill", "K", "R"))
    ]
    points, bars = (pd.DataFrame(tripod[name]) for name in ("StructuralPointConnection", "StructuralCurveMember"))
    points = points.astype(object)
    points.loc[4], points.loc[5] = ["m", 0.5, 0.5, 3], ["n", 0.25, 0.25, 1.5]
    bars.loc[3], bars.loc[4] = ["=U", "U", "Line", "a;b", "", ""], ["K", "sill", "Line", "b;c", "", ""]
    bars["Internal nodes"], bars.loc[1, "Behaviour in analysis"] = ["m; n", *[""] * 4], "Tension only"
    tripod["StructuralPointSupport"][0]["uz"] = "Flexible"
    tripod |= {
        "StructuralPointConnection": points,
        "StructuralCurveMember": bars,
        "StructuralPointAction": [{"Name": "F"}],
    }
    imported = import_saf(written(tmp_path / "t.xlsx", tripod))
    said_so = " ".join(imported.not_taken)
    for words in ("concrete are left out: K", "UPN100", "one way alone", "with springs", "StructuralPointAction (1)"):
        assert words in said_so and words.split()[0] in imported.files["tower.toml"]
    members = pd.read_csv(io.StringIO(imported.files["members.csv"]))
    assert list(members["member"]) == ["A.1", "A.2", "A.3", "B", "C", "'=U"] and list(members["to"][:3]) == list("nmt")
    write_model(tmp_path / "T", imported.files)
    with pytest.raises(InputError, match='UPN100" is no profile'):
        read_tower(tmp_path / "T")


@pytest.mark.parametrize(
    ("sheet", "column", "cell", "words"),
    [
        (
            "StructuralPointConnection",
            "Coordinate Z [m]",
            "high",
            'row 2, column "Coordinate Z": "high" is not a number',
        ),
        ("StructuralCurveMember", "Nodes", "a;z", 'row 2: there is no node "z"'),
        ("StructuralCurveMember", "Cross section", "Q", 'row 2: StructuralCrossSection has no "Q"'),
        ("StructuralCurveMember", "Name", "B", 'row 3: the name "B" is empty, or repeats'),
        ("StructuralPointSupport", "Node", "z", 'row 2: there is no node "z"'),
    ],
)
def test_a_faulty_workbook_is_refused_with_its_sheet_and_the_cause(tmp_path, tripod, sheet, column, cell, words):
    tripod[sheet] = pd.DataFrame(tripod[sheet]).astype(object)
    tripod[sheet].loc[0, column] = cell
    with pytest.raises(InputError, match=re.escape(f'sheet "{sheet}", {words}')):
        import_saf(written(tmp_path / "t.xlsx", tripod))


def test_a_workbook_without_nodes_or_with_xml_entities_is_refused(tmp_path, tripod):
    with (
        zipfile.ZipFile(written(tmp_path / "t.xlsx", tripod)) as book,
        zipfile.ZipFile(tmp_path / "e.xlsx", "w") as copy,
    ):
        for name in book.namelist():
            copy.writestr(name, b'<!DOCTYPE a [<!ENTITY b "c">]>' * name.endswith("sheet2.xml") + book.read(name))
    with pytest.raises(InputError, match='declares the XML entity "b"'):
        import_saf(tmp_path / "e.xlsx")
    del tripod["StructuralPointConnection"]
    with pytest.raises(InputError, match='the sheet "StructuralPointConnection" is missing'):
        import_saf(written(tmp_path / "t.xlsx", tripod))


def test_the_formats_own_example_is_a_house_and_the_error_says_what_it_has(shared):
    with pytest.raises(InputError) as caught:
        import_saf(shared / "data/saf/house.xlsx")
    for words in (
        "no lattice tower",
        "Members of concrete are left out: B1,",
        "IPE180",
        "StructuralSurfaceMember (11)",
    ):
        assert words in str(caught.value)
