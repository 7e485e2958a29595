"""Rank steel lattice pylons for refurbishment by their shortfall in reliability.

`run` does the main job, `check` reads a project's inputs, `compare` runs its scenarios, and
`open_results` opens an earlier run.
"""

from data.errors import InputError
from flows.api import check, compare, open_results, run
from flows.results.results import Results

__all__ = ["InputError", "Results", "check", "compare", "open_results", "run"]
