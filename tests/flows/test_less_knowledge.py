"""Missing knowledge never looks safe."""

import numpy as np
import pandas as pd
import pytest
from shapely import LineString, Point, box

from tests.support.workshop import DIAGONALS, GUST, TYPE

URGENCY = {"ok": 0, "due": 1, "investigate": 2, "refurbish": 3, "unassessed": 3}
MOTORWAY = LineString([(450, -500), (450, 500)])


def random_project(shop, rng):
    """A bent line of 9 pylons near their levels, with every optional column and layer."""
    size, steps = 9, rng.uniform(220, 420, 9) * np.exp(1j * np.cumsum(rng.choice([0, 0, 0.3, -0.2], 9)))
    points = np.cumsum(steps)

    def some(values):
        return np.where(rng.random(size) < 0.4, values, None)

    loss = some(rng.uniform(0.3, 0.8, size).round(2))
    shop.pylons(
        list(zip(points.real, points.imag, strict=True)),
        line="L",
        sequence=range(size),
        function=rng.choice(["suspension", "suspension", "tension"], size),
        built=rng.integers(1950, 2000, size),
        height_m=rng.integers(45, 90, size),
        level=some(rng.integers(1, 4, size)),
        gust_mean_ms=some(rng.uniform(23, 26, size).round(1)),
        corrosivity=some("C4"),
        terrain_category=some("I"),
        measured_loss_mm=loss,
        inspected=2020,
    )

    def across(span):
        middle, aside = points[span] + steps[span + 1] / 2, 1j * steps[span + 1]
        return LineString([(end.real, end.imag) for end in (middle - aside, middle + aside)])

    spans, beside = rng.permutation(size - 1), points[rng.integers(size)] + 42j
    people = np.zeros((80, 80))
    people[int(40 - points[-1].imag / 100), int(20 + points[-1].real / 100)] = 60
    shop.write("members.csv", DIAGONALS.replace("_kn", "_kn,n_dead_kn").replace("95", "85,6").replace("0,80", "0,75,5"))
    layers = {
        "landuse": shop.forest(),
        "roads": shop.layer("roads.gpkg", [across(spans[0]), across(spans[1])], highway=["motorway", "primary"]),
        "rail": shop.layer("rail.gpkg", [across(spans[2])], railway="rail", highspeed="yes"),
        "buildings": shop.layer("buildings.gpkg", [Point(beside.real, beside.imag)], building="school"),
        "population": {"source": shop.raster("people.tif", people, 100, (-2000, 4000)), "unit": "per_cell"},
    }
    climate = {
        "gust": GUST | {"mean_ms": 22.0},
        "corrosivity": "C4",
        "ice": {"probability": 0.3, "mean_mm": 14, "sd_mm": 9},
    }
    shop.fills_layers = False
    shop.tables |= {"layers": layers, "climate": climate, "types": {"T": TYPE | {"design_wind_span_m": 300}}}


def omissions(shop, rng, cells):
    """Leave out one thing after the other, and yield its name."""
    register, tables = shop.register, shop.tables
    for table in ("layers", "climate"):
        for key in tables[table].keys() - {"gust"}:
            shop.tables = tables | {table: tables[table] | {key: None}}
            yield key
    shop.tables = tables
    filled = np.argwhere(register.notna().to_numpy())
    for row, column in rng.permutation(filled[filled[:, 1] > 0])[:cells]:
        register.astype(object).mask(
            np.outer(register.index == row, register.columns == register.columns[column])
        ).to_csv(shop.folder / "pylons.csv", index=False)
        yield f"{register.columns[column]} of P{row}"


@pytest.mark.parametrize(
    ("seed", "cells"), [(0, 8), *(pytest.param(seed, 200, marks=pytest.mark.slow) for seed in (1, 2, 3))]
)
def test_leaving_out_any_input_or_cell_improves_no_priority_or_flags_that_pylon(shop, seed, cells):
    rng, improved = np.random.default_rng(seed), 0
    random_project(shop, rng)
    before = shop.assessed()
    for name in omissions(shop, rng, cells):
        after = shop.assessed()
        for pylon in before.index[after["priority"].map(URGENCY) < before["priority"].map(URGENCY)]:
            old, new = (set(own.at[pylon, "findings"].split("; ")) for own in (before, after))
            assert new - old, f"{pylon} is {after.at[pylon, 'priority']} without {name}"
            improved += 1
    assert improved > 0  # else the flags would not have been tried


