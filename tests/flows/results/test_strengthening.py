"""The members that `plan` and `explain` name, tested from outside: the model is edited as they say, and run."""

import re
import shutil

import pandas as pd
import pytest

import pylonrisk
from data.project.reference_tables import REFERENCE
from flows.tower.generate import write_model
from tests.support.tower_shop import SMALL, model_files
from tests.support.workshop import steps_until

ONLY_STRENGTHENING = "action,fixed,per_member\nstrengthen,100,10\n"


def strengthen(folder, names, factor):
    """Give these members and their bolts a steel of so many times the strength."""
    steels, members = (
        pd.read_csv(REFERENCE / "steels.csv", dtype={"steel": str}),
        pd.read_csv(folder / "members.csv", dtype=str),
    )
    steels = steels[steels["steel"].isin([*members["steel"], *members["bolt_grade"]])]
    steels[["f_mean_mpa", "f_sd_mpa", "f_nominal_mpa"]] *= factor
    steels.assign(steel=steels["steel"] + "X").to_csv(folder / "strong.csv", index=False)
    chosen = members["member"].isin(names)
    assert chosen.sum() == len(names)
    members.loc[chosen, ["steel", "bolt_grade"]] += "X"
    # Shorter buckling lengths raise the buckling loads by about as much, and leave the forces alone.
    members.loc[chosen, "buckling_m"] = (members.loc[chosen, "buckling_m"].astype(float) / factor**0.5).astype(str)
    members.to_csv(folder / "members.csv", index=False)
    with (folder / "tower.toml").open("a", encoding="utf-8") as file:
        file.write('\n[reference]\nsteels = "strong.csv"\n')


def assert_the_promise_holds(project, model, pylon):
    (project.parent / "costs.csv").write_text(ONLY_STRENGTHENING)
    plan = pylonrisk.run(project).plan(1e6, costs=project.parent / "costs.csv", objective="shortfalls")
    work = plan.works.set_index("id").loc[pylon]
    names = work["members"].split(", ")
    assert work["cost"] == 100 + 10 * len(names) and work["beta_before"] < 3.8 <= work["beta_after"]
    strengthen(model, names, work["strength"])
    assert steps_until(project, assessed=True).at[pylon, "beta"] == pytest.approx(work["beta_after"], abs=0.03)
    return names


@pytest.fixture
def short(shop):
    write_model(shop.folder / "tower", model_files(SMALL))
    shop.line(3, 200, level=2, built=1980)
    climate, general = {"gust": {"mean_ms": 27.5, "sd_ms": 4.4}}, {"cascades": False}
    return shop.project(types={"T": {"kind": "lattice", "source": "tower"}}, climate=climate, project=general)


@pytest.mark.slow
def test_a_model_that_is_strengthened_as_planned_has_the_promised_beta(short):
    names = assert_the_promise_holds(short, short.parent / "tower", "P1")
    legs = pd.Series(names).str.extract(r"^(leg[0-9]+)-([a-d])([0-9]*)$").dropna()
    assert len(legs) and (legs.groupby([0, 2])[1].sum().map(sorted).str.join("") == "abcd").all()


@pytest.mark.slow
def test_the_promise_holds_for_the_line_over_hills_on_level_ground(shared, tmp_path):
    folder = shutil.copytree(shared / "cases/hills", tmp_path / "hills")
    pd.read_csv(folder / "pylons.csv").assign(elevation_m=200, level=2).to_csv(folder / "pylons.csv", index=False)
    text = re.sub("ice = .*", "", (folder / "project.toml").read_text()).replace(
        "24.0, sd_ms = 3.8", "25.0, sd_ms = 4.0"
    )
    (folder / "project.toml").write_text(text)
    assert_the_promise_holds(folder / "project.toml", folder / "types/S", "H03")


def test_today_never_needs_more_members_than_the_horizon(shop):
    # Today 1.5 times the strength does for all three. At the horizon the thin one needs more, and then alone.
    head = "member,mode,area_mm2,chi,f_mean_mpa,f_sd_mpa,n_wind_kn,thickness_mm,count\n"
    shop.write(
        "members.csv", head + "thin,compression,1000,0.5,280,23,98,3,1\nleg,compression,1000,0.5,280,23,66,30,6\n"
    )
    shop.line(1, level=2, built=2000, corrosivity="C4")
    shop.run()
    sheet = " ".join(str(pylonrisk.open_results(shop.out).explain("P0")).split())
    (now, today), (later, horizon) = re.findall(r"At ([0-9.]+) times the strength, ([0-9]+) members? give", sheet)
    assert float(later) > 1.5 and float(now) > 1.5 and int(today) <= int(horizon)


def test_a_plan_names_every_candidate_that_it_leaves_short_with_the_cause(shop):
    shop.line(
        4, level=2, built=1950, gust_mean_ms=[40, 26, 25, 24], height_m=[40, 100, 40, 40], line=None, sequence=None
    )
    shop.run()
    costs = shop.folder / shop.write("costs.csv", "action,fixed,per_m\nstrengthen,10,1\n")
    plan = pylonrisk.open_results(shop.out).plan(60, costs=costs, out=shop.out)
    left_out = pd.read_csv(shop.out / "plan-left-out.csv", index_col="id")
    assert list(plan.works["id"]) == ["P2"]
    assert left_out["cause"].to_dict() == {"P0": "no_work", "P1": "too_dear", "P3": "budget_spent"}
    assert "P0 (rank 1)" in plan.summary["warnings"][0] and "P1 (rank 2, 110)" in plan.summary["warnings"][1]
    assert "Still below their level in 2026: P0, P1, P3." in str(plan)
