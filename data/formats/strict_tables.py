"""Tables in which any bad cell is a fault of the file, read so that the user hears of all faults at once."""

from collections.abc import Callable, Collection, Sequence

import numpy as np
import pandas as pd

from data.cells.ranges import HUGE, Range, ranges
from data.cells.vocabulary import bare, meanings
from data.errors import Problems, listing
from data.formats.tables import Table


class StrictTable:
    """Columns by their own names. Faults gather in `problems`, one for each cell."""

    def __init__(self, table: Table, columns: Collection[str], required: Sequence[str]) -> None:
        self.table, self.headers = table, table.recognise(columns)
        self.problems = Problems(table.misspelt(self.headers))
        for name in required:
            with self.problems.gathered():
                table.require(self.headers[name] or name)
        if not len(table):
            self.problems.append(f"{table.path}: has no rows.")
        self.problems.extend(f"{table.path}, row {number}: {cause}." for number, cause in table.malformed.items())
        self.problems.raise_any()
        table.warnings += table.near_misses(self.headers)
        self.account = table.account(self.headers)
        self._refused: set[tuple[int, str]] = set()

    def refuse(self, name: str, mask: np.ndarray | pd.Series, cause: str | Callable[[str], str]) -> None:
        """Report these cells of a column. `cause` can depend on the cell's text."""
        cells = self.text(name) if mask.any() else np.empty(0)
        for position in np.flatnonzero(mask):
            if (position, name) not in self._refused:
                self._refused.add((int(position), name))
                cell = cells[position]
                words = (f'"{cell}" ' if cell else "") + (cause if isinstance(cause, str) else cause(cell))
                place = self.table.place(position, self.headers[name] or name)
                self.problems.append(f"{place}: {words}" + ("." if not words.endswith((".", "?")) else ""))

    def text(self, name: str) -> np.ndarray:
        """A column, with "" for empty cells."""
        return self.table.text(self.headers[name]).to_numpy(object)

    def names(self, name: str) -> np.ndarray:
        """A column that tells the rows apart."""
        text = self.text(name)
        self.refuse(name, text == "", "needs a name")
        self.refuse(name, pd.Series(text).duplicated(), "is the name of an earlier row too")
        return text

    def numbers(self, name: str, least: float = -HUGE, most: float = HUGE, required: bool = False) -> np.ndarray:
        """Return a column, with NaN for empty cells. Without limits, those of its quantity hold, if it has any."""
        allowed = Range(least, most)
        allowed = ranges().get(name, allowed) if allowed == Range(-HUGE, HUGE) else allowed
        values, bad = self.table.quantity(self.headers[name], name)
        self.refuse(name, bad | self.table.text(self.headers[name]).str.startswith("#").to_numpy(), "is not a number")
        self.refuse(name, np.isnan(values) & required, "needs a number")
        limits = f"is below {least:g}" if most == HUGE and least > -HUGE else allowed.cause(values)
        self.refuse(name, allowed.excludes(values), limits)
        return values

    def counts(self, name: str, least: int, most: int) -> np.ndarray:
        """Return a column of whole numbers within these limits."""
        values = self.numbers(name, least, most)
        self.refuse(name, values % 1 > 0, "is not a whole number")
        return values

    def choices(self, name: str, known: Sequence[str]) -> np.ndarray:
        """Each cell as the value that it stands for; "" if it is empty."""
        found = meanings(self.table.text(self.headers[name]), name).to_numpy(object)
        filled = np.array([bare(cell) != "" for cell in self.text(name)])
        self.refuse(name, filled & (found == ""), f"should be one of {listing(known)}")
        return found
