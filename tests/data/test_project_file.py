"""The project file's faults, and the operator's own figures."""

import pytest

from data.errors import InputError
from data.project.settings import read_settings
from tests.support.workshop import TYPE


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"project": {"horizont": 30}}, 'project.horizont: unknown key. Did you mean "horizon"?'),
        ({"layer": {"roads": "a.shp"}}, 'Did you mean "layers"?'),
        ({"types": {"T": TYPE | {"hieght_m": 3}}}, 'types.T.hieght_m: unknown key. Did you mean "height_m"?'),
        ({"climate": {"gust": {"mean": 23}}}, 'climate.gust.mean: unknown key. Did you mean "mean_ms"?'),
        ({"pylons": {"defaults": {"build": 1965}}}, 'Did you mean "built"?'),
        ({"assumptions": {"corridor": 25}}, 'Did you mean "corridor_m"?'),
        ({"assumptions": {"companion_gust_ratio": 60}}, "60 is outside 0.01 to 1"),
        (
            {"types": {"T": {"kind": "member"}}},
            'types.T: kind must be "members", "screening", "lattice", "fragility" or',
        ),
        ({"types": {"T": TYPE | {"design_gust_ms": None}}}, "types.T.design_gust_ms: this key is missing"),
        ({"types": {"T": TYPE | {"design_gust_ms": 120}}}, "120 should be less than or equal to 100"),
        ({"layers": {"population": "people.tif"}}, '"per_cell" or "per_km2"'),
        ({"project": {"scheme": "vdi"}}, 'Did you mean "vde"?'),
        ({"pylons": {"crs": "UTM"}}, "is not a known reference system"),
    ],
)
def test_a_faulty_key_is_named_with_its_cure(shop, changes, message):
    refusal = shop.refusal(**changes)
    assert "project.toml" in refusal
    assert message in refusal


def test_all_faulty_keys_are_reported_at_once(shop):
    assert len(shop.refusal(project={"yaer": 1, "method": "fast"}, pylons={"sorce": "x"}).splitlines()) == 3


def test_broken_toml_is_named_by_line(shop):
    with pytest.raises(InputError, match=r"project.toml: not valid TOML.*line 2.*write / for"):
        read_settings(shop.folder / shop.write("project.toml", '[pylons]\nsource = "C:\\daten\\m.csv"'))


def test_an_operator_can_change_assumptions_and_reference_rows(shop):
    shop.line(1, built=1966)
    rates = shop.write("rates.csv", "category,zinc_um_per_year,early_um_per_year,late_um_per_year\nC3,4,20,10\n")
    pylons = shop.run(assumptions={"zinc_um": 80}, reference={"corrosion": rates})
    assert pylons.at["P0", "steel_loss_mm"] == pytest.approx(10 * 0.02 + 30 * 0.01)
    assert shop.record["settings"]["assumptions"]["zinc_um"] == 80
