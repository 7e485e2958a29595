"""A whole run against only reading its inputs and writing its output, at two sizes. Needs Linux or macOS.

python -m benchmarks.network [PYLONS]
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROUNDS = 3
COMMAND = str(Path(sys.executable).with_name("pylonrisk"))
BYTES_PER_RSS = 1 if sys.platform == "darwin" else 1024


def measure(*command):
    """Seconds from start to exit, the largest process's peak memory in GB, and what it printed."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(output)
    return time.perf_counter() - start, usage.ru_maxrss * BYTES_PER_RSS / 1e9, output


def one_round(folder):
    run = (COMMAND, "run", folder, "--out", folder)
    return {
        "bare reading and writing": (float(measure(sys.executable, "-m", "benchmarks.bare_io", folder)[2]), 0, ""),
        "starting Python for it": (measure(sys.executable, "-c", "import benchmarks.bare_io, geopandas")[0], 0, ""),
        "run --direct": measure(*run, "--direct"),
        "run, with Prefect": measure(*run),
    }


def main(pylons):
    medians = {}
    for size in (pylons // 10, pylons):
        with tempfile.TemporaryDirectory() as folder:
            measure(COMMAND, "demo", "--out", folder, "--pylons", str(size))  # also fills the caches
            rounds = [one_round(folder) for _ in range(ROUNDS)]
        times = medians[size] = {name: statistics.median(r[name][0] for r in rounds) for name in rounds[0]}
        bare = times["bare reading and writing"]
        whole = bare + times["starting Python for it"]
        print(f"\n{f'{size:,} pylons':28}{'seconds':>9}{'GB':>7}{'× bare':>9}{'× bare with start':>19}")
        for name, seconds in times.items():
            memory = max(r[name][1] for r in rounds)
            print(
                f"{name:28}{seconds:9.1f}"
                + (f"{memory:7.2f}{seconds / bare:9.1f}{seconds / whole:19.1f}" if memory else "")
            )
    print("\nTen times the pylons costs:")
    for name in ("run --direct", "run, with Prefect"):
        print(f"{name:28}{medians[pylons][name] / medians[pylons // 10][name]:9.1f} times the time")
    print("\nWhere the time goes:")
    print(*(line for line in rounds[-1]["run, with Prefect"][2].splitlines() if line.endswith(" s")), sep="\n")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100_000)
