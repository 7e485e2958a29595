"""`tower ageing`, `tower seismic`, `calibrate`, `optimum` and `validate`, as users run them."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

from data.errors import InputError
from flows.cli.app import app
from flows.codes import papers
from flows.tower.seismic import seismic_study
from tests.support.plain import gust_distribution
from tests.support.tower_shop import write_tables
from tests.support.workshop import GUST

OLD_CODE = """
factors = { dead = 1, wind = 1, ice = 1 }
steels = { "=St 37" = { fk_mpa = 240, fd_mpa = 160 } }
ratios = { wind = 4, wind_with_ice = 1, ice = 1 }
[statistics]
dead = { bias = 1, variation = 0.1, distribution = "normal" }
wind = { bias = 1, variation = 0.2, distribution = "normal" }
strength = { bias = 1.2, variation = 0.1, distribution = "normal" }
stability = { bias = 1.1, variation = 0.1, distribution = "normal" }
"""
OLD_BETA = (1.1 * 7.5 - 5) / np.sqrt((0.11 * 7.5) ** 2 + 0.1**2 + 0.8**2)  # of stability


def run(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done


@pytest.fixture(scope="module")
def figures():
    return pd.DataFrame(json.loads(run("validate", "--json").stdout)).set_index("key")


def test_a_tower_ages_and_hm_imem_agrees_with_its_referee_within_reach_of_its_points(small):
    run("tower", "ageing", small, "--years", "0,10,50", "--samples", 2000)
    table = pd.read_csv(small / "ageing/ageing.csv", index_col="age_years")
    assert list(table["beta"]) == list(table["beta_hm_imem"])
    assert list(table["beta"]) == pytest.approx(list(table["beta_sampled"]), abs=0.1)
    assert 0 < table["beta"][0] - table["beta"][10] < 0.03  # the coating holds for ten years
    assert table["beta"][50] < table["beta"][10] - 0.3
    assert (small / "ageing/ageing.png").stat().st_size > 20_000


@pytest.mark.parametrize("samples", [0, 2000])
def test_beyond_the_points_beta_is_the_referees_or_empty(small, tmp_path, samples):
    options = "--years", 0, "--period", 1, "--gust-mean", 20, "--samples", samples, "--out", tmp_path
    assert "cannot resolve the tail" in run("tower", "ageing", small, *options).stderr
    row = pd.read_csv(tmp_path / "ageing.csv").iloc[0]
    assert (row["resolved"], np.isnan(row["beta"])) == (False, samples == 0)
    assert row["beta"] == pytest.approx(row["beta_sampled"], nan_ok=True)
    assert "cannot resolve the tail" in row["note"]


def test_a_stiff_tripod_follows_the_ground_so_its_probability_is_weibulls(tmp_path):
    (tmp_path / "slow.txt").write_text("\n".join(f"{i / 10} {np.sin(i * np.pi / 20)}" for i in range(41)))
    # Its top has half of three legs' mass, and each leg resists a sway with E·A/L · (3/5)² · cos².
    sway_m = 77 * 5 * 1.5 / 9.80665 * 5 / (210e6 * 0.36 * 1.5)
    folder = write_tables(tmp_path / "tripod", keys="[assumptions]\nhorizontal_limit_m = 0.001")
    row = seismic_study(folder, tmp_path / "slow.txt", pga_ms2=0.001 / sway_m / 1.2, directions_deg=[0]).table.iloc[3]
    expected = stats.weibull_min.sf(1.2, 1.6, scale=0.8)
    assert (row["pf"], row["pf_direct"]) == pytest.approx((expected, expected), rel=0.06)
    assert row["beta"] == pytest.approx(stats.norm.isf(expected), abs=0.05)


@pytest.mark.slow
def test_el_centro_gives_four_surfaces_of_26_points(shared, small, tmp_path):
    record = shared / "data/seismic/el-centro-1940-ns.txt"
    done = run("tower", "seismic", small, record, "--pga", 2.1, "--directions", 90, "--out", tmp_path)
    table, samples, anova = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("seismic", "samples", "anova"))
    assert list(table["limit_state"]) == ["stress", "snap", "vertical", "horizontal"]
    assert (len(samples), len(anova)) == (4 * 26, 4 * 8)
    assert table["pf_direct"][1] > table["pf_direct"][0] > 0
    assert "peak 2.1 m/s²" in done.stdout
    assert "outside the sampled range" in done.stderr
    assert (tmp_path / "surfaces.png").stat().st_size > 20_000


def test_an_old_code_is_calibrated_and_its_importance_factor_reaches_the_target(tmp_path):
    (tmp_path / "old.toml").write_text(OLD_CODE)
    run("calibrate", tmp_path / "old.toml", "--out", tmp_path, "--target", 3.2)
    row = pd.read_csv(tmp_path / "summary.csv", index_col=["limit_state", "case"]).loc["stability", "wind"]
    assert row["mean"] == pytest.approx(OLD_BETA, abs=1e-4)
    resistance = 7.5 * row["importance_for_mean"]
    assert (1.1 * resistance - 5) / np.sqrt((0.11 * resistance) ** 2 + 0.65) == pytest.approx(3.2, abs=1e-3)
    assert set(pd.read_csv(tmp_path / "beta.csv")["steel"]) == {"'=St 37"}
    assert {path.name for path in tmp_path.glob("*.png")} == {"wind.png", "wind-and-ice.png"}


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("wind = 1, ice = 1 }", "ice = 1 }", "factors.wind: this key is missing"),
        ("fd_mpa = 160", "fd_mpa = 260", "Are they exchanged"),
        ("ratios", "ratio", 'Did you mean "ratios"'),
        ("wind = { bias", "period_years = 1\nice = { bias", "needs statistics.wind too"),
    ],
)
def test_faults_of_a_code_are_named(tmp_path, old, new, words):
    (tmp_path / "old.toml").write_text(OLD_CODE.replace(old, new))
    with pytest.raises(InputError, match=words):
        run("calibrate", tmp_path / "old.toml", "--out", tmp_path)


def test_a_screening_type_takes_its_beta_from_a_calibration_over_the_right_period(shop):
    types = {"T": {"kind": "screening", "calibration": shop.write("old.toml", OLD_CODE)}}
    assert list(shop.run(types=types, project={"scheme": "gb"})["beta"]) == pytest.approx([OLD_BETA] * 3, abs=2e-3)
    assert "old.toml" in shop.record["input_hashes"]

    # The member's strength stays for all 50 years, so the annual index is below that of 50 independent years.
    strengths = np.exp(np.sqrt(np.log(1.01)) * (scores := np.linspace(-7, 7, 141)))
    gusts, weights = np.arange(35, 65, 0.01), stats.norm.pdf(scores) * 0.1
    holding = gust_distribution(*GUST.values()).cdf(np.outer(gusts, np.sqrt(strengths)))
    annual = np.interp(OLD_BETA, stats.norm.isf((1 - holding**50) @ weights), stats.norm.isf((1 - holding) @ weights))
    assert list(shop.run(types=types)["beta"]) == pytest.approx([annual] * 3, abs=3e-3)
    assert annual < stats.norm.isf(stats.norm.sf(OLD_BETA) / 50)
    shipped = shop.run(types={"T": {"kind": "screening", "calibration": "gb"}}, project={"scheme": "gb"})
    assert shipped["beta"].iloc[0] == pytest.approx(2.9949, abs=0.035)


def test_the_optimum_is_given_for_a_new_and_an_existing_pylon(tmp_path):
    costs = ["optimum", "--failure", 1e6, "--discount", 0, "--new", 1e4, "--existing", 5e4, "--beta", 2.6]
    found = json.loads(run(*costs, "--remaining", 20, "--json", "--plot", tmp_path / "costs.svg").stdout)
    assert stats.norm.pdf([found["new"]["beta"], found["existing"]["beta"]]) == pytest.approx([1e4 / 50e6, 5e4 / 20e6])
    assert "Existing pylon" in (tmp_path / "costs.svg").read_text()
    assert "no reinforcement pays" in run(*costs, "--setup", 1e6).stdout
    with pytest.raises(InputError, match="both --existing and --beta"):
        run(*costs[:-2])


def test_every_figure_of_the_acceptance_cases_holds(shared, figures):
    for row in pd.read_csv(shared / "cases/papers.csv").itertuples():
        expected = row.published if np.isnan(row.recomputed) else row.recomputed
        assert figures.loc[row.key, "computed"] == pytest.approx(expected, abs=row.tolerance), row.key
        assert figures.loc[row.key, "published"] == pytest.approx(row.published, nan_ok=True), row.key


def test_fengs_tables_for_wind_hold_and_what_is_said_to_agree_does(figures):
    off = (figures["computed"] - figures["published"]).abs()
    assert list(off.filter(regex="table[79]") < 0.033) == [True] * 40
    agreed = figures["verdict"] == "Agrees"
    assert agreed.sum() > 60 and (off[agreed] <= figures.loc[agreed, "tolerance"]).all()
    assert figures.loc["bilionis.annual_rate.initial", "verdict"] == "Not reproduced"
    assert figures.loc["liu.beta.order6", "verdict"] == "Tests nothing"


def test_a_figure_beyond_its_tolerance_fails_the_validation(monkeypatch):
    monkeypatch.setattr(papers, "DESIGN_GUST_MS", 33.0)
    monkeypatch.setattr(papers, "_feng", list)  # which takes long. What is not computed fails too.
    result = CliRunner().invoke(app, ["validate"])
    lines = {line.split()[0]: line for line in result.stdout.splitlines() if line}
    assert result.exit_code == 1
    assert "FAILS" in lines["steevens.d1.beta"] and "Agrees" not in lines["steevens.d1.beta"]
    assert "FAILS" in lines["feng.strength.min"] and "Agrees" in lines["liu.beta.order2"]
