"""Pylons on their true ground: weight spans, uplift, line ends, and the loading tree."""

import io
import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import special

import pylonrisk
from flows.tower.generate import write_model
from reliability.tower.stringing.stance import Spans, Stance
from tests.support.plain_tower import PlainPylon, generated
from tests.support.result_shop import pylonrisk as command
from tests.support.result_shop import refused, said
from tests.support.tower_shop import SMALL, SMALL_TENSION, model_files
from tests.support.workshop import GUST, TYPE, flagged

ICE = {"probability": 0.3, "mean_mm": 7.0, "sd_mm": 4.0}
CATENARY_M = 50 * 297.8 / (994.4 * 9.80665e-3)  # of the usual conductor at the usual stress
FORCES = ["east_kn", "north_kn", "up_kn"]


@pytest.fixture(scope="module")
def hills(shared, tmp_path_factory):
    return pylonrisk.run(shared / "cases/hills", tmp_path_factory.mktemp("hills"))


@pytest.fixture
def towered(shop):
    for name, brief in (("S", SMALL), ("A", SMALL_TENSION)):
        write_model(shop.folder / name, model_files(brief))
    shop.tables["types"] = {name: {"kind": "lattice", "source": name} for name in "SA"}
    return shop


@pytest.mark.slow
def test_the_hills_have_their_weight_spans_and_loads(shared, hills):
    pylons, expected = hills.pylons.set_index("id"), pd.read_csv(shared / "cases/hills/expected.csv", index_col="id")
    assert list(pylons.loc[expected.index, "weight_span_m"]) == pytest.approx(list(expected["weight_span_m"]), abs=3)
    for row in pd.read_csv(shared / "cases/hills/expected-loads.csv").itertuples():
        found = hills.loads(row.id, 0, ice_mm=row.ice_mm)[FORCES].sum()
        assert list(found) == pytest.approx([row.east_kn, row.north_kn, row.up_kn], abs=3), row


@pytest.mark.slow
def test_in_the_hills_the_dead_ends_and_the_crest_come_first_and_the_dip_is_not_ok(hills):
    pylons = hills.pylons.set_index("id")
    assert set(pylons.index[:2]) == set(flagged(pylons, "dead_end")) == {"H01", "H14"}
    assert pylons.index[2] == "H05" and pylons.loc["H05", "beta"] < pylons.loc["H12", "beta"] - 0.8
    assert flagged(pylons, "uplift") == ["H08"] and pylons.loc["H08", "priority"] != "ok"


