"""After each fault the last good results are whole, and the next run equals a clean one."""

import logging
import pkgutil
import resource
import signal
import sqlite3
import subprocess
import threading
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from data.project.settings import read_settings
from data.results.placing import locked
from flows.pipeline import run_steps
from tests.support.grid import CHUNK, assert_same, eventually, layers_of, whole_run
from tests.support.workshop import command_line, environment

faults = pytest.importorskip("tests.support.faults", reason="these faults need Linux or macOS", exc_type=ImportError)
pytestmark = pytest.mark.slow

RESULTS = {"basis.zip", "priority.gpkg", "report.html", "run.json"}
BEFORE_THE_SWITCH = [
    ("flows.steps.ingest:read_exposure", 1),
    ("flows.steps.network:build_network", 1),
    ("flows.steps.levels:raise_sections", 1),
    ("flows.steps.levels:levels_of_chunk", 2),
    ("flows.hazards.weather:assign_gusts", 1),
    ("flows.steps.assess:assess_chunk", 4),
    ("data.cache.store:_checksum", 6),
    ("flows.steps.cascade:cascades_of_chunk", 2),
    ("flows.steps.rank:natural_key", 1),
    ("data.results.spool:Spool.take", 1),
    ("flows.steps.publish:switch", 1),
]


@pytest.fixture
def changed(warm):
    """With good results of an earlier project in place."""
    warm.old_id, warm.old = whole_run(warm.out), (warm.out / "priority.gpkg").read_bytes()
    warm.build(years=(1940, 1945, 1935, 1930), height_m=60)
    return warm


def assert_old_then_clean(grid):
    assert whole_run(grid.out) == grid.old_id
    assert (grid.out / "priority.gpkg").read_bytes() == grid.old
    before = layers_of(grid.out)["pylons"]["beta"]
    computed = grid.chunked()
    grid.assert_clean()
    assert not layers_of(grid.out)["pylons"]["beta"].equals(before)
    assert {path.name for path in grid.out.iterdir()} == RESULTS
    return computed


@pytest.mark.parametrize(("place", "call"), BEFORE_THE_SWITCH, ids=[place for place, _ in BEFORE_THE_SWITCH])
def test_sigkill_at_each_stage(changed, place, call):
    assert faults.in_process(faults.killed_at, (place, call), changed.folder, changed.out) == -signal.SIGKILL
    computed = assert_old_then_clean(changed)
    if "cascades_of" in place:  # it resumes
        assert computed["levels"] == computed["assess"] == 0 < computed["cascade"]


@pytest.mark.parametrize("moved", range(4))
def test_sigkill_between_two_files_leaves_a_switch_that_any_command_finishes(changed, moved):
    killed = faults.in_process(faults.killed_at, ("data.results.placing:_move", moved + 1), changed.folder, changed.out)
    assert killed == -signal.SIGKILL
    clean = changed.clean()
    assert ((changed.out / "priority.gpkg").read_bytes() == changed.old) == (not moved)
    assert whole_run(changed.out) != changed.old_id
    assert_same(layers_of(changed.out), clean)


@pytest.mark.parametrize(
    ("place", "is_new"), [("data.results.run_folders:scratch_in", False), ("data.results.run_folders:switch", True)]
)
def test_sigkill_leaves_a_services_files_all_old_or_all_new(changed, place, is_new):
    first = run_steps(read_settings(changed.folder), changed.out, dated=True).record["run_id"]
    assert faults.in_process(faults.killed_at, (place, 1), changed.folder, changed.out, True) == -signal.SIGKILL
    assert (changed.stored_record()["run_id"] != first) == is_new
    assert whole_run(changed.out / "latest") == whole_run(changed.out)
    changed.chunked()
    changed.assert_clean()


@pytest.mark.parametrize("share", [0.002, 0.05, 0.3, 0.55, 0.7, 0.85, 0.99])
def test_a_full_disk(changed, share):
    room = int(share * (changed.out / "priority.gpkg").stat().st_size)
    assert faults.in_process(faults.files_limited_to, (room,), changed.folder, changed.out) == faults.REFUSED
    assert {path.name for path in changed.out.iterdir()} == RESULTS
    assert_old_then_clean(changed)


def test_a_full_disk_is_named_whatever_gdal_makes_of_it(changed):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    room, line = (changed.out / "priority.gpkg").stat().st_size // 2, command_line("run", changed.folder, "--direct")
    done = subprocess.run(line, preexec_fn=limit, capture_output=True, encoding="utf-8")
    assert done.returncode == 2 and "File too large" in done.stderr and "no such table" not in done.stderr


