"""Types of kind `lattice` and `fragility` in a run."""

import math
import os
import uuid
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from data.cache.fingerprints import fingerprint
from data.formats.csv_files import write_csv
from data.project.file_keys import Source
from data.towers.curves import read_curves
from flows.pylon_types import modelled
from flows.pylon_types.portable import restored
from flows.steps.jobs import Job
from flows.tower.generate import write_model
from flows.tower.model import read_tower
from flows.tower.study import StudyPlan, fit_curves, run_study
from tests.support.plain_tower import generated, level_stance, plain_tower_beta
from tests.support.tower_shop import SMALL, annual_probability, model_files
from tests.support.workshop import GUST

LATTICE = {"T": {"kind": "lattice", "source": "tower"}}
FRAGILITY = {"T": {"kind": "fragility", "source": "curves.csv"}}
ICE = {"probability": 0.2, "mean_mm": 8.0, "sd_mm": 4.0}


@pytest.fixture
def towered(shop):
    write_model(shop.folder / "tower", model_files(SMALL))
    return shop


def test_a_lattice_pylon_has_the_beta_of_its_own_spans_angle_and_loss(towered):
    turn = math.radians(4)
    points = [(0, 0), (180, 0), (180 + 280 * math.cos(turn), 280 * math.sin(turn))]
    towered.pylons(points, line="L", sequence=range(3), built=1966)
    pylons = towered.assessed(types=LATTICE, climate={"ice": ICE})
    site = {f"gust_{key}": value for key, value in GUST.items()} | {f"ice_{key}": value for key, value in ICE.items()}
    site |= {"companion_ratio": 0.6, "direction_weights": (1 / 8,) * 8}
    model, pylon = generated(SMALL), pylons.loc["P1"]
    stance = level_stance(model.tower, math.sqrt((180**3 + 280**3) / 460), 4)
    stance = stance._replace(spans=stance.spans._replace(length_m=np.array([[180.0, 280.0]])))
    assert pylon["beta"] == pytest.approx(plain_tower_beta(model, stance, site | {"loss_mm": 0.3}), abs=0.005)
    assert pylon["beta_new"] > pylon["beta"] + 0.2
    assert pylon["beta"] - 0.4 < pylon["beta_code"] < pylon["beta"] + 0.05
    assert (pylon["evidence"], pylon["height_m"], pylon["governing_mode"]) == ("lattice", 22, "compression")
    assert pylon["governing_member"] in model.tower.members.name
    assert ["span_mirrored" in flags for flags in pylons["flags"]] == [True, False, True]


def test_a_weakened_member_governs(towered):
    path = towered.folder / "tower/members.csv"
    rows = [row.split(",") for row in path.read_text().splitlines()]
    next(row for row in rows if row[0] == "leg1-c")[3] = "L60x6"
    path.write_text("\n".join(map(",".join, rows)))
    assert set(towered.assessed(types=LATTICE)["governing_member"]) == {"leg1-c"}


def test_a_lattice_pylon_of_another_height_or_corroded_through_says_so(towered):
    towered.line(3, height_m=[22, 18, 22], built=1950, inspected=2026, measured_loss_mm=[0.1, 0.1, 3])
    pylons = towered.assessed(types=LATTICE)
    assert ["which is 22 m high" in note for note in pylons["note"]] == [False, True, False]
    assert list(pylons.loc["P2", ["beta", "beta_code", "governing_hazard"]]) == [-8, -8, "corrosion"]


def test_a_model_without_wires_or_with_a_loose_node_is_refused(towered):
    with (towered.folder / "tower/nodes.csv").open("a") as file:
        file.write("stray,1,1,1,\n")
    assert 'node "stray" is loose' in towered.refusal(types=LATTICE)
    (towered.folder / "tower/wires.csv").unlink()
    assert "has no wires.csv" in towered.refusal(types=LATTICE)