@pytest.mark.parametrize("role", ["roads", "rail", "landuse"])
def test_a_layer_must_be_given_or_be_false(shop, role):
    shop.fills_layers = False
    layers = dict.fromkeys(("roads", "rail", "landuse"), False) | {"buildings": shop.layer("b.gpkg", [Point(0, 900)])}
    layers["boundary"] = shop.forest()
    assert list(shop.sites(layers=layers)["level"]) == [5, 5, 5]
    for value, cause in (
        (None, f"no {role} layer is given"),
        (shop.layer("empty.gpkg", []), "empty.gpkg has no features"),
    ):
        pylons = shop.sites(layers=layers | {role: value})
        assert list(pylons["level_reason"]) == [f"reference level: {cause}"] * 3
        assert pylons["flags"].str.contains("missing_layer").all() and cause in shop.warnings


def test_users_can_say_what_their_classes_mean(shop):
    roads = shop.layer("roads.gpkg", [MOTORWAY], art="Landstr.", tunnel="offen")
    values = {"class": {"landstr.": "secondary"}, "tunnel": {"offen": "no"}}
    pylons = shop.sites(
        layers={"landuse": shop.forest(), "roads": {"source": roads, "class_column": "art", "values": values}}
    )
    assert list(pylons["level"]) == [5, 4, 4]


@pytest.mark.parametrize(("away_m", "level"), [(390, 1), (410, 5)])
def test_a_pylon_without_spans_has_a_zone_of_one_usual_span(shop, away_m, level):
    shop.line(1)
    stadium = shop.layer("stadium.gpkg", [box(-50, away_m, 50, 900)], leisure="stadium")
    pylon = shop.sites(layers={"landuse": [shop.forest(), stadium]}).loc["P0"]
    assert (pylon["level"], pylon["zone_radius_m"]) == (level, 400)


@pytest.mark.parametrize(
    "lines",
    [["Nord 1", "NORD1", "nord  1", "Nord-1"], ["Nord 1", "", "", ""], ["Nord 1", "Nord 1", "", "Nord 1"]],
    ids=["spelt otherwise", "first row only", "one empty"],
)
@pytest.mark.parametrize("sequence", [range(4), None])
def test_a_line_stays_whole(shop, lines, sequence):
    shop.line(4, line=lines, sequence=sequence)
    pylons = shop.spanned()
    assert pylons["line"].nunique() == 1 and list(pylons["wind_span_m"]) == pytest.approx([150, 300, 300, 150], abs=0.1)


def test_an_empty_cell_among_shuffled_rows_takes_the_line_that_it_stands_on(shop):
    points = [(0, 0), (600, 0), (0, 900), (300, 900), (300, 60), (900, 0)]
    shop.pylons(points, line=["A", "A", "B", "B", "", "A"], sequence=[1, 3, 1, 2, 2, 4])
    pylon = shop.spanned().loc["P4"]
    assert (pylon["line"], pylon["wind_span_m"]) == ("A", pytest.approx(np.hypot(300, 60), abs=0.1))
    assert "joined_line" in pylon["flags"]


def test_a_line_that_ends_before_a_loose_pylon_may_run_on_to_it(shop):
    shop.line(4, line=["L", "L", "L", ""])
    pylon = shop.spanned().loc["P2"]
    assert pylon["wind_span_m"] == pytest.approx(300, abs=0.1) and "open_end" in pylon["flags"]


@pytest.mark.parametrize(
    ("given", "used", "priority"),
    [(280, 280, "ok"), (200, 200, "investigate"), (30, 300, "investigate"), (984, 984, "ok")],
)
def test_a_wind_span_is_held_against_the_map(shop, given, used, priority):
    shop.line(3, level=5, wind_span_m=pd.array([None, given, None], "Int64"))
    pylon = shop.assessed().loc["P1"]
    assert (pylon["wind_span_m"], pylon["priority"]) == (pytest.approx(used, abs=0.1), priority)
    assert ("wind_span_m" in shop.warnings) == (given != 280)
