"""A plan's rules, its money over the years, its cascades and new works, and its workbook."""

import itertools

import numpy as np
import openpyxl
import pandas as pd
import pytest

import pylonrisk
from flows.tower.generate import write_model
from tests.support.plain_tower import generated, level_stance, plain_tower_beta
from tests.support.result_shop import FORMULA, refused, said
from tests.support.tower_shop import SMALL, model_files
from tests.support.workshop import GUST, TYPE, Workshop

HEAD, RULES = "action,line,fixed\n", "rule,id,line,year,action,limit\n"
COSTS = HEAD + "setup,,10\noutage,,25\noutage,B,5\nrecoat,,4\nreplace,,50\n"
LINES = dict(zip(["P0", "P1", "P2", "P3"], "AABB", strict=True))


@pytest.fixture(scope="module")
def four(tmp_path_factory):
    """Two lines of two old pylons that are short, and a new one that is not."""
    shop = Workshop(tmp_path_factory.mktemp("four"))
    shop.in_town()
    points = [(0, 0), (300, 0), (0, 2000), (300, 2000), (0, 4000)]
    shop.pylons(points, line=[*LINES.values(), "C"], sequence=range(5), built=[1920, 1945, 1900, 1935, 2020])
    shop.results = pylonrisk.run(shop.project())
    return shop


def planned(shop, budget, rules="", costs=COSTS, **options):
    files = {"costs": shop.write("c.csv", costs), **({"rules": shop.write("r.csv", RULES + rules)} if rules else {})}
    return shop.results.plan(budget, **{name: shop.folder / file for name, file in files.items()}, **options)


def spending(works):
    """By year, of (pylon, action, year), under COSTS."""
    spent = np.zeros(2)
    for _, action, year in works:
        spent[year - 2026] += {"recoat": 4, "replace": 50}[action]
    for _, year in {(LINES[pylon], year) for pylon, _, year in works}:
        spent[year - 2026] += 10
    for line, year in {(LINES[pylon], year) for pylon, action, year in works if action != "recoat"}:
        spent[year - 2026] += {"A": 25, "B": 5}[line]
    return spent


CASES = {
    "": lambda works: True,
    "no_outage,,B,2026,,": lambda works: not {("P2", "replace", 2026), ("P3", "replace", 2026)} & works,
    "never,P2,,,replace,\nmust,P1,,2027,,": lambda works: (
        ("P1", "replace", 2027) in works and not any(own[:2] == ("P2", "replace") for own in works)
    ),
    "max_works,,,,,1": lambda works: len({year for _, _, year in works}) == len(works),
    "max_works,,B,2026,replace,0\nmust,,A,,recoat,": lambda works: (
        sum(own[:2] in {("P0", "recoat"), ("P1", "recoat")} for own in works) == 2
        and not {("P2", "replace", 2026), ("P3", "replace", 2026)} & works
    ),
}


@pytest.mark.slow
def test_a_plan_with_rules_outages_and_money_carried_over_is_the_best_of_all(four):
    """What each work averts is read from plans that are made to do it everywhere."""
    choices, averted = list(itertools.product(("recoat", "replace"), (2026, 2027))), {}
    for action, year in choices:
        works = planned(four, [1e3, 1e3], f"must,,A,{year},{action},\nmust,,B,{year},{action},", discount=0.03).works
        averted |= {(own.id, action, year): own.risk_averted for own in works.itertuples()}
    plans = [
        {(pylon, *own) for pylon, own in zip(LINES, chosen, strict=True) if own}
        for chosen in itertools.product([None, *choices], repeat=4)
    ]
    bests = set()
    for (rules, holds), carry_over in itertools.product(CASES.items(), (False, True)):
        binding = np.cumsum if carry_over else np.asarray
        possible = [own for own in plans if holds(own) and (binding(spending(own) - [100, 90]) <= 0).all()]
        bests.add(best := max(sum(map(averted.get, own)) for own in possible))
        found = planned(four, [100, 90], rules, discount=0.03, carry_over=carry_over).works
        works = set(found[["id", "action", "year"]].itertuples(False, None))
        assert works in possible and found["risk_averted"].sum() == pytest.approx(best, rel=1e-6)
        assert [found["cost"][found["year"] == year].sum() for year in (2026, 2027)] == pytest.approx(spending(works))
    assert len(bests) >= 6


