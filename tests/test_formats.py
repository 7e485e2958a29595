"""What released versions stored opens in this one.

The name of each folder in tests/formats starts with its format version. A release wrote it, and it is never renewed.
"""

import io
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.main import get_command

from data.results.layers import FORMAT_VERSION
from flows.cli.app import app
from flows.render.viewer import PageServer
from tests.support.grid import layers_of
from tests.support.result_shop import printed, pylonrisk, refused, said
from tests.support.workshop import Workshop

STORED = Path(__file__).parent / "formats"
FOLDERS = sorted(path.name for path in STORED.iterdir())
# Stored figures that were wrong, with those from 8,192 draws of `sampled_doubt`.
CORRECTED = {"1-history": {("pylons", "P1", "p_short"): 0.589, ("pylons", "P5", "p_short"): 0.686}}
# Every command but these is tried below. serve reads a project as run does, and has tests of its own.
OPEN_NEITHER = {"demo", "init", "calibrate", "optimum", "validate"}


@pytest.fixture(params=[FOLDERS[0], *(pytest.param(name, marks=pytest.mark.slow) for name in FOLDERS[1:])])
def old(request, tmp_path):
    folder = shutil.copytree(STORED / request.param, tmp_path / "old")
    assert json.loads((folder / "results/run.json").read_bytes())["format_version"] == int(
        request.param.partition("-")[0]
    )
    return folder


def without_rail(folder):
    text = (folder / "project.toml").read_text(encoding="utf-8").replace("rail = false\n", "")
    (folder / "project.toml").write_text(text.replace("[layers]", "[layers]\nrail = false"), encoding="utf-8")


def mark_as_checked(folder):
    """Earlier releases took a generated model for evidence without this."""
    for path in folder.glob("*/tower.toml"):
        text = path.read_text(encoding="utf-8").replace("checked = true\n", "")
        path.write_text(f"{text}checked = true\n", encoding="utf-8")


def footprint(folder):
    return folder / Workshop(folder).raster("storm.tif", np.full((40, 40), 38.0), 200, (-4000, 4000))


def as_on_level_ground(name, kept, found):
    """Leave out what true spans have corrected: a lattice pylon's β, and what follows from it for the others."""
    if name != "pylons":
        return kept.drop(columns=["pf", "pf_independent", "beta", "rank", "shortfall", "priority"], errors="ignore")
    is_lattice = kept["evidence"] == "lattice"
    assert (found["beta"] - kept["beta"])[is_lattice].abs().max() < 0.25
    own = kept.filter(
        regex="^(beta$|beta_[cnhl]|pf$|shortfall|year_due|priority|governing|annual|return|pf_service)"
    ).columns
    kept.loc[is_lattice, own] = found.loc[is_lattice, own]
    return kept.drop(columns=kept.filter(regex="^(rank|cascade_|pf_induced)").columns)


def test_every_format_version_has_a_folder():
    assert {int(name.partition("-")[0]) for name in FOLDERS} == set(range(1, FORMAT_VERSION + 1))


def test_no_command_is_left_out():
    tried = {
        "check",
        "run",
        "serve",
        "climate",
        "tower",
        "list",
        "export",
        "explain",
        "loads",
        "diff",
        "plan",
        "inspect",
        "storm",
        "corrosion",
        "compare",
        "view",
    }
    assert set(get_command(app).commands) == tried | OPEN_NEITHER


def test_a_stored_project_runs_and_keeps_its_columns_keys_and_figures(old, request):
    assert "7 of 8 pylons can be assessed" in said("check", old)
    assert "names no weather records" in refused("climate", "pull", old)
    said("tower", "solve", old / "tower", "--out", old / "forces.csv")
    assert set(pd.read_csv(old / "forces.csv")["member"]) == set(pd.read_csv(old / "tower/members.csv")["member"])
    before, record = layers_of(old / "results"), json.loads((old / "results/run.json").read_bytes())
    if (
        "tables" not in record
    ):  # These projects give no rail. Their releases took that for none, which they must now say.
        assert "no rail layer is given" in said("run", old, "--direct")
        assert set(layers_of(old / "results")["pylons"]["level"]) == {2}
    without_rail(old)
    mark_as_checked(old)
    said("run", old, "--direct")
    after, new = layers_of(old / "results"), json.loads((old / "results/run.json").read_bytes())
    assert all(set(layer) <= set(after[name]) for name, layer in before.items())
    for name, layer in before.items():
        kept, found = (own.set_index("id").sort_index() if "id" in own else own for own in (layer, after[name]))
        for flags, later in zip(kept["flags"], found["flags"], strict=True) if "flags" in layer else ():
            assert set(flags.split()) - {"pull_left_out"} <= set(later.split())
        kept = kept.drop(columns=["geometry", "note", "flags"], errors="ignore")
        if "weight_span_m" not in before["pylons"]:
            kept = as_on_level_ground(name, kept, found)
        for (layer_name, pylon, column), value in CORRECTED.get(request.node.callspec.params["old"], {}).items():
            if layer_name == name:
                kept.loc[pylon, column] = value
        pd.testing.assert_frame_equal(found[list(kept)], kept, rtol=0.02, atol=0.003)
    with (old / "project.toml").open("a", encoding="utf-8") as file:
        file.write("\n[scenarios.tried]\ngust_scale = 1.1\n")
    assert "tried" in said("compare", old, "--direct", "--scenario", "tried")
    assert record.keys() <= new.keys() and record["settings"].keys() <= new["settings"].keys()


