"""Text files and delimited tables, as editors and spreadsheets save them."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from data.errors import InputError, require_file
from data.formats.grids import LINES_BEFORE_HEADER, CellGrid, header_score, text_frame
from data.formats.sizes import MOST_COLUMNS, require_at_most

USUAL_SEPARATORS = ",;\t|"
RARE_SEPARATORS = " :~^#!$@*/\\¦§\x1f"


def read_bytes(path: Path, most: int) -> bytes:
    """A file's content, if it has no more bytes than `most`."""
    require_file(path)
    try:
        require_at_most(path, path.stat().st_size, most, "bytes")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


def read_delimited(path: Path, text: str, is_known: Callable[[str], bool]) -> CellGrid:
    """Read a table. Its header is the line, and its separator the one, that gives the most known column names."""
    ends = [found.end() for found in itertools.islice(re.finditer(r"\r\n?|\n|\Z", text), LINES_BEFORE_HEADER)]
    starts = [0, *ends[:-1]]
    if not text[: ends[-1]].strip():
        raise InputError(f"{path}: the file is empty.")

    def header_at(line: int, separator: str) -> tuple[list[str], int]:
        """The names, and the lines that they take: a spreadsheet's header can hold line breaks."""
        lines = (text[start:end][:100_000] for start, end in zip(starts[line:], ends[line:], strict=True))
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        try:
            return [" ".join(name.split()) for name in next(reader, [])], reader.line_num
        except csv.Error:
            return [], 1

    def score(candidate: tuple[int, str]) -> tuple[int, ...]:
        names = header_at(*candidate)[0]
        return *header_score(names, is_known), -candidate[0], len(names)

    best = max(itertools.product(range(len(ends)), USUAL_SEPARATORS), key=score)
    if score(best)[0] < 2:
        rare = max(itertools.product(range(len(ends)), RARE_SEPARATORS), key=score)
        best = rare if score(rare)[0] >= 2 and len(header_at(*best)[0]) < 3 else best
    (header, height), separator = header_at(*best), best[1]
    require_at_most(path, len(header), MOST_COLUMNS, "columns")
    offset = best[0] + height
    body = text[ends[offset - 1] :]
    malformed: dict[int, str] = {}
    cells = _regular(body, separator, offset, len(header))
    if cells is None:
        cells = text_frame(
            _rows(path, io.StringIO(body, newline=""), separator, offset, header, malformed), len(header)
        )
    return CellGrid(header, cells, malformed, header_at(best[0] - 1, separator)[0] if best[0] else ())


def _regular(body: str, separator: str, offset: int, width: int) -> pd.DataFrame | None:
    """The same rows as `_rows` gives, many times faster, if no cell is quoted and all rows are equally long."""
    if '"' in body or separator not in USUAL_SEPARATORS or not body:
        return None
    names = [str(i) for i in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=separator, quote_char=False, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    is_padded = " " in body and (body[0] == " " or any(f"{before} " in body for before in (separator, "\n", "\r")))
    columns = [pc.utf8_ltrim(column, " ") if is_padded else column for column in table.columns]
    numbers = pd.RangeIndex(offset + 1, offset + 1 + len(table))
    cells = pd.DataFrame({i: pd.array(column, "str") for i, column in enumerate(columns)}, numbers, copy=False)
    blank = cells.index[cells[0].str.strip() == ""]
    for i in range(1, width if len(blank) else 0):
        blank = blank[cells.loc[blank, i].str.strip() == ""]
    return cells.drop(blank) if len(blank) else cells


def _rows(
    path: Path, lines: Iterator[str], separator: str, offset: int, header: list[str], malformed: dict[int, str]
) -> Iterator[list]:
    """Each row that is not blank: its line number, then one cell for each column."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    width, named = len(header), max((i for i, name in enumerate(header, 1) if name), default=1)
    mark = re.escape(separator)
    swallowed_row = re.compile(rf"[\r\n](?:[^\r\n{mark}]*{mark}){{{max(named - 1, 1)}}}")
    number = offset + 1
    try:
        for row in reader:
            if offset + reader.line_num > number and any(swallowed_row.search(cell) for cell in row):
                raise InputError(f"{path}, row {number}: a quotation mark is not closed, and swallows later rows.")
            if row and (row[0].strip() or "".join(row).strip()):
                if len(row) != width:
                    if len(row) < named or "".join(row[width:]).strip():
                        malformed[number] = f"the row has {len(row)} cells, the header {named}"
                    row = (row + [""] * width)[:width]
                yield [number, *row]
            number = offset + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {number}: {error}. Is a quotation mark not closed?") from None
