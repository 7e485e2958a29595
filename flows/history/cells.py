"""The columns in which a pylon's past goes to the engine, the cache and the results.

`works`, `readings` and `storms` each hold a list of rows as JSON, or "" for none.
"""

from collections.abc import Mapping

import numpy as np
import orjson
import pandas as pd

from data.inputs.events import ANTICASCADE
from reliability.ageing.parts import PARTS
from reliability.arrays import Mask

# The spots of a pylon are the whole of it, then its PARTS, and then its members that have readings of their own.
WHOLE, FIRST_MEMBER = 0, 1 + len(PARTS)
# A strengthening without `members` is of all. A replacement in the year built gives the strength as built.
# A replacement that stops cascades has a second row, with the action ANTICASCADE.
WORKS = {"year": float, "action": object, "strength": float, "members": object}
# `member` names the spot from FIRST_MEMBER on. The others are as in `Spots`, with the rates over the pylon's own.
READINGS = {"spot": int, "member": object, "rate": float, "new_rate": float} | dict.fromkeys(
    ("inspected", "loss_mm", "least_mm", "most_mm"), float
)
STORMS = {"year": float, "gust_ms": float, "from_deg": float}
# What the engine reads. `rate_doubt` is the standard deviation of the logarithm of the rate of corrosion, as a share of
# `corrosion_rate_dispersion`.
PAST = ("works", "readings", "storms", "corrosion_factor", "rate_doubt")
# The same for the rate of its line, and the number of the pylons that learn from each other.
LEARNING = ("line_doubt", "neighbourhood")


def as_cells(rows: pd.DataFrame, columns: Mapping[str, type], size: int) -> np.ndarray:
    """Return a cell for each of so many pylons, from rows that are sorted by the position `pylon`."""
    values = list(zip(*(rows[name].tolist() for name in columns), strict=True))
    pylons, first = np.unique(rows["pylon"].to_numpy(int), return_index=True)
    cells, ends = np.full(size, "", object), [*first[1:].tolist(), len(values)][: len(first)]
    known: dict[str, str] = {}  # so that like cells are one object in memory
    texts = (orjson.dumps(values[start:end]).decode() for start, end in zip(first.tolist(), ends, strict=True))
    cells[pylons] = [known.setdefault(text, text) for text in texts]
    return cells


def _rows_in(cells: pd.Series, columns: Mapping[str, type]) -> pd.DataFrame:
    """The rows of some cells, with each one's position as `pylon`."""
    lists = orjson.loads("[" + ",".join(cell or "[]" for cell in cells.tolist()) + "]")
    values = list(zip(*(row for own in lists for row in own), strict=True)) or [()] * len(columns)
    found: dict[str, pd.Series | np.ndarray] = {
        name: pd.Series(own, dtype=object) if kind is object else np.array(own, kind)
        for (name, kind), own in zip(columns.items(), values, strict=True)
    }
    return pd.DataFrame({"pylon": np.repeat(np.arange(len(lists)), list(map(len, lists))), **found}, copy=False)


def works_in(cells: pd.Series) -> pd.DataFrame:
    """Return the WORKS in some cells, by `pylon` and in their order."""
    return _rows_in(cells, WORKS)


def stops_cascades(cells: pd.Series, year: int) -> Mask:
    """Return, from their WORKS, which pylons have by that year been built to stop cascades."""
    found, rows = np.zeros(len(cells), bool), np.flatnonzero(cells.str.contains(ANTICASCADE))
    works = works_in(cells.iloc[rows])
    found[rows[works.loc[(works["action"] == ANTICASCADE) & (works["year"] <= year), "pylon"]]] = True
    return found


def readings_in(cells: pd.Series) -> pd.DataFrame:
    """Return the READINGS in some cells."""
    return _rows_in(cells, READINGS)


def storms_in(cells: pd.Series) -> pd.DataFrame:
    """Return the STORMS in some cells."""
    return _rows_in(cells, STORMS)


def from_the_register(pylons: pd.DataFrame, line_doubt: float) -> pd.DataFrame:
    """Return PAST and LEARNING for results that know only the register's one coat and one measured loss."""
    given = pylons.reset_index(drop=True).assign(pylon=np.arange(len(pylons)))
    coats = given[given["recoated"].notna()].assign(action="recoat", strength=1.0, members=None)
    read = given[given["measured_loss_mm"].notna()].assign(spot=WHOLE, member="", rate=1.0, new_rate=1.0)
    read = read.assign(**dict.fromkeys(("loss_mm", "least_mm", "most_mm"), read["measured_loss_mm"]))
    cells = {
        "works": as_cells(coats.assign(year=coats["recoated"]), WORKS, len(given)),
        "readings": as_cells(read, READINGS, len(given)),
    }
    unlearnt = {"corrosion_factor": np.nan, "rate_doubt": 1.0, "line_doubt": line_doubt, "neighbourhood": -1}
    return pd.DataFrame({**cells, "storms": "", **unlearnt}, pylons.index)
