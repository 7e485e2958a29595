"""Time and memory of a command. Needs Linux or macOS."""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

ROUNDS = 3
COMMAND = str(Path(sys.executable).with_name("pylonrisk"))
BYTES_PER_RSS = 1 if sys.platform == "darwin" else 1024
LOOK_EVERY_S = 0.25
GENERATE = (
    "import sys, pathlib, flows.demo.project as demo; demo.write_demo(pathlib.Path(sys.argv[1]), int(sys.argv[2]))"
)


def measure(*command, cache=None, warm=None):
    """Seconds from start to exit, the peak memory of all its processes together in GB, and what it printed.

    A run has an empty cache unless `cache` names a folder. The entries of the cache `warm` are copied into it first.
    """
    peak, ended = [0], threading.Event()

    def watch():
        while not ended.wait(LOOK_EVERY_S):
            with suppress(psutil.Error):
                peak.append(sum(own.memory_info().rss for own in (process, *process.children(recursive=True))))

    with tempfile.TemporaryDirectory() as empty:
        if warm:
            shutil.copytree(warm, cache or empty, dirs_exist_ok=True)
        environment, start = os.environ | {"PYLONRISK_CACHE": str(cache or empty)}, time.perf_counter()
        process = psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, env=environment)
        threading.Thread(target=watch).start()
        try:
            output = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
        finally:
            ended.set()
        seconds = time.perf_counter() - start
    if status:
        raise SystemExit(output)
    return seconds, max(*peak, usage.ru_maxrss * BYTES_PER_RSS) / 1e9, output


def bare_seconds(results, inputs):
    """The yardstick, in a process of its own."""
    return float(measure(sys.executable, "-m", "benchmarks.bare_io", results, inputs)[2].split()[-1])


def steps_of(output):
    """The lines in which a run gives its steps' times."""
    return [line for line in output.splitlines() if line.endswith(" s") and ":" not in line]
