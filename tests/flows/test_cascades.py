"""Cascades and the `sections` layer in a run."""

import io
import itertools

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from scipy import stats

from data.project.settings import read_settings
from flows.pipeline import run_steps
from flows.tower.generate import write_model
from geo.network import batches
from tests.support import plain_cascade
from tests.support.plain import gust_distribution
from tests.support.plain_tower import PlainPylon, generated, level_stance
from tests.support.result_shop import ran, said
from tests.support.tower_shop import SMALL, SMALL_TENSION, model_files
from tests.support.workshop import GUST, TYPE, read_layer

TABLE = """member,mode,count,area_mm2,chi,f_mean_mpa,f_sd_mpa,n_dead_kn,n_ice_kn,n_wind_kn,n_wind_45_kn,n_wind_0_kn
leg,compression,8,1550,0.41,280,23,15,12,115,95,40
arm,compression,2,700,0.5,280,23,20,30,10,8,2
"""
KIND = TYPE | {"design_wind_span_m": 300, "design_ice_mm": 15, "conductor_mm": 22.4}
YEARS = 400_000


def simulated(pylons, spans, groups, chance, table=TABLE, rose=(1,)):
    rng, table, trials = np.random.default_rng(5), pd.read_csv(io.StringIO(table)), []
    for gust, ice, arises in plain_cascade.weathers(pylons.fillna({"ice_mean_mm": 1, "ice_sd_mm": 0}), rng, YEARS):
        facing = plain_cascade.facings(pylons, rng, YEARS, rose)
        fails = plain_cascade.table_fails(table, KIND, pylons, gust, ice, facing, rng) & arises
        trials.append((fails, rng.random(gust.shape) < np.array(chance)[:, None]))
    return plain_cascade.figures(trials, spans, groups)


def assert_agree(pylons, sections, expected):
    seen = pylons["pf"] * YEARS > 100
    assert seen.mean() > 0.7
    brought = list(pylons["cascade_pylons"][seen])
    assert brought == pytest.approx(list(expected["cascade_pylons"][seen]), rel=0.1, abs=0.03)
    assert list(pylons["pf_induced"]) == pytest.approx(list(expected["pf_induced"]), rel=0.1, abs=5e-5)
    assert list(sections["pf"]) == pytest.approx(list(expected["pf"]), rel=0.05)


@pytest.mark.slow
def test_a_bent_line_with_ice_and_a_rose_agrees_with_a_direct_simulation(shop):
    shop.write("members.csv", TABLE)
    points = [(0, 0), (300, 0), (640, 0), (930, 0), (1250, 0), (1250, 310), (1250, 650), (1250, 950), (1250, 1230)]
    site = {"gust_mean_ms": [24, 24, 25, 23, 24, 25, 24, 23, 24], "ice_probability": [0.5] * 6 + [0.2] * 3}
    shop.pylons(
        points,
        line="L",
        sequence=range(9),
        level=[5] * 6 + [2, 5, 5],
        wind_span_m=[300, 320, 315, 305, 315, 325, 320, 290, 280],
        **site,
    )
    climate = {"gust": GUST | {"rose": [5, 2, 1, 2, 5, 2, 1, 2]}, "ice": {"mean_mm": 10, "sd_mm": 7}}
    pylons = shop.run(
        types={"T": KIND},
        climate=climate,
        assumptions={"cascade_probability_suspension": 0.7, "cascade_probability_tension": 0.3},
    )
    sections, chance = read_layer(shop.out, "sections"), np.where(pylons["function"] == "tension", 0.3, 0.7)
    spans, groups = [(i, i + 1) for i in range(8)], [[0, 1, 2, 3, 4], [4, 5, 6, 7, 8], list(range(9))]
    expected = simulated(pylons, spans, groups, chance, rose=climate["gust"]["rose"])

    assert list(sections["kind"]) == ["section", "section", "line"]
    assert_agree(pylons, sections, expected)
    assert (sections["pf_independent"] > 1.8 * sections["pf"]).all()
    others = pylons.drop("P6")
    assert set(others["cascade_threatens"]) == {"P6"}
    short = 3.8 - stats.norm.isf(np.delete(expected["pulls"][:, 6], 6))
    assert list(others["cascade_shortfall"]) == pytest.approx(list(short), abs=0.06)


