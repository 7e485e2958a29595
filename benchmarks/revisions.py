"""The demo of this checkout against that of another commit, in turns. Each runs its own demo, with an empty cache.

python -m benchmarks.revisions [COMMIT [PYLONS]]   by default the last commit
"""

import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import GENERATE, ROUNDS, measure, steps_of

CHECKOUT = Path(__file__).parents[1]
MAIN = "from flows.cli import main; main()"


def python_in(tree, code, *arguments):
    return sys.executable, "-c", f"import sys; sys.path.insert(0, {str(tree)!r}); {code}", *arguments


def main(commit="HEAD", size="100000"):
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        subprocess.run(["git", "clone", "--quiet", CHECKOUT, scratch / "tree"], check=True)
        subprocess.run(["git", "-C", scratch / "tree", "checkout", "--quiet", commit], check=True)
        trees = {commit: (scratch / "tree", scratch / "old"), "this checkout": (CHECKOUT, scratch / "new")}
        for tree, folder in trees.values():  # this compiles the kernels and solves the towers
            measure(*python_in(tree, MAIN, "demo", "--out", folder), cache=folder / "warm")
            measure(*python_in(tree, GENERATE, folder, size))
        rounds = [
            [
                measure(*python_in(tree, MAIN, "run", folder, "--out", folder), warm=folder / "warm")
                for tree, folder in trees.values()
            ]
            for _ in range(ROUNDS)
        ]
    print(f"{int(size):,} pylons")
    for name, runs in zip(trees, zip(*rounds, strict=True), strict=True):
        print(f"{name:16}{statistics.median(own[0] for own in runs):7.1f} s{max(own[1] for own in runs):6.2f} GB")
    ratios = sorted(new[0] / old[0] for old, new in rounds)
    print(f"this checkout over {commit}: {statistics.median(ratios):.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})")
    print(*steps_of(rounds[-1][1][2]), sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