def test_discounting_weighs_each_years_risk_less(four):
    plain, discounted = (planned(four, 200, discount=rate).summary for rate in (0, 0.05))
    by_year = pd.DataFrame(discounted["risk_by_year"])
    worth = 1.05 ** (2026 - by_year["year"])
    assert plain["risk_without_works"] == pytest.approx(by_year["risk_without_works"].sum())
    assert discounted["risk_without_works"] == pytest.approx(by_year["risk_without_works"] @ worth)
    assert discounted["plan"]["risk"] == pytest.approx(by_year["risk"] @ worth)
    assert "Write 3 % as 0.03" in refused("plan", four.out, "--budget", 1, "--discount", 3)


def test_a_pylon_that_must_be_done_is_done_though_it_is_not_due_or_filtered_out(four):
    plan = planned(four, [300, 300], "must,P4,,2027,replace,\nnever,,B,,,\nnever,,,2031,,", line=["A", "B"])
    assert plan.works.set_index("id").loc["P4", "year"] == 2027 and set(plan.works["line"]) == {"A", "C"}
    assert {own["id"]: own["cause"] for own in plan.summary["left_out"]} == {"P2": "ruled_out", "P3": "ruled_out"}
    assert any("row 4 (never, year 2031): has no effect" in own for own in plan.summary["warnings"])


INNOCENT = "never,P4,,,,\nmax_works,,,,recoat,3\n"
CONFLICTS = {
    "must,P0,,2026,replace,\nno_outage,,A,2026,,": ("cannot all hold", [4, 5]),
    "must,P0,,2026,,\nmust,P1,,,,\nmust,P2,,2026,,\nmax_works,,,2026,,1": ("cannot all hold", [4, 6, 7]),
    "must,P0,,,recoat,\nmust,P0,,,replace,": ("cannot all hold", [4, 5]),
    "must,P0,,2027,,\nmust,P3,,2026,,\nmust,P2,,2027,,": ("the budget cannot pay", [4, 6]),
    "must,P0,,,strengthen,": ("no such work is on offer for P0", [4]),
}


@pytest.mark.parametrize("rules", CONFLICTS)
def test_rules_that_cannot_all_hold_are_named_and_no_others(four, rules):
    with pytest.raises(pylonrisk.InputError, match=CONFLICTS[rules][0]) as caught:
        planned(four, [200, 100], INNOCENT + rules)
    assert [row for row in range(2, 9) if f"row {row} (" in str(caught.value)] == CONFLICTS[rules][1]


BAD_RULES = {
    "ought,P0,,,,": 'row 2, column "rule"',
    "never,p0,,,,": "is no pylon of the run",
    "never,,Z,,,": "is no line of the run",
    "never,P0,B,,,": "is not on the line of its row",
    "never,,,2026-27,,": "is not a number",
    "never,,,n/a,,": "For any, leave it empty",
    "never,,,,dismantle,": "should be one of recoat",
    "max_works,,,,,": "needs a number for max_works",
    "must,P0,,,,2": "is only for max_works",
}


def test_a_bad_rule_is_refused_with_its_place(four):
    for row, words in BAD_RULES.items():
        assert words in refused(
            "plan", four.out, "--budget", 1, "--rules", four.folder / four.write("b.csv", RULES + row)
        )


def given_back(shop, **changes):
    return pylonrisk.run(shop.project(history={"events": "results/plan.csv"}, **changes), shop.folder / "after").pylons


@pytest.mark.slow
@pytest.mark.parametrize("action", ["replace", "anticascade"])
def test_a_plan_counts_the_cascades_that_it_averts_as_a_new_run_finds_them(shop, action):
    """A weak pylon that meets its own low level would pull down a row of dear ones."""
    dear = {"level": [5, 5, 5, 1, 1], "failure_cost": [1e5, 1e5, 1e5, 1e7, 1e7]}
    shop.line(5, gust_mean_ms=[26, 18, 18, 18, 18], gust_sd_ms=[3.73, 1, 1, 1, 1], **dear)
    keys = {"types": {"T": TYPE | {"cascade_probability": 0.8, "design_dead_end": True}}, "project": {"horizon": 0}}
    shop.results = pylonrisk.run(shop.project(**keys))
    assert set(shop.results.pylons["priority"]) == {"ok"}
    plan = planned(shop, 1, costs=f"{HEAD}{action},,1\n", out=shop.out, decimal_comma=action == "replace")
    (work,), after = plan.works.itertuples(), given_back(shop, **keys)
    assert (work.id, work.action) == ({"replace": "P0", "anticascade": "P1"}[action], action)
    averted = shop.results.pylons["loss_per_year"].sum() - after["loss_per_year"].sum()
    assert work.risk_averted == pytest.approx(averted, rel=0.01) and work.cascades_averted > 0.98 * averted
    if action == "anticascade":
        after = after.set_index("id")
        assert after.loc["P1", "pf_induced"] == pytest.approx(0.02 * after.loc["P0", "pf"], rel=0.02)


