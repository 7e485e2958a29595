"""Scenarios, against the same changes by hand."""

import pandas as pd
import pytest
import shapely

import pylonrisk
from flows.tower.generate import write_model
from tests.support.result_shop import FORMULA, refused, said
from tests.support.tower_shop import SMALL, model_files
from tests.support.workshop import GUST, TYPE, read_layer

ICE = {"probability": 0.3, "mean_mm": 9.0, "sd_mm": 5.0}
POINTS = [(200 * (i % 3), 9000 * (i // 3)) for i in range(6)]
COMPARED = [
    "beta",
    "beta_with_cascades",
    "beta_predictive",
    "level",
    "priority",
    "year_due",
    "ice_50_years_kg_m",
    "flags",
]


@pytest.mark.slow
def test_each_scenario_gives_what_the_same_change_by_hand_gives_and_reuses_the_rest(shop):
    write_model(shop.folder / "tower", model_files(SMALL))
    routes = shop.layer("routes.gpkg", [shapely.LineString(POINTS[i : i + 3]) for i in (0, 3)], line=["A", "B"])
    road = shop.layer("road.gpkg", [shapely.LineString([(100, -300), (100, 300)])], highway=["motorway"])
    shop.write("antennas.csv", "id,height_m,area_m2,weight_kn\nP1,20,4,2\n")
    columns = {"type": ["tower"] * 3 + ["T"] * 3, "built": 1970, "height [ft]": [72.2] * 3 + [131.0] * 3}
    shop.tables |= {"routes": {"source": routes}, "layers": {"landuse": shop.forest()}}
    shop.tables |= {"types": {"T": TYPE, "tower": {"kind": "lattice", "source": "tower"}}}
    shop.tables["climate"] |= {"ice": ICE}
    windier = {key: 1.1 * value for key, value in GUST.items()}
    heavier = {"conductor": ["490-AL1/64-ST1A"] * 3 + [None] * 3}
    cases = {  # the scenario, and the same by hand in the project and in the register
        "windier": ({"gust_scale": 1.1}, {"climate": {"gust": windier}}, {}),
        "icier": ({"ice_scale": 1.5}, {"climate": {"ice": ICE | {"mean_mm": 13.5, "sd_mm": 7.5}}}, {}),
        "uprated": ({"lines": ["A"], "set": {"conductor": "490-AL1/64-ST1A"}}, {}, heavier),
        "taller": (
            {"lines": ["B"], "set": {"height_m": 45.72, "built": 1940}},
            {},
            {"height [ft]": [72.2] * 3 + [150] * 3, "built": [1970] * 3 + [1940] * 3},
        ),
        "motorway": ({"layers": {"roads": road}},) * 2 + ({},),
        "antennas": ({"equipment": {"attachments": "antennas.csv"}},) * 2 + ({},),
        "later": ({"year": 2046}, {"project": {"year": 2046}}, {}),
    }
    shop.pylons(POINTS, **columns)
    found = pylonrisk.compare(shop.project(scenarios={name: own[0] for name, own in cases.items()}))
    base = read_layer(found.folder / "base").sort_index()
    for name, (_, keys, cells) in cases.items():
        shop.pylons(POINTS, **columns | cells)
        by_hand, own = shop.run(**keys), read_layer(found.folder / name).sort_index()
        pd.testing.assert_frame_equal(own[COMPARED], by_hand[COMPARED], atol=2e-4, obj=name)
        assert not own["shortfall"].equals(base["shortfall"])
        assert found.totals.loc[name, "short"] == (by_hand["shortfall"] > 0).sum()
        assert set(own.index[own["priority"] != base["priority"]]) <= set(found.pylons["id"])
    assert found.runs["uprated"].record["chunks"]["assess"] == {"computed": 1, "reused": 1}


@pytest.mark.slow
def test_pylons_that_are_sized_by_their_climate_do_not_grow_with_a_scenarios_wind(shop):
    shop.pylons(
        POINTS, id=[FORMULA, *"bcdef"], line=list("AAABBB"), sequence=range(6), type=["", "T", "G"] * 2, built=2020
    )
    shop.tables["types"] |= {"G": {"kind": "generic"}}
    scenarios = {
        "scaled": {"gust_scale": 1.3, "lines": ["A"]},
        "moved": {"climate": {"gust": {key: 1.3 * value for key, value in GUST.items()}}},
        "uprated": {"set": {"conductor": "680-AL1/86-ST1A", "bundle": 4}},
    }
    words = said("compare", shop.project(scenarios=scenarios), "--direct")
    base, scaled, moved, uprated = (
        read_layer(shop.folder / "compare" / name).sort_index() for name in ("base", *scenarios)
    )
    assert list(scaled["beta"] < base["beta"] - 0.7) == list(base["line"] == "A")
    assert list(moved["beta"][:3]) == pytest.approx(list(scaled["beta"][:3]), abs=2e-4)
    assert (uprated["beta"] < base["beta"] - 0.5)[["c", "f"]].all()
    assert '"uprated": 2 screened pylons keep their β' in words and '"scaled":' not in words
    assert "'" + FORMULA in set(pd.read_csv(shop.folder / "compare/compare.csv")["id"])
    assert "Computed anew" not in said("explain", shop.folder / "compare/scaled", FORMULA)


BAD = {
    'is no key of a scenario. Did you mean "gust_scale"': {"s": {"gust_scal": 1.1}},
    "gust_scale: 10 should be less than": {"s": {"gust_scale": 10}},
    'Scenario "s": ': {"s": {"climate": {"gusts": 3}}},
    "it changes nothing": {"s": {}},
    "limits only set": {"s": {"lines": ["L"], "year": 2030}},
    "its name is taken": {"Base": {"gust_scale": 1.1}},
    "its name can have only": {"../up": {"gust_scale": 1.1}},
}


def test_a_bad_scenario_is_refused_before_anything_runs_and_stops_no_plain_run(shop):
    for words, scenarios in BAD.items():
        assert words in refused("compare", shop.project(scenarios=scenarios), "--direct")
    assert "its name can have only" in refused("check", shop.folder) and not (shop.folder / "compare").exists()
    assert len(shop.assessed(scenarios=scenarios)) == 3
    assert "has no scenarios" in refused("compare", shop.project(), "--direct")


@pytest.mark.slow
def test_a_scenario_names_only_what_the_project_has_and_never_writes_to_its_database(shop):
    closed = {"postgis": "postgresql://127.0.0.1:1/none"}
    for words, keys in {
        'has no "M"': {"lines": ["M"], "gust_scale": 2},
        'Did you mean "conductor"': {"set": {"conducter": "x"}},
    }.items():
        assert words in refused("compare", shop.project(scenarios={"s": keys}, output=closed), "--direct")