@pytest.mark.parametrize("closed", [False, True], ids=["branch", "ring"])
@pytest.mark.slow
def test_a_branch_agrees_with_a_direct_simulation_and_a_ring_errs_on_the_cautious_side(shop, closed):
    table = "\n".join(line.rsplit(",", 2)[0] for line in TABLE.splitlines())
    shop.write("members.csv", table)
    points = [(0, 0), (300, 0), (600, 0), (900, 0), (300, 300), (300, 600), (600, 600), (600, 300)]
    routes = {"A": [0, 1, 2, 3], "B": [1, 4, 5, 6, 7, *[2] * closed]}
    shop.pylons(points, wind_span_m=300, gust_mean_ms=[24, 23, 25, 24, 26, 23, 24, 25])
    shapes = [shapely.LineString([points[i] for i in route]) for route in routes.values()]
    source = {"source": shop.layer("routes.gpkg", shapes, line=list(routes))}
    pylons = shop.run(types={"T": KIND | {"cascade_probability": 0.5}}, routes=source)
    lines = read_layer(shop.out, "sections").query("kind == 'line'")
    spans = [pair for route in routes.values() for pair in itertools.pairwise(route)]
    assert list(lines["line"]) == ["A", "B"]
    expected = simulated(pylons, spans, list(routes.values()), [0.5] * 8, table)
    if not closed:
        assert_agree(pylons, lines, expected)
    assert list(lines["pf"]) == pytest.approx(list(expected["pf"]), rel=0.05)
    # Around a small ring, a pylon is reached both ways and counts twice.
    assert (pylons["cascade_pylons"] / expected["cascade_pylons"]).between(0.9, 2).all()
    assert (pylons["pf_induced"] / expected["pf_induced"]).between(0.9, 1.2).all()


@pytest.mark.slow
def test_lattice_pylons_agree_with_a_simulation_that_solves_their_broken_wires(shop):
    briefs = {"S": SMALL, "A": SMALL_TENSION}
    for name, brief in briefs.items():
        write_model(shop.folder / name, model_files(brief))
    shop.line(4, span_m=200, type=list("SASS"), gust_mean_ms=[31, 38, 28, 29], built=1980)
    shop.tables["types"] = {name: {"kind": "lattice", "source": name} for name in briefs}
    pylons, rng, grid = shop.run(), np.random.default_rng(7), np.arange(15.0, 90)
    gust, *_ = next(plain_cascade.weathers(pylons.assign(ice_mean_mm=1, ice_sd_mm=0), rng, YEARS))
    facing, trial = plain_cascade.facings(pylons, rng, YEARS), np.zeros((2, *gust.shape), bool)
    for i, row in enumerate(pylons.itertuples()):
        model = generated(briefs[row.type])
        # A section ends at the tension pylon, and the line runs on beyond both its ends.
        stance = level_stance(model.tower, 200.0, 0.0)
        stance.spans.onward[0] = [[1, 6], [6, 6], [6, 1], [6, 2]][i]
        plain = PlainPylon(model.tower, model.rules, stance, row.steel_loss_mm)
        for fate, is_pulled in zip(trial, (False, True), strict=True):
            curves = plain.failing(grid, 0 * grid, is_pulled)
            fate[i] = rng.random(YEARS) < np.choose(facing[i], [np.interp(gust[i], grid, curve) for curve in curves])
    expected = plain_cascade.figures([trial], [(0, 1), (1, 2), (2, 3)], [[0, 1, 2, 3]] * 2)
    assert_agree(pylons, read_layer(shop.out, "sections"), expected)
    assert not pylons["flags"].str.contains("cascade_assumed").any()