@pytest.mark.slow
def test_a_model_is_solved_once_for_its_content(towered, monkeypatch):
    solved, real = [], modelled.tower_influence
    monkeypatch.setattr(modelled, "tower_influence", lambda *model: solved.append(1) or real(*model))

    def run(**changes):
        restored.cache_clear()  # as in a new process
        return list(towered.assessed(types={"T": LATTICE["T"] | {"source": "moved"}}, **changes)["beta"]), len(solved)

    restored.cache_clear()
    monkeypatch.setattr(Job, "key", lambda job: fingerprint(uuid.uuid4().hex))  # no chunk is reused
    first = list(towered.assessed(types=LATTICE)["beta"])
    folder = (towered.folder / "tower").rename(towered.folder / "moved")
    assert run() == (first, 1)
    entry = max(Path(os.environ["PYLONRISK_CACHE"]).iterdir(), key=lambda path: path.stat().st_size)
    damaged = bytearray(entry.read_bytes())
    damaged[len(damaged) // 2] ^= 1
    entry.write_bytes(damaged)
    assert run() == (first, 2)
    assert run(assumptions={"wire_drag": 1.3})[0] < first
    (folder / "members.csv").write_text((folder / "members.csv").read_text().replace("S355", "S235"))
    assert run()[0] < first
    assert len(solved) == 4


@pytest.mark.parametrize("scheme", ["vde", "gb"])
def test_curves_give_the_annual_rate_the_return_period_and_the_probability_over_the_life(shop, scheme):
    shop.write("curves.csv", "direction_deg,median_mean_ms,dispersion\n0,40,0.1\n45,31,0.12\n90,28,0.1\n")
    rose = [0, 0, 1, 3, 0, 0, 0, 0]  # the line runs east, so a quarter of the storms run along it and the rest at 45°
    pylon = shop.assessed(types=FRAGILITY, project={"scheme": scheme}, climate={"gust": GUST | {"rose": rose}}).loc[
        "P1"
    ]
    annual = 0.25 * annual_probability(1.45 * 40, 0.1) + 0.75 * annual_probability(1.45 * 31, 0.12)
    found = pylon[["annual_rate", "return_period_years", "pf_service_life"]]
    assert list(found) == pytest.approx([annual, 1 / annual, 1 - (1 - annual) ** 60], rel=3e-3)
    assert pylon["pf"] == pytest.approx(annual * {"vde": 1, "gb": 50}[scheme], rel={"vde": 3e-3, "gb": 0.3}[scheme])
    assert (pylon["evidence"], pylon["beta_code"], pylon["governing_hazard"]) == ("fragility", pylon["beta"], "wind")


def test_curves_age_and_are_scaled_to_the_span(shop):
    shop.write("curves.csv", "loss_mm,median_gust_ms,dispersion,span_m\n0,44,0.1,300\n0.3,40,0.1,300\n")
    shop.line(3, built=[1966, 1966, 1900], wind_span_m=[300, 450, 300])
    pylons = shop.assessed(types=FRAGILITY, climate={"ice": ICE})
    oblique = annual_probability(40 / math.sqrt(1.25), 0.1)
    expected = [annual_probability(40, 0.1), 0.25 * annual_probability(40, 0.1) + 0.75 * oblique]
    assert list(pylons["pf"][:2]) == pytest.approx(expected, rel=2e-3)
    assert pylons.at["P0", "beta_new"] == pytest.approx(-stats.norm.ppf(annual_probability(44, 0.1)), abs=1e-3)
    assert pylons["findings"].str.contains("its curves leave out ice").all()
    assert list(pylons["findings"].str.contains("a loss beyond")) == [False, False, True]


def test_ice_that_crushes_a_tower_counts_without_wind(shop):
    shop.write("curves.csv", "ice_mm,median_gust_ms,dispersion,crushing_ice_mm\n0,70,0.05,15\n15,69,0.05,15\n")
    pylon = shop.assessed(types=FRAGILITY, climate={"ice": ICE}).loc["P1"]
    sigma = math.sqrt(math.log(1.25))
    assert pylon["pf"] == pytest.approx(0.2 * stats.lognorm.sf(15, sigma, scale=8 * np.exp(-(sigma**2) / 2)), rel=2e-3)
    assert (pylon["governing_hazard"], "ice beyond the 15 mm" in pylon["note"]) == ("ice", True)


@pytest.mark.slow
def test_the_doubts_of_a_study_reach_its_pylons(towered):
    members = towered.folder / "tower/members.csv"
    pd.read_csv(members).drop(columns="steel").to_csv(members, index=False)
    model = read_tower(towered.folder / "tower")
    study = run_study(model, StudyPlan([5.0], [90], [0.0], [0.0], 2, extend=False), towered.folder / "runs", 1)
    write_csv(towered.folder / "curves.csv", fit_curves(model, study))
    notes = towered.assessed(types=FRAGILITY)["findings"]
    assert notes.str.contains("in its model, .*S235").all()
    assert notes.str.contains("see the notes in curves.csv").all()
    assert ["line's end" in note for note in notes] == [True, False, True]
    (warning,) = read_curves(Source.model_construct(source=towered.folder), 1.45).warnings
    assert warning.endswith("curves.csv, row 2: no run failed, so the median is a lower bound.")


def test_other_kinds_have_no_annual_rate(shop):
    assert shop.assessed()["annual_rate"].isna().all()