@pytest.mark.slow
@pytest.mark.parametrize("turn_deg", [0, 90, 200], ids=["reversed", "turned", "both"])
def test_reversing_a_line_or_turning_it_with_its_rose_changes_no_beta(towered, turn_deg):
    points = np.array([(0, 0), (210, 0), (400, 5), (560, 60), (790, 140), (960, 200)])

    def betas(turn_deg, is_reversed):
        cos, sin = math.cos(math.radians(turn_deg)), math.sin(math.radians(turn_deg))
        towered.pylons(
            points @ [[cos, -sin], [sin, cos]],
            line="L",
            sequence=range(6, 0, -1) if is_reversed else range(6),
            type=list("ASASSS"),
            elevation_m=[300, 325, 310, 290, 320, 330],
            built=1975,
        )
        rose = np.repeat([9, 5, 1, 1, 0, 1, 2, 2, 1, 1, 3, 1, 0, 0, 1, 1, 4, 6], 2)
        gust = GUST | {"rose": np.roll(rose, turn_deg // 10).tolist()}
        return towered.assessed(climate={"gust": gust, "ice": ICE})[["beta", "beta_code"]]

    first = betas(0, False)
    assert np.ptp(first["beta"]) > 0.5
    np.testing.assert_allclose(betas(turn_deg, turn_deg != 90), first, atol=0.005)


def test_the_ground_comes_from_the_register_or_else_from_the_terrain_and_a_coarse_one_is_a_doubt(shop):
    shop.line(3, function="suspension", elevation_m=[None, 130, None])
    expected = 300 + 2 * CATENARY_M * math.asinh(30 / (2 * CATENARY_M * math.sinh(150 / CATENARY_M)))
    for cell_m, doubted in ((25, []), (100, ["P0", "P1", "P2"])):
        terrain = shop.raster("ground.tif", np.full((2100 // cell_m,) * 2, 100), cell_m)
        pylons = shop.sites(climate={"terrain": terrain})
        assert pylons.loc["P1", "weight_span_m"] == pytest.approx(expected, abs=0.5)
        assert flagged(pylons, "coarse_terrain") == doubted


@pytest.mark.parametrize(("cell", "flag"), [(3400, "unusable_value"), (0, "unusable_value"), (None, "ground_unknown")])
def test_an_impossible_or_missing_elevation_in_the_hills_leaves_no_pylon_beside_it_ok(shop, cell, flag):
    shop.line(7, function="suspension", level=5, elevation_m=[320, 325, 330, cell, 340, 345, 350])
    pylons = shop.assessed()
    assert "P3" in flagged(pylons, flag)
    assert list(pylons["priority"][1:6]) == ["ok", *["investigate"] * 3, "ok"]
    assert list(pylons["weight_span_m"][2:5]) == pytest.approx([300] * 3, abs=26)
    assert cell is None or f'elevation "{cell}" would be a step of' in pylons.loc["P3", "note"]


def test_a_guessed_height_lifts_no_wire_off_a_neighbour(towered):
    towered.line(3, span_m=200, type=["", "S", ""], function="suspension")
    pylons = towered.sites()
    assert pylons.loc["P1", "weight_span_m"] == pytest.approx(200, abs=0.5)
    assert flagged(pylons, "neighbour_height") == ["P1"]


def test_a_weight_span_of_the_register_loads_a_pylon_as_the_hill_that_gives_it(towered):
    towered.line(3, span_m=200, type="S", elevation_m=[100, 115, 100])
    on_the_hill = towered.assessed(climate={"ice": ICE}).loc["P1"]
    towered.line(3, span_m=200, type="S", weight_span_m=[None, on_the_hill["weight_span_m"], None])
    given, level = towered.assessed(climate={"ice": ICE})["beta"][["P1", "P0"]]
    assert given == pytest.approx(on_the_hill["beta"], abs=0.02) and given < level - 0.1


def test_uplift_is_never_ok_however_strong_the_pylon(towered):
    towered.line(3, span_m=200, type="S", level=5, gust_mean_ms=15, gust_sd_ms=2, elevation_m=[130, 100, 130])
    dip = towered.assessed().loc["P1"]
    assert dip["weight_span_m"] < 0 and dip["beta"] > 5 and dip["priority"] == "investigate"


def test_a_branch_takes_the_pull_of_its_third_span(towered):
    points = [(0, 0), (200, 0), (400, 0), (200, 200)]
    towered.pylons(points, type=list("SASS"))
    routes = [shapely.LineString(points[:3]), shapely.LineString(points[1::2])]
    results = pylonrisk.run(towered.project(routes={"source": towered.layer("routes.gpkg", routes, line=["A", "B"])}))
    assert flagged(results.pylons.set_index("id"), "branch") == ["P1"]
    pull_kn = 0.050 * (6 * 297.8 + 109.7)
    assert list(results.loads("P1", 0)[FORCES[:2]].sum()) == pytest.approx([0, pull_kn], abs=0.02 * pull_kn)


def test_loads_prints_the_wind_on_each_wire_at_its_mean_height(towered):
    towered.line(3, span_m=200, type="S")
    towered.run()
    printed = command("loads", towered.out, "P1", "--gust", 30, "--from-deg", 0, "--ice", 0).stdout
    tree = pd.read_csv(io.StringIO(printed), index_col="wire")
    wire = pd.read_csv(towered.folder / "S/wires.csv").query("attachment == 'suspension'").iloc[0]
    node_m = pd.read_csv(towered.folder / "S/nodes.csv", index_col="node").loc[wire["node"], "z_m"]

    def pressure(height_m, span_m):
        return 0.625e-3 * (30 / 1.45 * ((height_m / 10) ** 0.2 + 0.45 / math.sqrt(1 + span_m / 100))) ** 2

    wind = 200 * 0.0224 * pressure(node_m - wire["insulator_m"] - 2 / 3 * 200**2 / 8 / CATENARY_M, 200)
    wind += 1.2 * 0.15 * wire["insulator_m"] * pressure(node_m, 0)
    expected = [0, -wind, -200 * 994.4 * 9.80665e-6 - wire["insulator_kn"]]
    assert list(tree) == FORCES and list(tree.loc[wire["wire"]]) == pytest.approx(expected, abs=0.004)


def test_a_long_span_whose_ground_is_not_known_hangs_clear_of_it_and_takes_the_wind_there(towered):
    towered.line(3, span_m=800, type="S")
    tree = pylonrisk.run(towered.project()).loads("P1", 30, from_deg=180)
    speed = 30 / 1.45 * (((6 + 800**2 / 8 / CATENARY_M / 3) / 10) ** 0.2 + 0.45 / 3)
    assert tree["north_kn"][0] == pytest.approx(800 * 0.0224 * 0.625e-3 * speed**2, rel=0.04)


def test_a_suspension_model_at_a_sharp_angle_is_said_to_be_unlikely(towered):
    towered.pylons([(0, 0), (200, 0), (400, 0), (500, 170)], line="L", sequence=range(4), type="S")
    assert flagged(towered.sites(), "suspension_at_angle") == ["P2"]


@pytest.mark.slow
@pytest.mark.parametrize(("from_deg", "gust_ms"), [(0, 42.0), (90, 85.0), (270, 56.0)])
def test_a_storm_fails_a_dead_end_as_solving_it_for_that_wind_says(towered, from_deg, gust_ms):
    towered.line(2, span_m=200, type="A")
    results, model = pylonrisk.run(towered.project()), generated(SMALL_TENSION)
    storm = results.storm(
        towered.folder / towered.raster("storm.tif", np.full((21, 21), gust_ms)), from_deg=from_deg, unit="m/s"
    )
    stance = Stance.of_model(model.tower, Spans._make(np.array([0, 200, 0, 0, 0, 200, 1, 1.0])[:, None, None]))
    # The first pylon's span, and so its model's +x, points east.
    index = PlainPylon(model.tower, model.rules, stance, 0.0).index(np.array([gust_ms]), 270 - from_deg, np.zeros(1))
    assert special.ndtri(storm.pylons.set_index("id").loc["P0", "pf"]) == pytest.approx(index[0], abs=0.02)


def test_loads_says_why_a_pylon_has_none(mixed):
    assert "needs a tower model" in refused("loads", mixed, "P5", "--gust", 30)
    assert "is unassessed" in refused("loads", mixed, "P7", "--gust", 30)


@pytest.mark.slow
def test_the_sheet_shows_the_spans_and_the_tree_of_the_governing_weather(hills):
    sheet = said("explain", hills.folder, "H05")
    assert "Spans and equipment" in sheet and "H04" in sheet and "-45.0" in sheet
    gust, from_deg, ice = map(
        float, re.search(r"gust of (\S+) m/s from (\d+)°, with (\S+) mm", " ".join(sheet.split())).groups()
    )
    (total,) = re.findall(r"^ *sum +(\S+) +(\S+) +(\S+)", sheet, re.MULTILINE)
    expected = hills.loads("H05", gust, from_deg=from_deg, ice_mm=ice)[FORCES].sum()
    assert list(map(float, total)) == pytest.approx(list(expected), rel=0.01, abs=0.3)
    said("explain", hills.folder, "H05", "--html")
    drawings = re.findall(r"<svg.*?</svg>", (hills.folder / "explain-H05.html").read_text("utf-8"), re.DOTALL)
    assert any(all(name in own for name in ("H04", "H05", "H06")) for own in drawings)


@pytest.mark.slow
def test_a_tower_has_its_design_reliability_in_the_wind_model_that_it_was_sized_in(towered):
    write_model(towered.folder / "S", model_files(replace(SMALL, wind_model="en50341")))
    towered.line(3, span_m=200, type="S")
    ours = towered.assessed().loc["P1", "beta"]
    assert "is sized to the wind model en50341, and assessed in bilionis" in towered.warnings
    assert towered.assessed(project={"wind_model": "en50341"}).loc["P1", "beta"] > ours + 0.1
    assert "wind model" not in towered.warnings


@pytest.mark.parametrize(
    ("columns", "cure", "cause"),
    [
        ({"elevation_m": [100, 130, 100]}, {"design_weight_span_m": 700}, "its weight span of 604 m is above 360 m"),
        ({"height_m": 45}, {"height_m": 45}, "it is higher than 40 m"),
        ({"y": [0, 0, 60]}, {"design_line_angle_deg": 12}, "its line angle of 11° is above 0°"),
        (
            {"x": [-9000, 300, 600], "line": ["K", "L", "L"], "function": "tension"},
            {"design_dead_end": True},
            "its wires pull it to one side",
        ),
        ({"conductor": "Drake"}, {"conductor_mm": 28.1}, "its conductor is thicker than 22.4 mm"),
    ],
)
def test_a_member_table_beyond_what_it_was_made_for_is_investigate_at_best(shop, columns, cure, cause):
    given = {"line": "L", "sequence": range(3), "function": "suspension", "level": 5} | columns
    shop.pylons(list(zip(given.pop("x", [0, 300, 600]), given.pop("y", [0, 0, 0]), strict=True)), **given)
    kind = TYPE | {"design_wind_span_m": 300, "conductor_mm": 22.4}
    beyond, within = (shop.assessed(types={"T": kind | more}).loc["P1"] for more in ({}, cure))
    assert f"beyond its type: {cause}" in beyond["note"]
    assert (beyond["priority"], within["priority"]) == ("investigate", "ok")


def test_a_member_table_takes_the_ice_of_its_weight_span(shop):
    table = "member,mode,area_mm2,chi,f_mean_mpa,f_sd_mpa,n_wind_kn,n_ice_kn\narm,compression,700,0.5,280,23,5,{}\n"
    kind = TYPE | {"design_wind_span_m": 300, "design_ice_mm": 15}
    shop.write("members.csv", table.format(50))
    shop.line(3, elevation_m=[100, 130, 100])
    crest = shop.assessed(types={"T": kind}, climate={"ice": ICE}).loc["P1"]
    shop.write("members.csv", table.format(50 * crest["weight_span_m"] / 300))
    shop.line(3)
    assert crest["beta"] == pytest.approx(
        shop.assessed(types={"T": kind}, climate={"ice": ICE}).loc["P1", "beta"], abs=0.002
    )
