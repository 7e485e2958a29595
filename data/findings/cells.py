"""Findings in a table of pylons.

The column `faults` holds why a pylon cannot be assessed, and `doubts` all else. A cell has a line of JSON for each
finding, so that it passes through Arrow, the cache and Dask like any other text.
"""

from collections.abc import Iterable, Mapping
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
import orjson
import pandas as pd

from data.findings.flags import FAULT, Flag

FINDINGS = ("faults", "doubts")
NO_FINDINGS = dict.fromkeys(FINDINGS, "")


class Finding(NamedTuple):
    """A flag with the values that its wording needs."""

    flag: Flag
    values: dict[str, Any]

    @property
    def text(self) -> str:
        """The finding in words."""
        return self.flag.wording.format_map(self.values)


def add_finding(frame: pd.DataFrame, rows: np.ndarray, flag: Flag, **values: Any) -> None:
    """Give a flag to the rows that a mask or positions pick. A value is one for all of them, or one for each."""
    positions = np.flatnonzero(rows) if np.asarray(rows).dtype == bool else np.asarray(rows, int)
    if not len(positions):
        return
    own = {name: np.asarray(value, object).tolist() for name, value in values.items() if np.ndim(value)}
    each = [values | dict(zip(own, row, strict=True)) for row in zip(*own.values(), strict=True)] or [values]
    lines = [orjson.dumps([flag.name, one], option=orjson.OPT_SERIALIZE_NUMPY).decode() for one in each]
    _append(frame, "faults" if flag.scope == FAULT else "doubts", positions, lines if own else lines * len(positions))


def copy_findings(frame: pd.DataFrame, rows: np.ndarray, source: pd.DataFrame | Mapping[str, pd.Series]) -> None:
    """Add the findings of each row of `source` to the row of `frame` at the matching position in `rows`."""
    for column in FINDINGS:
        codes, cells = pd.factorize(source[column])
        found = (source[column] != "").to_numpy()
        _append(frame, column, rows[found], cells.to_numpy(object)[codes[found]])


def _append(frame: pd.DataFrame, column: str, positions: np.ndarray, lines: Iterable[str]) -> None:
    @cache  # so that like cells are one object in memory
    def joined(cell: str, more: str) -> str:
        return "\n".join(dict.fromkeys(f"{cell}\n{more}".split("\n"))) if cell else more

    if len(positions):
        cells = frame[column].to_numpy(object, copy=True)
        for position, more in zip(positions.tolist(), lines, strict=True):
            cells[position] = joined(cells[position], more)
        frame[column] = pd.Series(cells, frame.index, object, copy=False)


@lru_cache(maxsize=10_000)
def _decoded(line: str) -> Finding:
    name, values = orjson.loads(line)
    return Finding(Flag[name], values)


def findings_in(cell: str) -> list[Finding]:
    """Return the findings that a cell holds."""
    return [_decoded(line) for line in cell.split("\n") if line]


def has_flag(pylons: pd.DataFrame, flag: Flag, *others: Flag) -> np.ndarray:
    """Return whether each pylon has one of these flags, which are all faults or all doubts."""
    codes, cells = pd.factorize(pylons["faults" if flag.scope == FAULT else "doubts"])
    return np.array([any(own.flag in (flag, *others) for own in findings_in(cell)) for cell in cells], bool)[codes]


def is_sound(pylons: pd.DataFrame) -> np.ndarray:
    """Return whether each pylon is still free of faults, and so can be assessed."""
    return (pylons["faults"] == "").to_numpy()
