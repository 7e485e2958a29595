import itertools
import re
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

from data.project.assumptions import assumption_table, read_assumptions
from flows.tower.generate import write_model
from tests.support.plain import plain_beta
from tests.support.result_shop import FORMULA, KINDS, refused, said
from tests.support.tower_shop import SMALL, model_files
from tests.support.workshop import DIAGONALS, DIAGONALS_BETA, GUST, TYPE, read_layer

ICE = {"probability": 0.3, "mean_mm": 9.0, "sd_mm": 5.0}


def rows(sheet, start):
    """The cells after the first, of each row of a table that starts so."""
    return [
        re.split(r" {2,}", line.strip())[1:] for line in sheet.splitlines() if line.strip().startswith(start + "  ")
    ]


def fewest(sheet):
    """The count, the β and the members of the first answer."""
    year, count, beta = re.search(
        r"In (\d+) it has β .*?([\d,]+) members? gives? (\d\.\d+)", " ".join(sheet.split())
    ).groups()
    listed = [
        re.split(r" {2,}", line.strip())
        for line in sheet.partition("size that would do")[2].split("\n\n")[0].splitlines()
    ]
    names = [name for cells in listed if len(cells) == 5 and year in cells[1] for name in cells[4].split(", ")]
    return int(count.replace(",", "")), float(beta), names


def test_the_sheet_of_steevens_diagonals_has_the_papers_figures(shop):
    shop.run()
    sheet = said("explain", shop.out, "P1")
    point, factors = rows(sheet, "D1, compression")
    assert [float(point[i]) for i in (2, 4)] == pytest.approx([3.700, 42.909], abs=0.015)
    assert float(point[-1]) == pytest.approx(259.5 * 1550 * 0.41 / 1000, abs=0.15)
    expected = [0.9708, -0.2401, (42.909 / 32.57) ** 2, 243.8 / 259.5]
    assert [float(cell) for cell in factors if cell != "-"] == pytest.approx(expected, abs=0.002)
    (together,) = rows(sheet, "all together")
    assert [float(together[1]), float(together[3])] == pytest.approx([DIAGONALS_BETA, 3.600], abs=0.006)


def test_an_icy_design_point_lies_on_the_limit_state(shop):
    shop.write(
        "members.csv",
        "member,mode,area_mm2,chi,f_mean_mpa,f_sd_mpa,n_wind_kn,n_ice_kn\nA,tension,1000,1,300,20,40,60\n",
    )
    shop.run(types={"T": TYPE | {"design_ice_mm": 15, "conductor_mm": 20, "conductor_share": 0}}, climate={"ice": ICE})
    (case, _, _, _, gust, ice, _, resistance), _ = rows(said("explain", shop.out, "P1"), "A, tension")
    load = 40 * (float(gust) / 32.566) ** 2 + 60 * float(ice) * (20 + float(ice)) / (15 * 35)
    assert (case, load) == ("ice, 90°", pytest.approx(float(resistance), rel=0.004))


def test_the_sheet_names_each_source_and_the_feature_that_set_the_level(mixed):
    sheet, pylon = said("explain", mixed, "P11"), read_layer(mixed).loc["P11"]
    assert rows(sheet, "Built") == [[f"{pylon['built']:.0f}", 'pylons.csv, row 13, column "built"']]
    assert rows(sheet, "Annual maximum gust, sd (m/s)")[0][1] == "assumption gust_variation"
    assert "motorway" in rows(sheet, "Level set by")[0][0]
    assert rows(sheet, "Spans to") == [["P10 (200 m), P12 (200 m)"]]
    assert rows(sheet, "zinc_um")[0][:2] == ["40", "Bilionis et al."]
    assert rows(sheet, "members.csv") and not rows(sheet, "curves.csv")


@pytest.mark.parametrize("name", [FORMULA, "P2", "P3", "P4"], ids=["members", "lattice", "fragility", "screening"])
def test_the_sheet_of_each_kind_agrees_with_the_layer(mixed, name):
    sheet, pylon = said("explain", mixed, name), read_layer(mixed).loc[name]
    (now,), (last,) = rows(sheet, "2026"), rows(sheet, "2056")
    found = [float(cell) for cell in (now[1], now[2], last[1])]
    assert found == pytest.approx(list(pylon[["beta", "beta_code", "beta_horizon"]]), abs=0.002)
    assert ("no members to name" in sheet) == (pylon["evidence"] in ("fragility", "screening"))


SETTINGS = {
    "gb": {"project": {"scheme": "gb"}, "climate": {"ice": ICE}},
    "code": {"project": {"method": "code", "corrosion": "liu", "horizon": 0}},
    "quakes": {
        "seismic": {"unit": "g", "pga": {"475": 0.2}},
        "climate": {"gust": GUST | {"trend_percent_per_year": 0.3}},
    },
}


