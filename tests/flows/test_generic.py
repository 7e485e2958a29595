"""Generic towers: which one stands in, how it is sized, and what shows in its β."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from shapely import LineString

import pylonrisk
from data.cells.circuits import circuit_count, circuits_of_cables, voltage_in_name_kv, voltage_kv
from data.project.assumptions import read_assumptions
from data.project.reference_tables import read_reference
from data.towers.catalogues import read_catalogues
from data.towers.keys import OwnCatalogues
from flows.generic.towers import Series
from flows.tower.generate import write_model
from flows.tower.model import as_rules
from reliability.tower.code_loads import KNOTS, CodeCheck, CodeLoads, Duty
from reliability.tower.design import check_cases, standard_cases
from reliability.tower.loads import Statics
from tests.support.result_shop import said
from tests.support.tower_shop import SMALL, model_files
from tests.support.workshop import Workshop, flagged

GENERIC = {"unknown": {"kind": "generic"}}
RULES = as_rules(read_assumptions(), "bilionis")
OF_1985 = CodeLoads(0, 0.70, 0.53, 40, 0.37, 5, 0.1, 0, 1.0, 0.5, 0.2, 0.67)
PLAIN = {
    "voltage_kv": 110,
    "circuits": 1,
    "height_m": 24,
    "built": 1975,
    "wind_zone": 2,
    "elevation_m": 100,
    "level": 5,
}
# Lines of five pylons. Each differs from the plain one in one way: in all its pylons, or in the middle one alone.
CASES = {
    "plain": ({}, {}),
    "long span": ({}, {"wind_span_m": 450}),
    "river": ({}, {"wind_span_m": 700}),
    "crest": ({}, {"elevation_m": 160}),
    "tall": ({}, {"height_m": 40}),
    "coast": ({"wind_zone": 4}, {}),
    "modern": ({"built": 2015}, {}),
    "modern coast": ({"built": 2015, "wind_zone": 4}, {}),
    "long line": ({"span_m": 450}, {}),
    "guyed": ({"built": 2015}, {"structure": "Estaiada"}),
    "tension": ({}, {"function": "tension"}),
}


def as_generic(shop, lines, **changes):
    """Write lines of five pylons, with ids like "plain 2"."""
    rows = [
        {"id": f"{name} {place}", "line": name, "sequence": place, "span_m": 300, "type": None, "north": 3000 * number}
        | whole
        | (middle if place == 2 else {})
        for number, (name, (whole, middle)) in enumerate(lines.items())
        for place in range(5)
    ]
    table = pd.DataFrame(rows)
    points = zip(table.pop("span_m") * table["sequence"], table.pop("north"), strict=True)
    shop.pylons(list(points), **{name: own.tolist() for name, own in table.items()} | {"type": None} | changes)
    shop.tables["types"] = GENERIC


@pytest.fixture(scope="module")
def ranked(tmp_path_factory):
    shop = Workshop(tmp_path_factory.mktemp("generic"))
    as_generic(shop, {name: (PLAIN | whole, middle) for name, (whole, middle) in CASES.items()})
    return shop, shop.run()


@pytest.fixture(scope="module")
def series():
    family = read_reference("families", None).loc["110 KV SINGLE CIRCUIT"]
    return Series.of(family, "suspension", read_catalogues(OwnCatalogues()))


def test_the_loads_of_1985_are_those_worked_by_hand(series):
    tower = series.model(series.heights_m[3], "S235", RULES).tower
    loads = CodeCheck(tower, RULES).loads(OF_1985, Duty(300, 400, 0, 24, False), tower.wires)
    on_body, on_wires = (
        loads[:, 1 : 1 + 2 * KNOTS].reshape(-1, 2, KNOTS),
        loads[:, 1 + 2 * KNOTS :].reshape(len(loads), 3, -1),
    )
    across, iced, bare_kn_per_m = 2, 8, 0.9801 * 9.80665e-3
    assert on_body[across, 1] == pytest.approx([0.70] * KNOTS) and on_body[across, 0] == pytest.approx(0, abs=1e-9)
    # A span counts with 80 m and 0.6 of its length, and the conductor is 21.8 mm thick.
    assert on_wires[across, 1, 0] == pytest.approx(0.53 * 0.0218 * (80 + 0.6 * 300))
    assert on_wires[iced, 2, 0] == pytest.approx(-400 * (bare_kn_per_m + (5 + 0.1 * 21.8) / 1000))


def test_a_tower_sized_by_a_zones_wind_just_meets_the_standard_cases_solved_in_full(series):
    model = series.model(series.heights_m[3], "S235", RULES)
    tower, code = model.tower, OF_1985._replace(basic_speed_ms=27.5, load_factor=RULES.load_factor)
    strength = model.strength(code, Duty(tower.span_m, tower.span_m, 0, tower.height_m, False), tower.wires, 0.9)
    winds = {name: case for name, case in standard_cases(tower, 27.5 * 1.45, 0, RULES).items() if not case.broken}
    used = check_cases(Statics(tower, RULES), winds).utilisation.max(axis=1) / strength
    lowest_legs = np.argsort(tower.heights_m[tower.members.ends].sum(axis=1) + 1e3 * ~tower.members.is_beam)[:4]
    assert used[lowest_legs] == pytest.approx(0.9, abs=0.02) and used.max() < 0.95


@pytest.mark.parametrize(("case", "least"), [("long span", 0.3), ("crest", 0.05), ("tall", 0.2), ("coast", 0.4)])
def test_what_a_pylon_meets_beyond_its_design_lowers_its_beta(ranked, case, least):
    assert ranked[1].at[f"{case} 2", "beta"] < ranked[1].at["plain 2", "beta"] - least


def test_what_its_builders_knew_of_is_in_the_design(ranked):
    beta = ranked[1]["beta_new"]
    assert beta["modern 2"] > beta["plain 2"] + 0.4
    assert beta["modern coast 2"] == pytest.approx(beta["modern 2"], abs=0.25)
    assert beta["long line 2"] > beta["long span 2"] + 0.15
    assert beta["plain 0"] > beta["plain 2"] and "terminal" in ranked[1].at["plain 0", "generic_tower"]
    # Steevens et al. have 2.6 for all editions, and 3.8 for one member of today's.
    assert 2.3 < beta["plain 2"] < 3.1 and 3.2 < beta["modern 2"] < 4.0


def test_far_beyond_its_lines_spans_a_pylon_has_a_stronger_tower_and_still_the_lower_beta(ranked):
    pylons = ranked[1]
    assert flagged(pylons, "special_tower") == ["crest 2", "river 2"]
    assert 1.5 < pylons.at["river 2", "beta"] < pylons.at["long span 2", "beta"]


def test_a_generic_shortfall_is_to_be_investigated_and_so_is_a_guyed_mast_that_holds(ranked):
    pylons = ranked[1]
    assert set(pylons["evidence"]) == {"generic"} and set(pylons["priority"][pylons["shortfall"] > 0]) == {
        "investigate"
    }
    assert flagged(pylons, "outside_model") == ["guyed 2"] and pylons.at["guyed 2", "shortfall"] < 0
    assert list(pylons.loc[["guyed 2", "modern 2"], "priority"]) == ["investigate", "ok"]


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        ("long span", "the length of its spans"),
        ("tall", "its height"),
        ("coast", "its region's storms"),
        ("crest", "its ground"),
        ("plain", "its code"),
    ],
)
@pytest.mark.slow
def test_the_sheet_says_what_lowers_beta_and_ends_at_the_pylons_own(ranked, case, cause):
    shop, pylons = ranked
    sheet = pylonrisk.open_results(shop.out).explain(f"{case} 2")
    _, summary, steps, _ = next(own for own in sheet.sections if own.title.startswith("Its generic tower")).blocks
    assert cause in summary and ("its height" in summary) == (case == "tall")
    assert float(summary.rpartition(" ")[2].rstrip(".")) > pylons.at[f"{case} 2", "beta"] + 0.3
    assert float(steps.rows[-1][2]) == pytest.approx(pylons.at[f"{case} 2", "beta"], abs=0.006)
    assert "Computed anew" not in str(sheet) and "has no members to name" in str(sheet)


@pytest.mark.slow
def test_every_command_on_results_takes_generic_pylons(ranked, tmp_path):
    results = pylonrisk.open_results(ranked[0].out)
    plan = results.plan(budget=5e6, years=3, out=tmp_path)
    assert len(plan.works) and "strengthen" not in set(plan.works["action"])
    assert any("generic or unchecked towers" in own for own in plan.summary["warnings"])
    assert len(said("loads", ranked[0].out, "plain 2", "--gust", "30").splitlines()) >= 5
    assert "statics" in said("inspect", ranked[0].out)


def test_the_family_comes_from_the_row_the_name_the_line_or_the_spans_and_inferring_is_flagged(shop):
    lines = {
        "given": ({"voltage_kv": "380;110", "circuits": "Circuito Duplo"}, {}),
        "LT Sul 230 kV": ({"structure": "delta"}, {}),
        "one row": ({}, {"voltage_kv": "110000", "circuits": 4, "height_m": 41}),
        "long": ({"span_m": 430}, {"circuits": 0}),
    }
    as_generic(shop, lines)
    pylons = shop.sites()
    found = pylons.loc[[f"{line} 1" for line in lines]]
    families = ["380 kV double circuit", "220 kV single circuit", "110 kV four circuits", "380 kV double circuit"]
    assert list(found["generic_tower"].str.partition(",")[0]) == families
    assert list(found["height_m"]) == [50, 30, 41, 50] and list(found["zone_radius_m"]) == [50] * 4
    assert flagged(found, "voltage_inferred") == ["one row 1", "long 1"]
    assert flagged(found, "circuits_inferred") == ["LT Sul 230 kV 1", "one row 1", "long 1"]
    assert flagged(pylons, "cell_ignored") == ["long 2"]


def test_a_routes_tags_give_voltage_circuits_and_bundle_to_generic_pylons_alone(shop):
    shop.line(3, type=["T", None, None], line=None, sequence=None)
    route = shop.layer(
        "lines.gpkg", [LineString([(0, 0), (600, 0)])], voltage="380000;110000", cables="12", wires="quad"
    )
    pylons = shop.sites(types=GENERIC, routes={"source": route})
    assert pylons.at["P1", "generic_tower"].startswith("380 kV four circuits") and not flagged(
        pylons, "voltage_inferred"
    )
    assert list(pylons["evidence"]) == ["members", "generic", "generic"]


@pytest.mark.parametrize(
    ("read", "cells", "expected"),
    [
        (voltage_kv, ["110", "220 kV", "380000;110000", "20/110", "high", "0"], [110, 220, 380, 110, None, None]),
        (voltage_in_name_kv, ["380/110-kV-Ltg. 4", "LT_1x220kV_Sur", "L 107", "13,8 KV"], [380, 220, None, 13.8]),
        (circuit_count, ["2", "1.0", "2;1", "doppia terna", "0", "1.5"], [2, 1, 3, 2, None, None]),
        (circuits_of_cables, ["3", "4", "6", "7", "6;3", ""], [1, 1, 2, 2, 3, None]),
    ],
)
def test_voltages_and_circuits_are_read_as_people_write_them(read, cells, expected):
    assert list(read(pd.Series(cells))) == pytest.approx([own or math.nan for own in expected], nan_ok=True)


def test_the_steel_is_that_of_its_time_unless_the_register_names_one(shop):
    shop.line(4, type=None, built=[1960, 1960, 1990, 1990], steel=["", "St 52", "Thomasstahl", "Wootz"])
    pylons = shop.sites(types=GENERIC)
    assert list(pylons["generic_tower"].str.split(", ").str[-1]) == [
        f"{own} steel" for own in ("Thomas", "S355", "Thomas", "S235")
    ]
    assert flagged(pylons, "brittle_steel") == ["P0", "P2"] and flagged(pylons, "unusable_value") == ["P3"]


@pytest.mark.slow
def test_thomas_steel_is_weaker_and_without_a_code_the_design_does_not_follow_the_site(shop):
    heavy = PLAIN | {"voltage_kv": 380, "circuits": 2, "height_m": 49, "built": 2015}
    as_generic(shop, {"a": (heavy, {}), "b": (heavy | {"wind_zone": 4}, {}), "c": (heavy | {"steel": "Thomas"}, {})})
    pylons = shop.assessed(project={"design_code": "none"})
    assert "no code is named: it is sized to a gust of 32.6 m/s" in shop.warnings
    assert pylons.at["b 2", "beta"] < pylons.at["a 2", "beta"] - 0.4 > pylons.at["c 2", "beta"] - 0.3
    stronger = shop.assessed(types={"unknown": {"kind": "generic", "design_gust_ms": 43.5}})
    assert stronger.at["b 2", "beta"] > pylons.at["b 2", "beta"] + 1


def test_an_operators_own_editions_and_families_count_and_their_faults_are_named(shop):
    shop.line(3, type=None, built=1990, voltage_kv=500)
    editions = read_reference("editions", None).drop(columns="assumed").rename(columns={"title": "edition"})
    editions.iloc[[2]].assign(edition="NBR 5422", code="nbr").to_csv(shop.folder / "editions.csv", index=False)
    row = "family,voltage_kv,circuits,shape,height_m,span_m,conductor,bundle,earth_wire,insulator_m\n"
    row += "Own,500,2,{},45,450,Rail,3,Partridge,4\n"
    own = {"editions": "editions.csv", "families": shop.write("families.csv", row.format("barrel"))}
    shop.tables |= {"types": GENERIC, "reference": own}
    tower = shop.sites(project={"design_code": "nbr"}).at["P1", "generic_tower"]
    assert tower.startswith("Own, suspension") and "NBR 5422" in tower
    assert 'project.design_code: "nrb" has no editions' in shop.refusal(project={"design_code": "nrb"})
    shop.write("families.csv", row.format("wine glass"))
    assert 'families.csv, Own: the shape "wine glass" is not one of' in shop.refusal()


@pytest.mark.slow
def test_own_rows_win_over_shipped_ones_and_a_code_that_leaves_a_pylon_out_says_so(shop):
    shop.line(3, type=None, built=[1950, 1990, 1990], voltage_kv=110, circuits=2)
    for name, key, row, own in (("editions", "edition", 2, {"code": "NBR"}), ("families", "family", 3, {})):
        table = read_reference(name, None).drop(columns=["assumed", "title"]).iloc[[row]]
        table.assign(**{key: "Own"}, **own).to_csv(shop.folder / f"{name}.csv", index=False)
    shop.tables |= {"types": GENERIC, "reference": {"editions": "editions.csv", "families": "families.csv"}}
    assert shop.run().at["P1", "generic_tower"].startswith("Own, suspension")
    assert 'editions.csv: the code "nbr" is not used' in shop.warnings
    assert flagged(shop.run(project={"design_code": "Nbr"}), "beyond_type") == ["P0"]
    assert "is not used" not in shop.warnings


def test_a_row_without_a_sequence_changes_no_other_spans_catenary(shop):
    rows = {"catenary_m": [1000, 1400, 2000, None], "function": "tension", "elevation_m": [100, 110, 110, 100]}
    points, lines = [(0, 0), (300, 0), (600, 0), (0, 9000)], ["A", "A", "A", None]
    shop.pylons(points, type=None, line=lines, sequence=["1", "2", "3", None], height_m=30, **rows)
    shop.tables["types"] = GENERIC
    found = shop.sites()["weight_span_m"]
    assert found["P1"] == pytest.approx(300 + 1000 * 10 / 300, abs=1)  # a rise h moves the low point by C·h/a


def test_the_new_columns_pass_through_and_stop_no_project_without_generic_types(shop):
    own = {"voltage_kv": ["HV", "110", ""], "circuits": ["a", "b", "c"], "structure": "guyed", "steel": "?"}
    shop.line(3, **own)
    pylons = shop.run()
    assert set(pylons["priority"]) == {"refurbish"} and list(pylons["circuits"]) == own["circuits"]
    assert 'column "steel": has no effect without a type of kind "generic"' in shop.warnings


@pytest.mark.parametrize(
    ("mark", "priority"), [("checked = false\n", "investigate"), ("", "investigate"), ("checked = true\n", "refurbish")]
)
def test_a_generated_model_is_no_evidence_until_it_is_marked_as_checked(shop, mark, priority):
    """A model from an early release has its heading, and no mark."""
    files = model_files(SMALL)
    keys = "".join(line for line in files["tower.toml"].splitlines(True) if "checked" not in line)
    write_model(shop.folder / "T", files | {"tower.toml": keys + mark})
    shop.line(3, function="suspension", level=1, gust_mean_ms=35)
    pylons = shop.run(types={"T": {"kind": "lattice", "source": "T"}})
    sheet = str(pylonrisk.open_results(shop.out).explain("P1"))
    assert pylons.at["P1", "priority"] == priority
    assert ("generated_model" in sheet) == ("not marked as checked" in sheet) == (priority == "investigate")


@pytest.mark.slow
def test_every_shipped_family_can_be_built_and_gives_a_usual_beta(shop):
    families = read_reference("families", None)
    lines = {
        own.title: ({name: getattr(own, name) for name in ("voltage_kv", "circuits", "span_m")}, {})
        for own in families.itertuples()
    }
    as_generic(shop, lines, built=2026, wind_zone=2)
    pylons = shop.assessed()
    assert list(pylons["generic_tower"].str.partition(",")[0]) == list(pylons["line"])
    assert pylons["beta"].between(3.0, 5.5).all()


@pytest.mark.slow
def test_andorra_gives_nearly_every_pylon_its_own_beta_and_a_stormier_zone_lowers_it(shared, tmp_path):
    found, files = [], [shared / "data/osm/andorra.osm.pbf", shared / "data/terrain/andorra-srtm.tif"]
    for zone in "14":
        said("init", *files, "--wind-zone", zone, "--out", tmp_path / zone)
        printed = said("run", tmp_path / zone, "--direct", "--out", tmp_path / zone / "results")
        found.append(pylonrisk.open_results(tmp_path / zone / "results").pylons.set_index("id"))
    calm, stormy = found
    assert calm["beta"].nunique() > 0.9 * len(calm)
    assert (calm["beta"] - stormy["beta"]).quantile(0.01) > 0.4
    assert "Map these: " in printed and "outside the layers' coverage" not in printed.partition("level set by")[2]
    # Andorra ends at 42.43° N, and its long line runs on into Spain.
    assert calm["flags"][calm.geometry.y < 42.425].str.contains("unmapped").all()


def test_curves_from_an_unchecked_model_are_no_evidence_either(shop):
    shop.line(3, function="suspension")
    for mark, priority in (("no", "investigate"), ("yes", "refurbish")):
        curves = shop.write("curves.csv", f"median_gust_ms,dispersion,checked\n34,0.1,{mark}\n")
        assert shop.assessed(types={"T": {"kind": "fragility", "source": curves}}).at["P1", "priority"] == priority


@pytest.mark.slow
def test_a_generated_tension_tower_stops_most_cascades_that_a_suspension_tower_passes_on(shop):
    for name, brief in (("S", SMALL), ("A", replace(SMALL, function="tension"))):
        write_model(shop.folder / name, model_files(brief))
    shop.pylons([(200 * i, y) for y in (0, 3000) for i in range(3)], line=list("aaabbb"), type=list("SSSSAS"))
    pylons = shop.run(types={name: {"kind": "lattice", "source": name} for name in "SA"})
    passed_on = pylons["pf_induced"] / pylons["pf"]
    assert passed_on["P2"] > 0.3 and passed_on["P5"] < passed_on["P2"] / 3
