"""The demo, and what must hold for a whole network."""

import hashlib
import json
import re
import shlex
import shutil

import pandas as pd
import pyogrio
import pytest

from data.errors import InputError
from data.inputs.register import read_register
from data.project.settings import read_settings
from flows.demo.project import write_demo
from flows.pipeline import run_steps
from tests.support.result_shop import printed, pylonrisk, said
from tests.support.workshop import read_layer
from tests.test_docs import blocks, page


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    done = pylonrisk("demo", "--out", folder, "--direct")
    assert done.exit_code == 0, done.stderr
    return folder, done.stdout


@pytest.mark.slow
def test_the_demo_has_2000_believable_pylons_of_every_priority_and_level(demo):
    pylons = read_layer(demo[0])
    assert len(pylons) == 2000
    assert set(pylons["priority"]) == {"refurbish", "investigate", "due", "ok", "unassessed"}
    assert set(pylons["level"]) == {1, 2, 3, 4, 5}
    assert pylons["type"].nunique() > 4
    assert pylons["built"].max() - pylons["built"].min() > 70
    assert pylons["beta"].dropna().between(1.5, 7).all()
    assert pylons["wind_span_m"].between(100, 500).all()


@pytest.mark.slow
def test_the_terminal_shows_the_counts_and_the_ten_worst(demo):
    pylons, words = read_layer(demo[0]), demo[1].split()
    for priority, count in pylons["priority"].value_counts().items():
        assert words[words.index(priority) + 1] == f"{count:,}"
    assert [word for word in words if word in pylons.index][:10] == list(pylons["id"][:10])


@pytest.mark.slow
def test_the_results_have_four_layers_in_rank_order_and_a_record(demo):
    folder = demo[0]
    pylons, zones, spans = (read_layer(folder, name) for name in ("pylons", "zones", "spans"))
    assert pyogrio.list_layers(folder / "priority.gpkg").tolist() == [
        ["pylons", "Point"],
        ["spans", "LineString"],
        ["zones", "Polygon"],
        ["sections", "MultiLineString"],
        ["layer_styles", None],
    ]
    assert list(pylons["rank"].dropna()) == list(range(1, 1998))
    assert pylons["shortfall"].dropna().is_monotonic_decreasing
    assert (zones.is_valid & zones.contains(pylons)).all()
    for _, groups in read_layer(folder, "sections").groupby("kind"):
        assert groups.length.sum() == pytest.approx(spans.length.sum())
    assert len(spans) == len(pylons) - pylons["line"].nunique()
    assert spans["length_m"].sum() == pytest.approx(pylons["wind_span_m"].sum(), rel=1e-5)

    record = json.loads((folder / "run.json").read_text(encoding="utf-8"))
    register = "demo-inputs/pylons.csv"
    assert record["input_hashes"][register] == hashlib.sha256((folder / register).read_bytes()).hexdigest()
    assert (record["format_version"], record["counts"]["unassessed"], record["settings"]["project"]["method"]) == (
        1,
        3,
        "exact",
    )
    assert record["versions"]["pandas"] == pd.__version__


@pytest.mark.slow
def test_the_guides_commands_work_on_the_demo_and_the_docs_name_their_columns(demo, tmp_path, monkeypatch):
    folder = shutil.copytree(demo[0], tmp_path / "demo")
    monkeypatch.chdir(tmp_path)
    (folder / "rules.csv").write_text(blocks("for-planners", "csv")[0])
    assert blocks("for-planners", "toml")[0] in (folder / "project.toml").read_text(encoding="utf-8")
    for guide in ("for-planners", "for-gis-analysts", "for-engineers"):
        for line in "".join(blocks(guide, "sh")).splitlines():
            words = shlex.split(line, comments=True)[1:]
            said(*words, *(["--time-limit", 1] if words[0] == "plan" else []))
        named = set(re.findall(r"demo/[\w./-]*\w", page(guide)))
        assert named and [name for name in named if not (tmp_path / name).exists()] == []
    works = pd.read_excel(folder / "plan.xlsx", "Works").set_index("id")
    assert works.loc["L134-020", "year"] == 2027 and works["year"].value_counts().between(1, 30).sum() == 5
    assert (pd.read_csv(folder / "compare/compare-totals.csv")["entered"] > 0).tolist() == [False, True, True]
    assert [name for name in pd.read_csv(folder / "plan.csv") if f"`{name}`" not in page("plan")] == []
    assert [name for name in printed("diff", folder, folder / "later") if f"`{name}`" not in page("reading")] == []


@pytest.mark.slow
def test_the_guide_to_the_second_year_records_its_plan_and_its_inspections(demo, tmp_path, monkeypatch):
    folder = shutil.copytree(demo[0], tmp_path / "demo")
    monkeypatch.chdir(tmp_path)
    (folder / "found.csv").write_text(blocks("second-year", "csv")[0])
    text = (folder / "project.toml").read_text(encoding="utf-8")
    for line in blocks("second-year", "toml")[0].splitlines():
        text, count = re.subn(rf"(?m)^{line.split()[0]} = .*", line, text)
        assert count == 1
    (folder / "project.toml").write_text(text, encoding="utf-8")
    for line in "".join(blocks("second-year", "sh")).splitlines():
        program, *words = shlex.split(line)
        if program == "cp":
            shutil.copy(*words)
        else:
            assert "is left out" not in said(*words, *(["--time-limit", 1] if words[0] == "plan" else []))
    assert all((tmp_path / name).exists() for name in re.findall(r"demo/[\w./-]*\w", page("second-year")))
    works, again = pd.read_csv(folder / "works.csv"), pd.read_csv(folder / "2027/plan.csv")
    assert len(works) > 10 and len(again) > 5 and again.merge(works, on=["id", "year", "action"]).empty
    news = printed("diff", folder, folder / "2027").set_index("id")
    assert {"works", "inspections"} <= set(news["cause"]) and news["by_inspections"]["L110-035"] > 0.2


@pytest.mark.slow
def test_row_order_and_chunk_size_change_nothing(tmp_path):
    project = write_demo(tmp_path, 200)
    run_steps(read_settings(project), tmp_path / "first")
    for path in (tmp_path / "demo-inputs").glob("*.csv"):
        pd.read_csv(path, dtype=str).sample(frac=1, random_state=1).to_csv(path, index=False)
    routes = tmp_path / "demo-inputs/routes.gpkg"
    reversed_routes = pyogrio.read_dataframe(routes)[::-1]
    pyogrio.write_dataframe(reversed_routes.set_geometry(reversed_routes.reverse()), routes)
    run_steps(read_settings(project), tmp_path / "second", chunk_pylons=37)
    for layer in ("pylons", "spans", "zones"):
        pd.testing.assert_frame_equal(
            read_layer(tmp_path / "first", layer), read_layer(tmp_path / "second", layer), check_exact=True
        )


@pytest.mark.parametrize("size", [10, *(pytest.param(size, marks=pytest.mark.slow) for size in (77, 152, 456))])
def test_the_demo_has_as_many_pylons_as_asked_for(tmp_path, size):
    assert len(read_register(read_settings(write_demo(tmp_path, size)))[0]) == size


def test_the_demo_does_not_replace_a_users_project(shop):
    before = shop.project().read_bytes()
    with pytest.raises(InputError, match="is not the demo's"):
        write_demo(shop.folder, 10)
    assert (shop.folder / "project.toml").read_bytes() == before
