"""Where the chunks are cut, and who computes them, changes nothing."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import shapely

import pylonrisk
from data.project.settings import read_settings
from flows.demo.project import write_demo
from flows.pipeline import run_steps
from flows.pylon_types.portable import restored
from flows.steps.jobs import Runner
from geo.spatial.tiles import globe_order, tiles
from tests.support.grid import LINES, assert_same, eventually, layers_of, whole_run
from tests.support.result_shop import ran, refused
from tests.support.workshop import command, command_line, environment


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Towers, tables and screening, and their layers from one chunk."""
    folder = tmp_path_factory.mktemp("demo")
    run_steps(read_settings(write_demo(folder, 200)), folder, chunk_pylons=10**9)
    return folder, layers_of(folder)


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags", [["--direct", "--chunk-size", 15], ["--chunk-size", 60], ["--workers", 2, "--chunk-size", 25]], ids=str
)
def test_every_way_to_run_gives_the_same_layers(demo, tmp_path, flags):
    restored.cache_clear()  # so that the towers are analysed anew, as the workers do without a cache
    done = ran(demo[0], "--out", tmp_path, "--no-cache", *flags)
    assert all(
        line.endswith(" s") or line.startswith(("Warning: Pylons", "Warning: For every"))
        for line in done.stderr.splitlines()
    )
    assert json.loads((tmp_path / "run.json").read_bytes())["chunks"]["levels"]["computed"] > 1
    assert_same(layers_of(tmp_path), demo[1])


@pytest.mark.slow
@pytest.mark.parametrize("threads", ["1", "2"])
def test_the_number_of_threads_changes_no_cell(demo, tmp_path, threads):
    done = command("run", demo[0], "--out", tmp_path, "--no-cache", "--direct", env={"NUMBA_NUM_THREADS": threads})
    assert done.returncode == 0, done.stderr
    assert_same(layers_of(tmp_path), demo[1])


@pytest.mark.parametrize("origin", [(9.0, 51.0), (179.995, -17.0), (-0.02, 0.0), (15.0, 78.0)])
@pytest.mark.slow
def test_spans_sections_terrain_and_cascades_reach_across_chunks_of_one_pylon(shop, origin):
    shop.origin = origin
    shop.line(6, span_m=1500, function=["tension", *["suspension"] * 4, "tension"], built=1950)
    rail = [shapely.LineString([(5200, -100), (5200, 100)])]
    land = [shapely.box(-9000, -9000, 1000, 9000), shapely.box(1000, 1100, 20_000, 9000)]
    terrain = shop.raster("ground.tif", np.zeros((200, 200)), 150, (-12_000, 15_000))
    layers = {
        "rail": shop.layer("rail.gpkg", rail, railway="rail", highspeed="yes"),
        "landuse": shop.layer("land.gpkg", land, shop.local, corine=["311", "523"]),
        "population": {"source": shop.raster("people.tif", np.eye(300) * 50, 100, (-9000, 12_000)), "unit": "per_cell"},
    }
    project = shop.project(layers=layers, climate={"terrain": terrain})
    for size in (1, 100):
        pylonrisk.run(project, shop.folder / str(size), cache=False, chunk_size=size)
    pylons = layers_of(shop.folder / "1")["pylons"].set_index("id").sort_index()
    assert_same(layers_of(shop.folder / "1"), layers_of(shop.folder / "100"))
    assert (pylons["level"] <= 2).all()
    assert pylons["site_terrain"]["P4"] == "0"
    assert (pylons["pf_induced"] > 0).all()
    assert pylons["people_per_km2"].max() == pytest.approx(5000, rel=0.01)


@pytest.mark.slow
def test_a_chunk_can_hold_nothing_but_unassessed_pylons(grid):
    grid.build(years=("old", 1950, 1950, "old"))
    grid.register.assign(lon=grid.register["lon"].mask(grid.register["line"] == "L0")).to_csv(
        grid.folder / "pylons.csv", index=False
    )
    assert grid.chunked(1)["cascade"] == LINES
    assert grid.record["counts"]["unassessed"] == 16
    grid.assert_clean()


