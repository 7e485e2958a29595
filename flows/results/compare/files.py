"""A comparison's page and tables."""

from pathlib import Path
from urllib.parse import quote, urlencode

from data.formats.csv_files import write_tables
from data.postgis.address import is_database
from data.project.planning_keys import BASE
from data.project.settings import Settings
from flows.render.pages import run_page
from flows.results.compare.comparison import Comparison
from flows.results.diff import LARGE

MOST_PYLONS, MOST_LINES = 500, 30  # on the page


def write_comparison(found: Comparison, settings: Settings, decimal_comma: bool) -> None:
    """Write compare.html, and compare.csv with the pylons that change, beside the runs' folders."""
    base, pylons = found.runs[BASE], found.shown_pylons(MOST_PYLONS)
    page = run_page(
        Path(__file__).with_name("compare.html"),
        base.record,
        warnings=found.warnings,
        reports={name: f"{quote(name)}/report.html" for name in found.runs},
        changes={name: _in_words(settings.project.scenarios[name]) for name in list(found.runs)[1:]},
        totals=found.shown_totals(),
        lines=found.lines[:MOST_LINES].astype(object).fillna(0).to_numpy().tolist(),
        line_count=len(found.lines),
        pylons=[(urlencode({"pylon": row[0]}), *row) for row in pylons.to_numpy().tolist()],
        pylon_count=len(found.pylons),
        large=LARGE,
    )
    tables = {"compare": found.pylons, "compare-totals": found.totals.reset_index(), "compare-lines": found.lines}
    with base._files.writing(found.folder) as scratch:
        (scratch / "compare.html").write_text(page, encoding="utf-8")
        write_tables(scratch, tables, decimal_comma)


def _in_words(keys: object) -> str:
    """A scenario's keys as they are written. The address of a database can hold a password, and is left out."""
    if isinstance(keys, dict):
        return "; ".join(f"{key}: {_in_words(own)}" for key, own in keys.items())
    if isinstance(keys, list):
        return ", ".join(map(_in_words, keys))
    return "a database" if is_database(keys) else str(keys)