def before(place, action, patch):
    """Take the action as the function at "module.name" is called."""
    original = pkgutil.resolve_name(place)
    patch.setattr(place, lambda *given: [action(), original(*given)][1])


@pytest.mark.parametrize(
    "step", ["flows.steps.ingest.InputFiles", "flows.steps.network.build_network", "flows.hazards.weather.assign_gusts"]
)
@pytest.mark.parametrize("name", ["people.tif", "roads.gpkg"])
def test_a_source_that_disappears(changed, monkeypatch, step, name):
    source, aside = changed.folder / name, changed.folder / "aside"
    with monkeypatch.context() as patch:
        before(step, lambda: source.rename(aside), patch)
        assert f"{name}: no such file" in changed.refusal()
    aside.rename(source)
    assert_old_then_clean(changed)


def test_a_source_that_changes_while_it_is_read_is_not_published(changed, monkeypatch):
    with monkeypatch.context() as patch:
        before("flows.steps.network.build_network", lambda: changed.roads(["track"] * 4), patch)
        assert "roads.gpkg: changed while it was being read" in changed.refusal()
    assert_old_then_clean(changed)


@pytest.mark.parametrize("dated", [False, True])
def test_a_reader_that_holds_the_old_geopackage_keeps_it_and_harms_nothing(changed, dated):
    settings = read_settings(changed.project(service={"keep": 1}))
    run_steps(settings, changed.out, dated=dated)
    with closing(sqlite3.connect(changed.out / "priority.gpkg", isolation_level=None)) as reader:
        reader.execute("PRAGMA journal_mode = WAL")  # as QGIS does
        reader.execute("DELETE FROM spans")
        reader.execute("BEGIN")
        before = reader.execute("SELECT id, beta FROM pylons").fetchall()
        changed.build(years=(2000,) * 4)
        run_steps(settings, changed.out, dated=dated)
        changed.assert_clean()
        assert reader.execute("SELECT id, beta FROM pylons").fetchall() == before
    whole_run(changed.out)
    changed.assert_clean()


def test_a_geopackage_that_cannot_be_replaced_as_on_windows_leaves_all_files_old(changed, monkeypatch):
    replace = Path.replace

    def held(path, target):
        if target.name == "priority.gpkg":
            raise PermissionError(13, "The file is being used by another process")
        return replace(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", held)
        assert "used by another process" in changed.refusal()
    assert_old_then_clean(changed)


def test_a_second_run_waits_for_the_first(changed, caplog, monkeypatch):
    log = logging.getLogger("pylonrisk")
    monkeypatch.setattr(log, "handlers", [caplog.handler])
    caplog.set_level(logging.INFO, "pylonrisk")
    second = threading.Thread(target=changed.chunked, args=(CHUNK,))
    with locked(changed.out):
        second.start()
        eventually(lambda: "Waiting for another run" in caplog.text)
        second.join(0.3)
        assert second.is_alive()
        assert whole_run(changed.out) == changed.old_id
    second.join()
    changed.assert_clean()


def test_a_run_that_waited_reads_its_sources_as_they_are_after_the_wait(changed):
    log, line = changed.folder / "log", command_line("run", changed.project())
    with log.open("w") as output, locked(changed.out):
        second = subprocess.Popen(line, env=environment(), stdout=output, stderr=output)
        eventually(lambda: "Waiting for another run" in log.read_text(), 400)
        changed.roads(["track"] * 4)
    assert second.wait(400) == 0, log.read_text()
    changed.assert_clean()


def test_a_run_whose_prefect_server_is_lost_writes_its_results_and_ends(changed):
    log, line = changed.folder / "log", command_line("run", changed.project())
    with log.open("w") as output, locked(changed.out):
        run = psutil.Popen(line, env=environment(), stdout=output, stderr=output)
        eventually(lambda: "Waiting for another run" in log.read_text(), 400)
        (server,) = run.children()
        server.kill()
    assert run.wait(200) == 0, log.read_text()
    assert "The results are whole, but it does not know" in log.read_text()
    assert "Error" not in log.read_text().replace("(ConnectError)", "")
    changed.assert_clean()


def test_a_first_run_that_fails_leaves_no_folder(grid):
    (grid.folder / "land.gpkg").unlink()
    assert "no such file" in grid.refusal()
    assert not grid.out.exists()