def test_fragility_curves_share_the_storm_too(shop):
    shop.write("curves.csv", "direction_deg,ice_mm,loss_mm,median_gust_ms,dispersion\n90,0,0,40,0.12\n")
    shop.line(8)
    shop.run(types={"T": {"kind": "fragility", "source": "curves.csv"}})
    gusts = gust_distribution(*GUST.values())
    expected = gusts.expect(lambda v: 1 - stats.lognorm.sf(v, 0.12, scale=40) ** 8, lb=10, ub=70)
    assert read_layer(shop.out, "sections")["pf"][0] == pytest.approx(expected, rel=0.03)


def test_one_weak_pylon_among_strong_ones_brings_down_a_geometric_series(shop):
    shop.line(7, gust_mean_ms=[12, 12, 12, 30, 12, 12, 12], gust_sd_ms=[1, 1, 1, 4, 1, 1, 1])
    for scheme in ("vde", "gb"):
        pylons = shop.run(types={"T": TYPE | {"cascade_probability": 0.4}}, project={"scheme": scheme})
        weak = pylons.loc["P3"]
        assert weak["cascade_pylons"] == pytest.approx(2 * (0.4 + 0.16 + 0.064), abs=0.01)
        assert list(pylons["pf_induced"] / weak["pf"]) == pytest.approx(
            [0.064, 0.16, 0.4, 0, 0.4, 0.16, 0.064], abs=0.003
        )
        assert list(read_layer(shop.out, "sections")["pf"]) == pytest.approx([weak["pf"]] * 2, rel=0.01)


def test_a_weak_pylon_in_a_forest_that_would_pull_down_a_motorway_crossing_is_shown(shop):
    shop.line(6, gust_mean_ms=[20, 28.5, 20, 20, 20, 20], gust_sd_ms=3.73)
    road = shop.layer("roads.gpkg", [shapely.LineString([(1050, -500), (1050, 500)])], highway=["motorway"])
    done = ran(shop.project(layers={"landuse": shop.forest(), "roads": road}), "--direct")
    pylons = read_layer(shop.out)
    weak = pylons.loc["P1"]
    assert (weak["level"], weak["priority"], weak["cascade_threatens"]) == (5, "ok", "P3")
    assert weak["cascade_shortfall"] == pytest.approx(3.8 - stats.norm.isf(weak["pf"] * 0.9**2), abs=0.02)
    assert "P1 (ok) pulls down P3" in done.stdout
    assert "would pull down P3" in weak["note"]
    crossing = pylons.loc["P3"]
    assert "short_with_cascades" in crossing["flags"] and "are short with cascades" in done.stdout
    assert crossing["beta_with_cascades"] == pytest.approx(
        stats.norm.isf(crossing["pf"] + crossing["pf_induced"]), abs=1e-4
    )
    assert "Endangers the pylon" in said("explain", shop.out, "P1")
    assert pylons.loc["P5", "cascade_shortfall"] < 0 and "Endangers" not in said("explain", shop.out, "P5")


def test_cascades_leave_beta_and_the_ranking_as_they_are(shop):
    shop.line(5, built=[1950, 1990, 1970, 2000, 1960])
    kept = ["beta", "pf", "shortfall", "rank", "priority"]
    with_them, without = shop.run(), shop.run(project={"cascades": False})
    pd.testing.assert_frame_equal(with_them[kept], without[kept])
    assert (with_them["pf_induced"] > 0).all()
    assert without["pf_induced"].isna().all()
    assert "sections" not in pyogrio.list_layers(shop.out / "priority.gpkg")[:, 0]


def test_an_unassessed_pylon_stops_no_cascade_and_its_section_says_what_is_left_out(shop):
    shop.line(4, built=[2026, "?", 2026, 2026], gust_mean_ms=[30, 12, 12, 12], gust_sd_ms=[4, 1, 1, 1])
    pylons = shop.run(types={"T": TYPE | {"cascade_probability": 0.5}})
    section = read_layer(shop.out, "sections").iloc[0]
    assert pylons.loc["P2", "pf_induced"] == pytest.approx(0.5 * pylons.loc["P0", "pf"], rel=0.01)
    assert np.isnan(pylons.loc["P1", "pf_induced"])
    assert "leaves out the unassessed" in pylons.loc["P2", "note"]
    assert (section["pylons"], section["unassessed"], section["weakest_id"]) == (4, 1, "P0")
    assert "too low" in section["note"]