@pytest.mark.slow
def test_a_job_carries_its_own_window_and_needs_no_file(grid):
    class Elsewhere(Runner):
        def compute(self, label, job):
            jobs.append(job)
            return job()

    jobs, settings = [], read_settings(grid.project())
    run_steps(settings, grid.out, Elsewhere(), 4)
    windows = [job.arguments[3] for job in jobs if job.function.__name__ == "levels_of_chunk"]
    assert [len(window.layers[0].table) for window in windows] == [1] * LINES
    for window in windows:
        assert sum(values.size for _, values in window.population.raster.dataset.pieces) < 100  # of 9,900
    before = [job() for job in jobs]
    for path in grid.folder.glob("*.*"):
        path.unlink()
    assert [str(job()) for job in jobs] == list(map(str, before))


def test_tiles_hold_every_point_once_and_an_edit_moves_only_its_neighbours():
    rng = np.random.default_rng(7)
    codes = globe_order(rng.normal(9, 2, 5000), rng.normal(51, 1, 5000))
    parts = tiles(codes, 100)
    assert sorted(np.concatenate(parts)) == list(range(5000))
    assert 50 <= len(parts) < 100 >= max(map(len, parts))
    assert len(set(map(tuple, parts)) - set(map(tuple, tiles(codes[:-1], 100)))) <= 2
    assert [len(part) for part in tiles(np.zeros(5, int), 2)] == [5]


def test_flags_that_exclude_each_other_are_refused(grid):
    assert "--direct and --workers exclude" in refused("run", grid.project(), "--direct", "--workers", 2)


DYING = """
import os, signal
from flows.steps import assess

def dying(*given, original=assess._assess_type):
    try:
        os.close(os.open(os.environ["DEATH"], os.O_CREAT | os.O_EXCL))
    except FileExistsError:
        return original(*given)
    os.kill(os.getpid(), signal.SIGKILL)

assess._assess_type = dying
"""


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler, and a function that starts a worker in a folder of its own."""
    folder, processes = tmp_path_factory.mktemp("cluster"), []
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    def start(*arguments, **more):
        line = [Path(sys.executable).with_name("dask"), *arguments, *local, "--scheduler-file", "scheduler.json"]
        processes.append(subprocess.Popen(line, cwd=folder, env=environment(**more), stderr=subprocess.DEVNULL))
        return processes[-1]

    def worker(preload, **more):
        return start("worker", "--no-nanny", "--nthreads", "1", "--preload", preload, **more)

    start("scheduler", "--port", "0")
    text = eventually(lambda: (folder / "scheduler.json").exists() and (folder / "scheduler.json").read_text())
    yield json.loads(text)["address"], worker
    for process in processes:
        process.kill()
        process.wait()


@pytest.mark.skipif(os.name != "posix", reason="it sends SIGKILL")
def test_a_run_on_a_given_cluster_outlives_the_loss_of_its_only_worker(grid, cluster):
    (address, worker), death = cluster, str(grid.folder / "death")
    grid.chunked(cache={"limit_gb": 0})
    old, first = whole_run(grid.out), worker(DYING, DEATH=death)
    grid.build(years=(1940,) * 4)
    line = command_line("run", grid.folder, "--scheduler", address, "--chunk-size", 8)
    with subprocess.Popen(line, env=environment(), stderr=subprocess.PIPE, text=True) as run:
        assert first.wait(300) == -signal.SIGKILL
        assert whole_run(grid.out) == old
        worker(DYING, DEATH=death)
        errors = run.communicate(timeout=300)[1]
    assert run.returncode == 0, errors
    assert "Traceback" not in errors
    grid.assert_clean()


def test_a_worker_with_other_code_is_refused(grid, cluster):
    address, worker = cluster
    worker("import data.cache.versions\ndata.cache.versions.code_version = lambda: 'older'\n")
    done = command("run", grid.project(), "--scheduler", address)
    assert done.returncode == 2
    assert "has another version of pylonrisk" in done.stderr
    assert "Traceback" not in done.stderr
    assert not grid.out.exists()
