"""Exit statuses, messages, and what a failed run leaves behind."""

import json
import os
import socket
import subprocess
import sys
import urllib.request

import pyogrio
import pytest

from data.cache.store import Cache
from flows.runtime.options import NO_ANALYTICS
from flows.runtime.server import SCRIPT, private_server
from tests.support.grid import eventually
from tests.support.result_shop import WITHOUT_AND_WITH_PREFECT, pylonrisk, refused
from tests.support.workshop import DIAGONALS, command, read_layer


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


WITHOUT_PREFECT = """
import sys
from flows.cli.app import app

app(["--help"], standalone_mode=False)
assert "pandas" not in sys.modules
import pylonrisk

for arguments in (["check", sys.argv[1]], ["run", sys.argv[1], "--direct"]):
    app(arguments, standalone_mode=False)
pylonrisk.run(sys.argv[1]).explain("P0")
assert "prefect" not in sys.modules
"""


@pytest.mark.slow
def test_help_check_direct_and_the_python_functions_do_not_import_prefect(shop):
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_PREFECT, shop.project()], capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr
    assert "3 of 3 pylons can be assessed" in done.stdout and len(read_layer(shop.out)) == 3


def test_check_reports_the_faults_of_all_files_at_once(shop):
    shop.write("members.csv", DIAGONALS.replace("0.410", "high").replace("1390", "-1"))
    message = refused("check", shop.project(layers={"roads": "none.shp"}, climate={"corrosivity": "C7"}))
    assert len(message.splitlines()) == 4
    for place in ('row 2, column "chi"', 'row 3, column "area_mm2"', "none.shp: no such file", "climate.corrosivity"):
        assert place in message


def test_bad_rows_are_listed_by_check_and_fail_only_a_strict_run(shop):
    shop.line(3, built=["1970", "old", "1970"], id=["[bold]a", "b", "c\x1b[2J"])
    check, run, strict = (
        pylonrisk(*arguments, shop.project())
        for arguments in (["check"], ["run", "--direct"], ["run", "--direct", "--strict"])
    )
    assert (check.exit_code, run.exit_code, strict.exit_code) == (0, 0, 1)
    assert 'pylons.csv, row 3 (id b): built "old" is not a year' in check.stdout
    assert "[bold]a" in run.stdout
    assert "\x1b" not in run.stdout


@pytest.mark.parametrize("flags", WITHOUT_AND_WITH_PREFECT)
def test_unusable_input_exits_with_2_and_leaves_earlier_results_intact(shop, flags):
    shop.run()
    before = contents(shop.out)
    shop.write("members.csv", DIAGONALS.replace("1550", "wide"))
    done = command("run", shop.project(), *flags)
    assert done.returncode == 2
    assert [line for line in done.stderr.splitlines() if not line.endswith(" s")] == [
        f'Error: {shop.folder / "members.csv"}, row 2, column "area_mm2": "wide" is not a number.'
    ]
    assert contents(shop.out) == before


def test_a_write_that_fails_halfway_leaves_earlier_results_intact(shop, monkeypatch):
    shop.run()
    before, write = contents(shop.out), pyogrio.write_arrow

    def full_disk(frame, path, layer, **options):
        if layer == "zones":
            raise OSError("No space left on device")
        write(frame, path, layer=layer, **options)

    monkeypatch.setattr(pyogrio, "write_arrow", full_disk)
    assert "No space left on device" in shop.refusal()
    assert contents(shop.out) == before


def test_results_never_replace_an_input_or_go_into_a_file(shop):
    shop.run()
    assert "is an input" in shop.refusal(pylons={"source": "results/priority.gpkg", "layer": "pylons"})
    shop.out = shop.folder / "pylons.csv" / "results"
    assert "cannot hold the results" in shop.refusal()


@pytest.mark.slow
def test_the_flow_runs_on_the_server_in_prefect_api_url_and_shows_which_step_feeds_which(shop, monkeypatch):
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PREFECT_HOME", str(shop.folder / "server"))  # so that it keeps a history
    steps = {"ingest", "network", "heights", "crossings", "levels", "wind", "ice", "corrosivity", "types"}
    steps |= {"ground", "profile", "history", "losses"}
    steps |= {"assess", "cascade", "rank", "publish", "levels 1 of 1", "assess 1 of 1", "cascade 1 of 1"}

    def ask(path, body=b"{}"):
        request = urllib.request.Request(f"{url}/{path}", body, {"Content-Type": "application/json"})
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
            return json.load(response)

    with private_server(Cache(None, 0)) as wait:
        url = wait()
        done = command("run", shop.project(), env={"PREFECT_API_URL": url, "PREFECT_HOME": str(shop.folder / "home")})
        assert done.returncode == 0, done.stderr
        (flow_run,) = ask("flow_runs/filter")
        # The server records tasks a moment after it hears of them.
        eventually(
            lambda: {run["name"] for run in ask("task_runs/filter") if run["state_type"] == "COMPLETED"} == steps, 60
        )
        tasks, nodes = ask("task_runs/filter"), dict(ask(f"flow_runs/{flow_run['id']}/graph-v2", None)["nodes"])
    feeding = {node["label"]: {nodes[own["id"]]["label"] for own in node["parents"]} for node in nodes.values()}
    assert flow_run["state_type"] == "COMPLETED"
    assert len({task["task_key"] for task in tasks}) == len(steps)
    assert (feeding["ingest"], feeding["network"]) == (set(), {"ingest"})
    assert feeding["levels"] == {"ingest", "network", "heights", "crossings"}
    assert feeding["assess"] == {
        "ingest",
        "network",
        "heights",
        "profile",
        "levels",
        "wind",
        "ice",
        "corrosivity",
        "types",
        "history",
    }
    assert feeding["rank"] == {"ingest", "network", "heights", "profile", "levels", "assess"}
    assert {"rank", "cascade"} < feeding["publish"]
    assert len(read_layer(shop.out)) == 3


@pytest.mark.slow
def test_a_server_that_does_not_answer_is_one_line_without_its_password(shop):
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))
        url = f"http://me:secret@127.0.0.1:{taken.getsockname()[1]}/api"
        done = command("run", shop.project(), env={"PREFECT_API_URL": url, "PREFECT_HOME": str(shop.folder / "home")})
    assert done.returncode == 2
    assert "no Prefect server answers" in done.stderr
    assert "secret" not in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.slow
def test_the_private_server_ends_when_its_parents_pipe_closes(tmp_path):
    environment = os.environ | NO_ANALYTICS | {"PREFECT_HOME": str(tmp_path)}
    assert (
        subprocess.run(
            [sys.executable, "-P", SCRIPT, "127.0.0.1", "0"], stdin=subprocess.DEVNULL, env=environment, timeout=60
        ).returncode
        == 0
    )
