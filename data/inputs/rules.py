"""The rules of a plan: what must be done, what may not, and how much at once."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from data.cells.ids import LINE_MARK
from data.errors import listing, suggestion
from data.formats.accounts import Account
from data.formats.strict_tables import StrictTable
from data.formats.table_files import read_table
from data.formats.tables import EMPTY_WORDS
from data.inputs.costs import WORKS

RULES = ("must", "never", "no_outage", "max_works")
COLUMNS = ("rule", "id", "line", "year", "action", "limit")


@dataclass(frozen=True)
class PlanRule:
    """One row of the table. An empty text or None stands for any."""

    row: int
    rule: str
    id: str
    line: str
    year: int | None
    action: str
    limit: int | None

    def __str__(self) -> str:
        cells = ((name, getattr(self, name)) for name in COLUMNS[1:])
        given = [f"{name} {cell}" for name, cell in cells if cell not in ("", None)]
        return f"row {self.row} ({', '.join([self.rule, *given])})"


@dataclass(frozen=True)
class RuleTable:
    """A plan's rules, as read."""

    path: Path
    rules: list[PlanRule]
    warnings: list[str]
    account: Account


def read_rules(path: Path, pylons: pd.DataFrame) -> RuleTable:
    """Read the rules for a run's pylons, which have `id`, `line` and `rank`. Any bad cell is a fault of the file."""
    table = read_table(path, COLUMNS)
    if not len(table):
        return RuleTable(path, [], [f"{path}: has no rules."], table.account(table.recognise(COLUMNS)))
    cells = StrictTable(table, COLUMNS, ("rule",))
    rule, action = cells.choices("rule", RULES), cells.choices("action", WORKS)
    year, limit = cells.counts("year", 1900, 2400), cells.counts("limit", 0, 10**7)
    line_of, known = pylons.drop_duplicates("id").set_index("id")["line"], sorted(pylons["line"].dropna().unique())
    by_case = {name.casefold(): name for name in known}
    lines = pd.Series([_listed(cell, by_case.get(cell.casefold()) or cell, known) for cell in cells.text("line")])
    ids = pd.Series([_pylon(cell, line, line_of.index) for cell, line in zip(cells.text("id"), lines, strict=True)])

    cells.refuse("rule", rule == "", f"should be one of {listing(RULES)}")
    cells.refuse("action", ~np.isin(action, ["", *WORKS]), f"should be one of {listing(WORKS)}")
    cells.refuse("line", ~lines.isin(["", *known]), lambda cell: f"is no line of the run. {suggestion(cell, known)}")
    is_unknown = (ids != "") & ~ids.isin(line_of.index)
    cells.refuse("id", is_unknown, lambda cell: f"is no pylon of the run. {suggestion(cell, line_of.index)}")
    cells.refuse("id", (ids != "") & (lines != "") & (ids.map(line_of) != lines), "is not on the line of its row")
    is_unranked = (ids != "") & ~ids.isin(pylons.loc[pylons["rank"].notna(), "id"])
    cells.refuse("id", is_unranked & (rule == "must"), "is unassessed or dismantled, so no work can be planned for it")
    cells.refuse("limit", (rule == "max_works") & np.isnan(limit), "needs a number for max_works")
    cells.refuse("limit", (rule != "max_works") & ~np.isnan(limit), "is only for max_works")
    cells.refuse(
        "action", (rule == "no_outage") & (action != ""), "is not for no_outage, which holds for all but recoat"
    )
    # An empty cell means any, which must not be read into a cell that only fails to say which.
    for name in ("year", "action"):
        cells.refuse(
            name,
            (cells.text(name) != "") & (np.isnan(year) if name == "year" else action == ""),
            "is unclear. For any, leave it empty",
        )
    cells.problems.raise_any()

    unused = table.cells.columns.difference([header for header in cells.headers.values() if header])
    table.warnings += [f'{path}, column "{own}": is not used.' for own in unused if _has_words(table.text(own))]
    years, limits = ([None if np.isnan(own) else int(own) for own in column] for column in (year, limit))
    rows = zip(table.cells.index.tolist(), rule, ids, lines, years, action, limits, strict=True)
    return RuleTable(path, [PlanRule(*own) for own in rows], table.warnings, cells.account)


def _listed(cell: str, likely: str, known: "list[str] | pd.Index") -> str:
    """A cell as the run has it. The tables that pylonrisk writes guard a formula with an apostrophe."""
    return next((own for own in (cell, likely, cell.removeprefix("'")) if own in known), cell)


def _pylon(cell: str, line: str, known: pd.Index) -> str:
    return cell and _listed(cell, f"{line}{LINE_MARK}{cell}", known)


def _has_words(text: pd.Series) -> bool:
    return not text.str.casefold().isin(EMPTY_WORDS).all()
