"""What text files and workbooks share: a header somewhere near the top, and rows that are not all data."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from data.cells.vocabulary import likeness
from data.errors import listing
from data.formats.headers import is_lower_half, is_upper_half, joined_header
from data.formats.tables import Table, parse_numbers

LINES_BEFORE_HEADER, SAMPLE_ROWS = 50, 30
BATCH_ROWS = 50_000  # cells are Python strings only a batch at a time
TOTAL = re.compile(
    r"(?:grand |sub-?)?(?:totals?|sum|summe|gesamt|gesamtsumme|somme|mean|average|avg|mittel|mittelwert|durchschnitt"
    r"|moyenne|median|m(?:ax|in)(?:imum)?|sd|std|stdev|st\.? ?dev|count|anzahl)\b[\s:.\d]*",
    re.IGNORECASE,
)
SPARSE = 0.7  # a total fills no more than this share of the cells that a row of data does


class CellGrid(NamedTuple):
    """A header, and the text below it, indexed by the line on which each row starts."""

    header: list[str]
    cells: pd.DataFrame
    malformed: dict[int, str]  # lines whose cells do not line up with the header
    above: Sequence[str] = ()  # the row just above the header, which can be the upper half of it


def header_score(names: Sequence[str], is_known: Callable[[str], bool]) -> tuple[int, int]:
    """Greater for a row that is likelier to be the header."""
    return sum(map(is_known, {name for name in names[:300] if name})), sum(map(bool, names)) > 1


def text_frame(rows: Iterator[list], width: int) -> pd.DataFrame:
    """A table from rows of a number and `width` texts."""
    batches = []
    while batch := list(itertools.islice(rows, BATCH_ROWS)):
        numbers, *columns = zip(*batch, strict=True)
        arrays = {i: pd.array(pa.array(column, pa.large_string()), "str") for i, column in enumerate(columns)}
        batches.append(pd.DataFrame(arrays, list(numbers)))
    return pd.concat(batches) if batches else pd.DataFrame(columns=range(width), dtype="str")


def tidy(path: Path, grid: CellGrid, warnings: list[str], is_known: Callable[[str], bool]) -> Table:
    """Return the table without empty columns, repeated headers and closing remarks. A header's rows are joined."""
    header, cells = list(grid.header), grid.cells

    def row(number: int) -> list[str]:
        return [" ".join(cell.split()) for cell in cells.loc[number]]

    if len(cells) and len(header) > 1:
        top, upper_rows = [row(number) for number in cells.index[:SAMPLE_ROWS]], [grid.header]
        if is_upper_half(grid.above, header, is_known):
            upper_rows.append(above := [*grid.above, *[""] * len(header)][: len(header)])
            header = joined_header(above, header, is_known)
        while len(top) > 1 and len(upper_rows) < 4 and is_lower_half(header, top[0], top[1:], is_known):
            header = joined_header(header, top[0], is_known)
            upper_rows.append(top.pop(0))
            cells = cells.iloc[1:]
        starts = cells[0].str.strip().isin([own[0] for own in upper_rows])
        if repeated := [number for number in cells.index[starts][:10_000] if row(number) in upper_rows]:
            cells = cells.drop(repeated)
        remarks = list(
            itertools.takewhile(lambda n: _is_remark(row(n), header, top, cells.loc[: n - 1]), cells.index[:0:-1][:20])
        )
        if remarks:
            warnings = [*warnings, f"{path}: left out as a total or a closing remark: row {listing(remarks[::-1])}."]
            cells = cells.drop(remarks)
    kept = [i for i, name in enumerate(header) if name or (cells[i].str.strip() != "").any()]
    cells = cells[kept].set_axis([header[i] or f"column_{i + 1}" for i in kept], axis=1)
    malformed = {number: cause for number, cause in grid.malformed.items() if number in cells.index}
    return Table(path, cells, None, "row", malformed, warnings)


def _is_remark(row: list[str], header: list[str], top: list[list[str]], above: pd.DataFrame) -> bool:
    """Whether a last row is a total, or a sentence alone. A bare id could be a pylon that lacks all else."""
    filled = [cell for cell in row if cell]
    if not TOTAL.fullmatch(filled[0]):
        return len(filled) == 1 and (filled[0].count(" ") > 1 or ": " in filled[0])
    column = row.index(filled[0])
    if any(likeness(header[column], name) is not None for name in ("date", "year")):
        return True  # no date is spelt so
    # Somme is a département too, and Max can be a name. A row as full as the others is data, unless it adds them up.
    others = [own for own in top if own != row]
    usual = np.median([sum(map(bool, own)) for own in others] or [0])
    if any(own[column] == filled[0] for own in others):
        return False
    return bool(len(filled) <= SPARSE * usual) or _holds_sums(row, above)


def _holds_sums(row: list[str], above: pd.DataFrame) -> bool:
    """Whether most of a row's cells, beside its label, are the sums of their columns."""
    numbers = parse_numbers(pd.Series(row, dtype="str"))[0]
    sums = [
        np.isclose(np.nansum(parse_numbers(above[column].str.strip())[0]), numbers[column], rtol=1e-3)
        for column in np.flatnonzero(np.abs(numbers) > 0)
    ]
    return len(above) > 1 and 2 * sum(sums) > sum(map(bool, row)) - 1
