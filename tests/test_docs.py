"""The docs' examples and tables, held to the product."""

import csv
import re
import runpy
from pathlib import Path

import pytest

from data.project.climate_keys import RECORD_COLUMNS, Download, RecordFile
from data.project.codes import read_code
from data.project.keys import PYLON_COLUMNS, read_project
from data.project.scenarios import read_scenarios
from data.project.schemes import read_scheme
from data.project.service_keys import CacheKeys, OutputKeys, ServiceKeys
from data.project.settings import read_settings
from data.results.columns import COLUMNS
from data.towers.curves import COLUMNS as CURVE_COLUMNS
from data.towers.keys import TowerKeys
from data.towers.tables import COLUMNS as MODEL_COLUMNS

ROOT = Path(__file__).parents[1]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


ON_A_PROJECT = [block for block in blocks("python", "python") if "pylonrisk" in block]
OF_METHODS = [block for block in blocks("python", "python") if block not in ON_A_PROJECT]


@pytest.mark.slow
def test_the_examples_of_the_main_job_run_one_after_the_other(shop, monkeypatch, capsys):
    shop.in_town()
    shop.line(4, built=[2020, 1900, 2020, 1930], type=["T", "T", "", "T"], wind_span_m=300)
    shop.project()
    monkeypatch.chdir(shop.folder)
    for blocks_of_page in (blocks("../README", "python"), ON_A_PROJECT):
        names = {}
        exec("".join(blocks_of_page), names)
        assert names["weakest"]["id"].iloc[0] == "P1"
        assert "Verification sheet of pylon P1" in capsys.readouterr().out
    assert "P1" in set(names["plan"].works["id"]) and (shop.folder / "screened.xlsx").exists()
    assert set(names["before"].diff(names["after"], moved=True)["cause"]) == {"works"}


def test_the_tables_of_columns_and_flags_are_up_to_date():
    renewed = runpy.run_path(str(ROOT / "docs/write_tables.py"))["renewed"]
    for name in ("results", "flags"):
        assert renewed(page(name)) == page(name), "run make docs"
    assert "| `no_spans` | assessed |" in page("flags")


@pytest.mark.parametrize("example", OF_METHODS, ids=lambda example: example.split()[1])
def test_a_python_example_prints_what_it_says(example, capsys):
    exec(example, {})
    assert capsys.readouterr().out == example.rpartition("# ")[2]


def test_the_example_of_own_rules_can_be_read(tmp_path):
    (tmp_path / "rules.toml").write_text(blocks("levels", "toml")[0], encoding="utf-8")
    assert read_scheme(tmp_path / "rules.toml").level_of("gas works") == 1


def test_the_example_of_an_old_code_can_be_read(tmp_path):
    (tmp_path / "old.toml").write_text(blocks("calibration", "toml")[0], encoding="utf-8")
    assert read_code(tmp_path / "old.toml").statistics.wind.bias == 1.1


@pytest.mark.parametrize("name", ["losses", "scenarios", "reading"])
def test_the_examples_of_losses_scenarios_and_tiles_can_be_read(tmp_path, name):
    text = blocks(name, "toml")[0]
    (tmp_path / "project.toml").write_text(
        text if "[pylons]" in text else f'pylons = "p.csv"\n{text}', encoding="utf-8"
    )
    assert len(read_scenarios(read_settings(tmp_path))) == text.count("[scenarios.")


def test_the_example_of_a_database_can_be_read_and_its_tables_keys_are_listed(tmp_path):
    (tmp_path / "project.toml").write_text(blocks("deployment", "toml")[0], encoding="utf-8")
    assert read_project(tmp_path / "project.toml").files() == []
    keys = [key for table in (OutputKeys, CacheKeys, ServiceKeys) for key in table.model_fields]
    assert [key for key in keys if not re.search(rf"`{key}`|\n{key} = ", page("deployment"))] == []


def test_every_link_leads_to_a_file_and_a_heading_and_the_manual_lists_every_page():
    pages = list((ROOT / "docs").glob("*.md"))
    for path in [ROOT / "README.md", *pages]:
        for target, anchor in re.findall(r"\]\((?!http)([\w./-]*)#?([\w-]*)\)", path.read_text(encoding="utf-8")):
            linked = path.parent / (target or path.name)
            assert linked.exists(), (path.name, target)
            text = linked.read_text(encoding="utf-8") if anchor else ""
            headings = [
                re.sub(r"[^\w -]", "", words).lower().replace(" ", "-") for words in re.findall(r"(?m)^#+ (.*)", text)
            ]
            assert anchor in ("", *headings), (path.name, target, anchor)
    assert [path.name for path in pages if f"({path.name})" not in page("README")] == ["README.md"]


def test_every_column_and_key_of_a_tower_is_listed():
    names = [*(name for columns in MODEL_COLUMNS.values() for name in columns), *TowerKeys.model_fields]
    assert [name for name in names if f"`{name}`" not in page("towers")] == []
    assert [name for name in CURVE_COLUMNS if f"`{name}`" not in page("fragility")] == []


def test_every_assumption_and_column_is_listed():
    with (ROOT / "data/reference/assumptions.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            assert f"| `{row['name']}` | {row['value']} | {row['basis']} |" in page("assumptions")
    assert [name for name in COLUMNS if f"`{name}`" not in page("results")] == []
    assert [name for name in PYLON_COLUMNS if f"`{name}`" not in page("inputs")] == []
    keys = [*RECORD_COLUMNS, *Download.model_fields, *RecordFile.model_fields.keys() - {"source", "crs"}]
    assert [name for name in keys if f"`{name}`" not in page("climate")] == []
