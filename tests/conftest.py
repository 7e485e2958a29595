import gc
import os
import shutil
import uuid
from contextlib import closing
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright
from threadpoolctl import threadpool_limits

from flows.render.terminal import GC_THRESHOLD
from flows.tower.generate import write_model
from geo.network import batches
from tests.support.chromium import chromium_path, launch
from tests.support.grid import ALL_CHUNKS, CHUNK, Grid
from tests.support.postgres import PASSWORD, running_postgres
from tests.support.result_shop import mixed_results
from tests.support.tower_shop import SMALL, model_files
from tests.support.weather import WeatherServer
from tests.support.workshop import Workshop

SHARED = Path(__file__).resolve().parents[2] / "shared"


OUTSIDE = {"browser", "database", "cluster"}  # fixtures that start another program


def pytest_configure():
    gc.set_threshold(GC_THRESHOLD)
    if "PYTEST_XDIST_WORKER" in os.environ:  # each worker has a core, and more threads would only wait for it
        threadpool_limits(1)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if OUTSIDE & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "cases").is_dir():
        pytest.skip("the acceptance cases and public data in ../shared are not here")
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def _no_cache_of_the_user(tmp_path_factory):
    os.environ["PYLONRISK_CACHE"] = str(tmp_path_factory.mktemp("cache"))
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("home"))


@pytest.fixture(autouse=True)
def _own_cache(tmp_path_factory, monkeypatch):
    """So that no test passes on what another has computed."""
    monkeypatch.setenv("PYLONRISK_CACHE", str(tmp_path_factory.getbasetemp() / "caches" / uuid.uuid4().hex))


@pytest.fixture(scope="module")
def browser():
    if not chromium_path():
        pytest.skip("there is no chromium on the PATH")
    with sync_playwright() as playwright, closing(launch(playwright)) as browser:
        yield browser


@pytest.fixture
def tab(browser):
    """Every test fails on an error in the console, and on a request that it has not taken out of `requests`."""
    with closing(browser.new_page(viewport={"width": 1400, "height": 900})) as page:
        errors, page.requests = [], []
        page.set_default_timeout(20_000)
        page.on("console", lambda message: message.type in ("error", "warning") and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("request", lambda request: request.is_navigation_request() or page.requests.append(request.url))
        yield page
        assert (errors, [url for url in page.requests if not url.startswith(("blob:", "data:"))]) == ([], [])


@pytest.fixture
def shop(tmp_path):
    return Workshop(tmp_path)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    write_model(folder, model_files(SMALL))
    return folder


@pytest.fixture(scope="session")
def mixed(tmp_path_factory):
    """To be read. `own_results` is for tests that write."""
    return mixed_results(tmp_path_factory.mktemp("mixed"))


@pytest.fixture
def own_results(mixed, tmp_path):
    return shutil.copytree(mixed, tmp_path / "copy")


@pytest.fixture(scope="session")
def _first_grid(tmp_path_factory):
    """A grid that has been run, and the cache of that run."""
    grid, cache = Grid(tmp_path_factory.mktemp("grid")), tmp_path_factory.mktemp("grid-cache")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(batches, "BATCH", CHUNK)
        patch.setenv("PYLONRISK_CACHE", str(cache))
        assert grid.chunked() == ALL_CHUNKS
    return grid, cache


@pytest.fixture
def grid(_first_grid, tmp_path, monkeypatch):
    monkeypatch.setattr(batches, "BATCH", CHUNK)
    return _first_grid[0].copied_to(tmp_path)


@pytest.fixture
def warm(grid, _first_grid):
    """With the results and the cache of a first run in place."""
    shutil.copytree(_first_grid[0].out, grid.out)
    shutil.copytree(_first_grid[1], os.environ["PYLONRISK_CACHE"])
    return grid


@pytest.fixture(scope="session")
def _postgres():
    with running_postgres() as server:
        yield server


@pytest.fixture
def database(_postgres, monkeypatch):
    """An empty one with PostGIS. Its password is in the environment."""
    for name in [name for name in os.environ if name.startswith("PG")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    return _postgres.new_database()


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("OPEN_METEO_API_KEY", raising=False)
    server = WeatherServer()
    yield server
    server.stop()


def pytest_sessionfinish(session):
    """CI has all that the tests need, so there a skip is a failure."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("PYLONRISK_NO_SKIPS") and reporter.stats.get("skipped"):
        reporter.write_line("\nPYLONRISK_NO_SKIPS is set, and tests were skipped.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
