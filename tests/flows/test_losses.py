"""The whole risk in money, and ranking with cascades."""

import openpyxl
import pandas as pd
import pytest
from scipy import stats

from tests.support.result_shop import printed, ran, said
from tests.support.workshop import TYPE, flagged, read_layer

BY_LEVEL = {"1": 9e6, "2": 5e6, "3": 1e6, "4": 4e5, "5": 1e5}
HALF = {"T": TYPE | {"cascade_probability": 0.5, "design_dead_end": True}}
ONE_WEAK = {"gust_mean_ms": [28, 18, 18], "gust_sd_ms": [4, 1, 1]}


def test_a_cascade_is_charged_to_the_pylon_that_starts_it(shop):
    shop.line(3, level=[5, 3, 2], failure_cost=[None, None, 2e7], **ONE_WEAK)
    pylons = shop.run(types=HALF, losses={"by_level": BY_LEVEL})
    expected = pylons.loc["P0", "pf"] * (1e5 + 0.5 * 1e6 + 0.25 * 2e7)
    assert list(pylons["loss_per_year"]) == pytest.approx([expected, 0, 0], rel=0.01, abs=0.01)
    assert list(read_layer(shop.out, "sections")["loss_per_year"]) == pytest.approx([expected] * 2, rel=0.01)


def test_a_storm_that_fells_several_pylons_takes_their_line_out_once(shop):
    shop.line(8, built=1950, **{"lost_load_mw": 40, "restore_hours [d]": 3})
    pylons, line = shop.run(losses={"per_mwh": 1000}), read_layer(shop.out, "sections").iloc[-1]
    assert line["pf"] < 0.5 * pylons["pf"].sum()
    assert [pylons["loss_per_year"].sum(), line["loss_per_year"]] == pytest.approx([line["pf"] * 40 * 72 * 1000] * 2)


def test_a_loss_without_figures_is_empty_and_one_that_lacks_some_says_so(shop):
    shop.line(3, lost_load_mw=5, **ONE_WEAK)
    assert shop.run()["loss_per_year"].isna().all()
    assert "Outages are not counted without restore_hours and losses.per_mwh" in shop.warnings
    shop.line(3, **{"failure_cost [k€]": ["200", "1.500", "high"]}, **ONE_WEAK)
    pylons = shop.run(types=HALF)
    assert pylons.loc["P0", "loss_per_year"] == pytest.approx(2e5 * pylons.loc["P0", "pf"])
    assert pylons["loss_per_year"].count() == 1 and flagged(pylons, "loss_incomplete") == ["P0", "P1", "P2"]
    assert "thousands or decimals" in pylons.loc["P1", "note"] and list(pylons["priority"][1:]) == ["ok", "ok"]
    assert "loss_per_year is too low" in read_layer(shop.out, "sections")["note"].iloc[-1]
    assert "needs a cost for each of the levels" in shop.refusal(losses={"by_level": {"1": 5}})


@pytest.mark.slow
def test_lines_and_sections_are_ranked_by_their_loss_in_the_summary_the_list_and_the_workbook(shop):
    lines = ["weak"] * 3 + ["dear"] * 5
    shop.pylons(
        [(300 * i, 5000 * (i > 2)) for i in range(8)],
        line=lines,
        sequence=range(8),
        function=["tension", "suspension", "tension"] * 2 + ["suspension", "tension"],
        built=[1900] * 3 + [2000] * 5,
        failure_cost=[1] * 3 + [1e9] * 5,
    )
    summary, pylons = ran(shop.project(), "--direct").stdout, read_layer(shop.out)
    by_line, by_section = (printed("list", shop.out, "--by", kind) for kind in ("line", "section"))
    assert list(by_line["line"]) == ["dear", "weak"] and list(by_section["rank"]) == [1, 2, 3]
    assert by_line["risk"].is_monotonic_increasing and summary.index("1 dear") < summary.index("2 weak")
    for table in (by_line, by_section):
        assert table["loss_per_year"].sum() == pytest.approx(pylons["loss_per_year"].sum())
    assert list(printed("list", shop.out, "--by", "section", "--line", "weak")["line"]) == ["weak"]
    said("export", shop.out)
    book = openpyxl.load_workbook(shop.out / "priority.xlsx")
    assert [cell.value for cell in book["Lines"]["B"]] == ["line", "dear", "weak"] and book["Sections"].max_row == 4
    said("export", shop.out, "--decimal-comma")
    german = pd.read_csv(shop.out / "priority.csv", sep=";", decimal=",", encoding="utf-8-sig")
    assert list(german["beta"]) == list(pylons["beta"])


@pytest.mark.slow
def test_a_project_can_rank_with_cascades_and_a_neighbours_ageing_makes_a_pylon_due(shop, tmp_path):
    shop.line(3, level=[5, 3, 2], built=1990, gust_mean_ms=[24, 18, 18], gust_sd_ms=[3.73, 1, 1])
    before = shop.run(types=HALF)
    shop.out.rename(tmp_path / "before")
    pylons = shop.run(types=HALF, project={"rank_with_cascades": True, "horizon": 100})
    assert set(before["priority"]) == {"ok"} and list(pylons["beta"]) == list(before["beta"])
    pf, needs = pylons.loc["P0", "pf"], pylons["beta_required"]
    assert list(pylons["shortfall"]) == pytest.approx(list(needs - stats.norm.isf([pf, pf / 2, pf / 4])), abs=0.01)
    assert list(pylons["priority"][1:]) == ["due", "refurbish"] and pylons.loc["P2", "rank"] == 1
    assert printed("diff", tmp_path / "before", shop.out).set_index("id").loc["P2", "cause"] == "cascades"
    assert "Computed anew" not in said("explain", shop.out, "P2")
    then = shop.run(types=HALF, project={"year": int(pylons.loc["P1", "year_due"])})
    assert then.loc["P1", "beta_with_cascades"] == pytest.approx(3.3, abs=0.05)
    assert "needs cascades = true" in shop.refusal(project={"rank_with_cascades": True, "cascades": False})
