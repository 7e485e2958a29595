"""What works cost, and what a failure would."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from data.cells.money import MULTIPLES, money_multiple
from data.cells.vocabulary import in_brackets
from data.errors import InputError, listing, suggestion
from data.formats.accounts import Account
from data.formats.strict_tables import StrictTable
from data.formats.table_files import read_table
from data.formats.tables import THOUSANDS_OR_DECIMALS, plain
from data.project.reference_tables import REFERENCE

COSTS = "costs.csv"
EXAMPLES = REFERENCE / COSTS
WORKS = ("recoat", "strengthen", "foundation", "replace", "anticascade")
IN_SERVICE = "recoat"  # the work that needs no outage
CHARGES = ("setup", "outage")  # that works share
ACTIONS = (*WORKS, *CHARGES, "failure")
USUAL = ("recoat", "strengthen", "replace", "setup")  # a table that lacks one of these gets a warning
FIGURES = ("fixed", "per_m", "per_member")
COLUMNS = ("action", "type", "line", "level", *FIGURES, "basis")
# What each action's row may have beside `fixed`.
ALLOWED = {
    "type": WORKS,
    "line": (*WORKS, *CHARGES),
    "level": ("failure",),
    "per_m": WORKS,
    "per_member": ("strengthen",),
}
MOST_COST = 1e13
PER_PIECE = r"(?i) ?(?:/|per |pro |par |^) ?(?:m|metre|meter|member|stab|barre)$"


@dataclass(frozen=True)
class CostTable:
    """A row that names a line goes before one that names only a type, and that before one that names neither."""

    path: Path
    rows: pd.DataFrame
    warnings: list[str]
    account: Account

    def figures(self, action: str, kind: str, lines: pd.Series) -> np.ndarray:
        """Return the FIGURES of an action, by pylon of one type on these lines. NaN where it is not offered."""
        rows = self.rows[(self.rows["action"] == action) & self.rows["type"].isin([kind, ""])]
        rows = rows.sort_values("type").drop_duplicates("line", keep="last").set_index("line")[list(FIGURES)]
        return rows.reindex(lines.where(lines.isin(rows.index), "")).to_numpy(float)

    def charge(self, action: str, lines: pd.Series) -> np.ndarray:
        """Return what one of the CHARGES costs on each of these lines."""
        return np.nan_to_num(self.figures(action, "", lines)[:, 0])

    @property
    def failure(self) -> dict[int, float]:
        """The cost of a failure by level. It is known for all levels, or for none."""
        rows = self.rows[self.rows["action"] == "failure"]
        return dict(zip(rows["level"].astype(int), rows["fixed"], strict=True))

    @property
    def examples(self) -> list[str]:
        """The actions whose figures are still marked as examples."""
        return list(dict.fromkeys(self.rows.loc[self.rows["is_example"], "action"]))


def _money(cells: StrictTable, name: str, actions: pd.Series) -> np.ndarray:
    """No cell may make a work look cheap: neither 15.000 for fifteen thousand, nor a word for an unknown cost."""
    text = cells.table.text(cells.headers[name])
    # A workbook's own numbers come without a comma or a closing 0, so those that have one were typed as text.
    typed = text.str.contains(",|0$") | (not cells.table.stored_numbers)
    unclear = text.str.fullmatch(THOUSANDS_OR_DECIMALS) & typed
    cells.refuse(name, unclear, "could be thousands or decimals. Write thousands without a mark, or a fourth decimal")
    values, applies = cells.numbers(name, 0, MOST_COST), actions.isin(ALLOWED.get(name, ACTIONS)).to_numpy()
    cells.refuse(name, np.isnan(values) & (text != "").to_numpy() & applies, "is not a number. For no cost, write 0")
    return values * _multiple(cells, name)


def _multiple(cells: StrictTable, name: str) -> float:
    """Return what a header such as "fixed [k€]" multiplies its column by."""
    header = cells.headers[name] or ""
    unit = re.sub(PER_PIECE if name != "fixed" else "^$", "", in_brackets(header))
    multiple = money_multiple(unit)
    if multiple is None:
        cells.problems.append(
            f'{cells.table.path}, column "{header}": "{unit}" is no known unit of money. Write one like €, k€ or M€.'
        )
    elif multiple > 1:
        cells.table.warnings.append(
            f'{cells.table.path}, column "{header}": is multiplied by {multiple:,.0f}. The budget is not.'
        )
    return multiple or 1.0


def _lines(cells: StrictTable, rows: pd.DataFrame, known: Collection[str]) -> list[str]:
    """An operator's table can name lines beyond this run. A column that names none of the run's may mean anything."""
    names = {name.casefold(): name for name in known}
    lines, place = [str(names.get(cell.casefold(), cell)) for cell in cells.text("line")], f"{cells.table.path}, column"
    strangers = sorted(set(lines) - {"", *known})
    if strangers and not set(lines) & set(known) and not rows.duplicated(["action", "type", "level"]).any():
        cause = "names no line of the run, so each row holds for every line"
        cells.table.warnings.append(f'{place} "{cells.headers["line"]}": {cause}.')
        return [""] * len(lines)
    if strangers:
        cure = suggestion(strangers[0], sorted(known))
        cells.table.warnings.append(f'{place} "{cells.headers["line"]}": the run has no {listing(strangers)}. {cure}')
    return lines


def read_costs(path: Path, types: list[str], levels: list[int], lines: Collection[str] = ()) -> CostTable:
    """Read the table of costs for a run with these types, levels and lines."""
    table = read_table(path, COLUMNS)
    cells = StrictTable(table, COLUMNS, ("action", "fixed"))
    # A column with a name of the user's own, such as "per metre", would be left out, and works would look cheap.
    for header in table.cells.columns.difference([header for header in cells.headers.values() if header]):
        place = f'{path}, column "{header}"'
        if not np.isnan(table.numbers(header)[0]).all():
            table.warnings.append(f"{place}: is not used. The costs are {listing(FIGURES)}.")
        elif table.text(header).str.fullmatch(f"{MULTIPLES[1e3]}|{MULTIPLES[1e6]}", case=False).any():
            cells.problems.append(f'{place}: a unit of money belongs in the header, like "fixed [k€]".')
        elif (table.text(header) != "").any():
            table.warnings.append(f"{place}: is not used. Costs differ by type and by line alone.")
    actions = [plain(action).replace("set_up", "setup").replace("anti_c", "antic") for action in cells.text("action")]
    kinds = [{name.casefold(): name for name in types}.get(kind.casefold(), kind) for kind in cells.text("type")]
    rows = pd.DataFrame({"action": actions, "type": kinds, "level": cells.counts("level", 0, 99)})
    rows.insert(2, "line", _lines(cells, rows, lines))
    rows[list(FIGURES)] = np.column_stack([_money(cells, name, rows["action"]) for name in FIGURES])
    rows["is_example"] = [text.lower().startswith("example") for text in cells.text("basis")]

    known, failure = rows["action"].isin(ACTIONS), rows["action"] == "failure"
    cells.refuse("action", ~known, f"should be one of {listing(ACTIONS)}")
    repeated = "has an earlier row for the same type, line or level, and no other column tells costs apart"
    cells.refuse("action", rows.duplicated(["action", "type", "line", "level"]), repeated)
    cells.refuse(
        "type", ~rows["type"].isin([*types, ""]), lambda cell: f"is no type of the run. {suggestion(cell, types)}"
    )
    cells.refuse("level", failure & ~rows["level"].isin(levels), f"should be one of {listing(levels)}")
    for name, allowed in ALLOWED.items():
        given = rows[name] > 0 if name in FIGURES else rows[name] != "" if name == "line" else cells.text(name) != ""
        cells.refuse(name, known & given & ~rows["action"].isin(allowed), f"is only for {listing(allowed)}")
    rows[list(FIGURES)] = rows[list(FIGURES)].fillna(0.0)
    free = (rows[list(FIGURES)].sum(axis=1) == 0) & (~rows["action"].isin(CHARGES) | (cells.text("fixed") == ""))
    cells.refuse("fixed", known & free, "needs a cost above 0")
    cells.problems.raise_any()
    if failure.any() and (missing := sorted(set(levels) - set(rows.loc[failure, "level"]))):
        raise InputError(f"{path}: gives the cost of a failure for some levels, but not for {listing(missing)}.")
    if not rows["action"].isin(WORKS).any():
        raise InputError(f"{path}: offers none of {listing(WORKS)}.")
    lacking = [action for action in USUAL if action not in actions]
    warnings = table.warnings + ([f"{path}: has no row for {listing(lacking)}."] if lacking else [])
    return CostTable(path, rows, warnings, cells.account)