def test_a_pylon_without_spans_gets_no_figures_rather_than_zeros(shop):
    shop.pylons([(0, 0), (5000, 0)])
    assert shop.run()[["cascade_pylons", "pf_induced"]].isna().all(axis=None)
    assert read_layer(shop.out, "sections").empty


def test_two_rows_for_one_structure_count_once_and_the_weaker_stands_for_it(shop):
    shop.pylons(
        [(0, 0), (300, 0), (300, 0.5)], line="L", sequence=[1, 2, 3], gust_mean_ms=[12, 20, 30], gust_sd_ms=[1, 3, 4]
    )
    pylons = shop.run(types={"T": TYPE | {"cascade_probability": 0.5}})
    assert pylons.loc["P0", "pf_induced"] == pytest.approx(0.5 * pylons.loc["P2", "pf"], rel=0.01)
    assert list(read_layer(shop.out, "sections")["pylons"]) == [2, 2]


def test_a_pylon_that_is_corroded_through_pulls_on_its_neighbours_for_certain(shop):
    shop.line(3, built=1950, measured_loss_mm=[0, 4, 0], inspected=2026)
    pylons = shop.run(types={"T": TYPE | {"cascade_probability": 0.3}})
    assert list(pylons["pf_induced"]) == pytest.approx([0.3, 0, 0.3], abs=0.002)
    assert list(read_layer(shop.out, "sections")["pf"]) == pytest.approx([1, 1])


@pytest.mark.parametrize("named", [True, False], ids=["short lines", "one long line"])
def test_a_network_that_hangs_together_is_cut_into_regions_with_the_figures_of_the_whole(shop, monkeypatch, named):
    """A trunk of 150 pylons, with a branch of 12 at every 25th."""
    rng, trunk = np.random.default_rng(2), [(300 * i, 0) for i in range(150)]
    branches = [[(300 * i, 300 * j) for j in range(13)] for i in range(25, 150, 25)]
    routes = [trunk[start : start + 26] for start in range(0, 150, 25)] + branches
    points = trunk + [point for branch in branches for point in branch[1:]]
    shop.pylons(points, gust_mean_ms=rng.uniform(22, 26, len(points)))
    names = {"line": [f"L{i}" if named else "L" for i in range(len(routes))]}
    shop.tables["routes"] = {"source": shop.layer("routes.gpkg", list(map(shapely.LineString, routes)), **names)}

    def run():
        results = run_steps(read_settings(shop.project(types={"T": TYPE | {"cascade_probability": 0.8}})), shop.out)
        return read_layer(shop.out).sort_index(), read_layer(shop.out, "sections"), results.record["chunks"]["cascade"]

    whole, groups, chunks = run()
    monkeypatch.setattr(batches, "PIECE", 60)
    monkeypatch.setattr(batches, "WHOLE", 30)
    cut, cut_groups, regions = run()
    assert (chunks["computed"], regions["computed"] >= 4) == (1, True)
    assert list(cut["pf_induced"]) == pytest.approx(list(whole["pf_induced"]), rel=0.003)
    # In a storm that fails many pylons by themselves, a cascade runs on beyond the overlap.
    assert (cut["cascade_pylons"] / whole["cascade_pylons"]).between(0.7, 1.003).all()
    both = groups.merge(cut_groups, on=["kind", "section", "line"])
    ratio, is_cut = both["pf_y"] / both["pf_x"], both["pylons_x"] > 30
    assert (len(both), is_cut.sum()) == (len(groups), 0 if named else 1)
    assert ratio[~is_cut].between(0.997, 1.003).all()
    assert ratio[is_cut].between(1, regions["computed"]).all()
    monkeypatch.setattr(batches, "OVERLAP", 200)
    assert list(run()[0]["cascade_pylons"]) == pytest.approx(list(whole["cascade_pylons"]), abs=0.011)