@pytest.fixture(scope="module")
def towers(tmp_path_factory):
    """P1 lacks only foundations, and the pylon named FORMULA members too."""
    shop = Workshop(tmp_path_factory.mktemp("towers"))
    write_model(shop.folder / "tower", model_files(SMALL))
    site = {"level": [5, 3, 5, 2, 5], "foundation_uplift_kn": [None, 120, None, 170, None]}
    site |= {"gust_mean_ms": [GUST["mean_ms"]] * 3 + [27, GUST["mean_ms"]], "gust_sd_ms": GUST["sd_ms"]}
    shop.line(5, span_m=200, id=["P0", "P1", "P2", FORMULA, "P4"], line="@Süd", **site)
    shop.tables["types"] = {"T": {"kind": "lattice", "source": "tower"}}
    shop.results = pylonrisk.run(shop.project())
    costs = f"{HEAD}foundation,,30\nstrengthen,,7\n"
    shop.plan = planned(shop, 100, costs=costs, objective="shortfalls", out=shop.out)
    return shop


@pytest.mark.slow
def test_stronger_foundations_mend_a_pylon_with_the_members_that_it_then_needs(towers):
    works, model = towers.plan.works.set_index("id"), generated(SMALL)
    assert works[["action", "cost"]].T.to_dict("list") == {"P1": ["foundation", 30], FORMULA: ["foundation", 37]}
    stance = level_stance(model.tower)._replace(foundation_kn=np.array([240.0]))
    site = {"gust_mean_ms": GUST["mean_ms"], "gust_sd_ms": GUST["sd_ms"], "loss_mm": 0.0, "ice_probability": 0}
    site["direction_weights"] = (1 / 8,) * 8
    assert works.loc["P1", "beta_after"] == pytest.approx(plain_tower_beta(model, stance, site), abs=0.005)
    after = given_back(towers).set_index("id").loc[works.index]
    assert list(after["beta"]) == list(works["beta_after"]) and (after["shortfall"] <= 0).all()


@pytest.mark.slow
def test_the_workbook_has_packages_positions_and_sizes_that_do(towers):
    book, pylons = openpyxl.load_workbook(towers.out / "plan.xlsx"), towers.results.pylons.set_index("id")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n"}
    packages, works, members = (
        pd.read_excel(towers.out / "plan.xlsx", name) for name in ("Packages", "Works", "Members")
    )
    assert packages[["package", "works", "cost", "outage"]].to_numpy().tolist() == [["2026 @Süd", 2, 67, "needed"]]
    assert list(works["lon"]) == pytest.approx(list(pylons.geometry.x[works["id"]]), abs=1e-6)
    assert set(members["id"]) == {FORMULA} and ", ".join(members["member"]) in set(towers.plan.works["members"])

    # The tower is built with those sizes, on those foundations.
    table = pd.read_csv(towers.folder / "tower/members.csv", dtype=str).set_index("member")
    assert list(members["profile"].str.partition(",")[0]) == list(table.loc[members["member"], "profile"])
    for own in members.itertuples():
        profile, _, bolts = own.would_do.partition(", ")
        table.loc[own.member, ["profile", "bolts"]] = profile, bolts.partition(" ")[0] or None
    table.to_csv(towers.folder / "tower/members.csv")
    towers.register.assign(foundation_uplift_kn=340).to_csv(towers.folder / "pylons.csv", index=False)
    built, work = towers.assessed().loc[FORMULA], towers.plan.works.set_index("id").loc[FORMULA]
    assert built["beta"] >= work["beta_after"] - 0.1 > work["beta_before"]


def test_a_work_on_foundations_that_are_not_known_is_left_out_and_says_so(shop):
    shop.write("events.csv", "id,year,action\nP1,2026,Fundamentverstärkung\n")
    assert "what its foundations held before is not known" in said(
        "check", shop.project(history={"events": "events.csv"})
    )