def test_every_command_opens_stored_results(old, tmp_path):
    results, pylons = old / "results", layers_of(old / "results")["pylons"]
    assert list(printed("list", results)["id"]) == list(pylons["id"])
    for kind in ("xlsx", "csv", "geojson"):
        said("export", results, "--format", kind)
    assert list(pd.read_csv(results / "priority.csv", dtype=str)["remark"]) == list(pylons["remark"])
    for row in pylons.dropna(subset="beta").drop_duplicates("evidence").itertuples():
        assert f"{row.beta:.3f}" in said("explain", results, row.id)
    without_rail(old)
    mark_as_checked(old)
    said("run", old, "--direct", "--out", tmp_path / "new")
    changed = printed("diff", results, tmp_path / "new")["id"]
    assert set(changed) <= (set() if "weight_span_m" in pylons else {"P1", "P5"})
    assert ("equal, level spans" in said("diff", results, tmp_path / "new")) != ("weight_span_m" in pylons)
    tree = pd.read_csv(io.StringIO(pylonrisk("loads", results, "P1", "--gust", 0).stdout))
    assert list(tree["wire"]) == list(pd.read_csv(old / "tower/wires.csv")["wire"]) and (tree["up_kn"] < 0).all()
    said("plan", results, "--budget", 1e6, "--time-limit", 5)
    assert set() < set(pd.read_csv(results / "plan.csv")["id"]) <= set(pylons["id"])
    assert list(printed("list", results, "--by", "line")["line"]) == list(pylons["line"].dropna().unique())
    with PageServer(results, 0) as server:
        assert "plan.html" in server.pages()
    assert set(said("inspect", results).split()) & set(pylons["id"])
    if "corrosion_factor" in pylons:
        assert "network:" in said("corrosion", results)
    else:
        assert "has learnt nothing" in refused("corrosion", results)
    said("storm", results, footprint(tmp_path))
    assert pd.read_csv(results / "storm.csv")["pf"].between(0, 1, "neither").sum() == 7


@pytest.mark.slow
def test_a_generated_model_from_before_the_mark_keeps_its_beta_and_calls_for_statics(tmp_path):
    old = shutil.copytree(STORED / "1-spans", tmp_path / "old")
    before = layers_of(old / "results")["pylons"].set_index("id").loc[["P1", "P5"]]
    said("run", old, "--direct")
    after = layers_of(old / "results")["pylons"].set_index("id").loc[before.index]
    assert set(before["priority"]) == {"refurbish"} and set(after["priority"]) == {"investigate"}
    assert after["flags"].str.contains("generated_model").all()
    assert list(after["beta"]) == pytest.approx(list(before["beta"]), abs=0.003)


def test_results_from_before_flags_keep_their_notes_and_say_that_they_have_no_flags():
    results = STORED / "1/results"
    assert layers_of(results)["pylons"].set_index("id")["note"]["P0"] in " ".join(
        said("explain", results, "P0").split()
    )
    assert "is from a release without flags" in refused("list", results, "--flag", "screened")


def test_results_from_before_basis_zip_are_read_and_ask_for_a_run_where_they_must(tmp_path):
    results = shutil.copytree(STORED / "1/results-without-basis", tmp_path / "results")
    assert len(printed("list", results)) == 8
    assert "8 of 8 pylons" in said("export", results)
    assert f"{layers_of(results)['pylons'].set_index('id')['beta']['P0']:.3f}" in said("explain", results, "P0")
    assert printed("diff", results, STORED / "1/results").empty
    for arguments in (
        ["plan", "--budget", 1e6],
        ["inspect"],
        ["loads", "P1", "--gust", 30],
        ["storm", footprint(tmp_path)],
    ):
        assert "Run the project again" in refused(arguments[0], results, *arguments[1:])
