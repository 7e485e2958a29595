"""The first run of the demo after `make install`, over the second. Both compute every chunk.

python -m benchmarks.first_run
"""

import os
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import COMMAND, GENERATE, measure


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["NUMBA_CACHE_DIR"] = str(folder / "kernels")
        compiling = measure(COMMAND, "demo", "--direct", "--pylons", "300", "--out", folder / "warm-up")[0]
        measure(sys.executable, "-c", GENERATE, folder, "2000")
        first = measure(COMMAND, "run", folder, "--out", folder)[0]
        # This leaves what any first run does, the solved towers and Prefect's empty database, but none of the chunks.
        measure(COMMAND, "demo", "--pylons", "300", "--out", folder / "warm-up", cache=folder / "warm")
        second = measure(COMMAND, "run", folder, "--out", folder, warm=folder / "warm")[0]
    print(f"Compiling at install: {compiling:.0f} s. First run: {first:.1f} s. Second: {second:.1f} s.")
    print(f"The first run over the second: {first / second:.2f}")


if __name__ == "__main__":
    main()
