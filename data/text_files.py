"""Text files and delimited tables, as editors and spreadsheets save them."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pyarrow as pa

from data.errors import InputError, require_file

SEPARATORS = ",;\t|"
LINES_BEFORE_HEADER = 30
BATCH_ROWS = 50_000  # cells are Python strings only a batch at a time


class Delimited(NamedTuple):
    """A table of text, indexed by the line on which each row starts."""

    cells: pd.DataFrame
    malformed: dict[int, str]  # lines whose cells do not line up with the header
    guessed_encoding: bool


def read_text(path: Path) -> tuple[str, bool]:
    """The file's text, and whether its encoding was guessed to be Windows-1252."""
    require_file(path)
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in raw[:4]:
        encodings = ["utf-16-be" if raw[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.rstrip("\x1a"), encoding == "cp1252"
    raise InputError(f"{path}: not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.")


def read_delimited(path: Path, is_known: Callable[[str], bool]) -> Delimited:
    """Read a table. Its header is the line, and its separator the one, that gives the most known column names."""
    text, guessed = read_text(path)
    stream = io.StringIO(text, newline="")
    del text
    head = list(itertools.islice(stream, LINES_BEFORE_HEADER))
    if not any(line.strip() for line in head):
        raise InputError(f"{path}: the file is empty.")

    def names(candidate: tuple[int, str]) -> list[str]:
        line = head[candidate[0]][:100_000]
        return [name.strip() for name in next(csv.reader([line], delimiter=candidate[1], skipinitialspace=True), [])]

    skipped, separator = max(
        itertools.product(range(len(head)), SEPARATORS),
        key=lambda c: (sum(map(is_known, names(c))), sum(map(bool, names(c))) > 1, -c[0], len(names(c))),
    )
    header = names((skipped, separator))
    malformed: dict[int, str] = {}
    lines = itertools.chain(head[skipped + 1 :], stream)
    rows = _rows(path, lines, separator, skipped + 1, header, malformed)
    batches = []
    while batch := list(itertools.islice(rows, BATCH_ROWS)):
        numbers, *columns = zip(*batch, strict=True)
        arrays = {i: pd.array(pa.array(column, pa.large_string()), "str") for i, column in enumerate(columns)}
        batches.append(pd.DataFrame(arrays, list(numbers)))
    cells = pd.concat(batches) if batches else pd.DataFrame(columns=range(len(header)), dtype="str")
    kept = [i for i, name in enumerate(header) if name or (cells[i].str.strip() != "").any()]
    cells = cells[kept].set_axis([header[i] or f"column_{i + 1}" for i in kept], axis=1)
    return Delimited(cells, malformed, guessed)


def _rows(
    path: Path, lines: Iterator[str], separator: str, offset: int, header: list[str], malformed: dict[int, str]
) -> Iterator[list]:
    """Each row that is not blank: its line number, then one cell for each column."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    width, named = len(header), max(i for i, name in enumerate(header, 1) if name or i == 1)
    swallowed_row = re.compile(rf"[\r\n](?:[^\r\n{separator}]*[{separator}]){{{max(named - 1, 1)}}}")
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
