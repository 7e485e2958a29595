# A lone module cannot carry py.typed, so type checkers get pylonrisk.py once more in this form.

from data.errors import InputError
from flows.api import check, compare, open_results, run
from flows.results.results import Results

__all__ = ["InputError", "Results", "check", "compare", "open_results", "run"]