@pytest.mark.parametrize("name", SETTINGS)
@pytest.mark.slow
def test_sheets_and_plans_repeat_the_run_under_other_settings(shop, name):
    write_model(shop.folder / "tower", model_files(SMALL))
    shop.write("curves.csv", "median_gust_ms,dispersion\n40,0.1\n")
    shop.line(4, type=["T", "tower", "curves", ""], built=1940, gust_mean_ms=28, gust_sd_ms=4)
    pylons, beta = shop.run(types=KINDS, **SETTINGS[name]), "beta_code" if name == "code" else "beta"
    for pylon in pylons.itertuples():
        (together,) = rows(said("explain", shop.out, pylon.id, "--html"), "all together")
        assert [float(together[1]), float(together[3])] == pytest.approx([pylon.beta, pylon.beta_code], abs=0.002)
    said("plan", shop.out, "--budget", 1e8, "--objective", "shortfalls")
    plan, short = pd.read_csv(shop.out / "plan.csv", index_col="id").sort_index(), pylons.query("shortfall > 0")
    assert dict(plan["beta_before"]) == pytest.approx(dict(short[beta]), abs=0.002)
    assert len(plan) >= 3 and (plan["beta_after"] >= plan["beta_required"]).all()


def test_no_assumption_that_moves_a_beta_is_missing_from_its_sheet(shop):
    shop.line(3, built=1960, type=["T", "", "T"])
    climate = {"gust": {"mean_ms": 24}, "ice": ICE}
    before = shop.run(climate=climate)["beta"]
    sheets = "".join(said("explain", shop.out, name) for name in ("P0", "P1"))
    table = assumption_table(asdict(read_assumptions()))
    others = {row.name: row.value * 0.97 for row in table.itertuples() if not rows(sheets, row.name) and row.value % 1}
    assert len(others) > 20
    assert list(shop.run(climate=climate, assumptions=others)["beta"]) == list(before)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_fewest_members_are_those_of_trying_every_set(shop, seed):
    shop.in_town()
    rng = np.random.default_rng(seed)
    table = {"member": list("ABCDEF"), "mode": "tension", "area_mm2": 1000.0, "chi": 1.0, "f_mean_mpa": 300.0}
    table |= {"f_sd_mpa": 30.0, "n_wind_kn": rng.uniform(140, 185, 6).round(), "count": rng.choice([1, 1, 2, 4], 6)}
    pd.DataFrame(table).to_csv(shop.folder / "members.csv", index=False)
    shop.run()

    def beta(chosen):
        own = table | {"chi": np.where(chosen, 1.5, 1), "thickness_mm": 6, "n_wind_0_kn": 0, "n_wind_45_kn": 0}
        return plain_beta(own, {"gust_mean_ms": 23.32, "gust_sd_ms": 3.73, "design_gust_ms": 32.566}, step=0.2)

    least = min(table["count"] @ chosen for chosen in itertools.product([0, 1], repeat=6) if beta(chosen) >= 3.3)
    count, after, names = fewest(said("explain", shop.out, "P1"))
    assert count == least
    assert after == pytest.approx(beta(np.isin(table["member"], [name[0] for name in names])), abs=0.003)


def test_a_towers_weakened_member_is_the_one_to_strengthen(shop):
    shop.in_town()
    write_model(shop.folder / "tower", model_files(SMALL))
    shop.line(3, span_m=200, type="tower", gust_mean_ms=20, gust_sd_ms=3)
    sound = shop.run(types=KINDS | {"curves": None}).loc["P1", "beta"]
    members = pd.read_csv(shop.folder / "tower/members.csv", dtype=str)
    members.loc[members["member"] == "leg1-c", "profile"] = "L60x6"
    members.to_csv(shop.folder / "tower/members.csv", index=False)
    weak = shop.run(types=KINDS | {"curves": None}).loc["P1", "beta"]
    count, after, names = fewest(said("explain", shop.out, "P1", "--assume", "strengthening_factor=5"))
    assert weak < 3.3 <= after <= sound + 0.05
    assert (count, names) == (1, ["leg1-c"])


def test_each_pylon_with_a_table_of_its_own_names_its_own_members(shop):
    shop.in_town()
    head, first, second = DIAGONALS.split()
    shop.write("members.csv", f"pylon,{head}\nP0,{first}\nP1,{second}\nP1,X,tension,300,1,300,20,70\nP2,{first}\n")
    shop.run()
    assert fewest(said("explain", shop.out, "P1"))[2] == ["X"]
    said("plan", shop.out, "--budget", 1e5, "--min-shortfall", 0, "--objective", "shortfalls")
    assert pd.read_csv(shop.out / "plan.csv")[["id", "members"]].to_numpy().tolist() == [["P1", "X"]]


def test_an_unassessed_pylon_says_why_and_an_unknown_one_is_refused(mixed):
    sheet = said("explain", mixed, "P7")
    assert "unassessed" in sheet and '"old"' in sheet and "Governing" not in sheet
    assert 'has no pylon "p59". Did you mean P59?' in refused("explain", mixed, "p59")


def test_a_page_stays_in_the_results_whatever_its_pylon_is_named(shop):
    shop.line(3, id=["../a", "..?a", "' OR 1=1 --"])
    for name in shop.run()["id"]:
        said("explain", shop.out, name, "--html")
    assert len(list(shop.out.glob("explain-*.html"))) == 3
