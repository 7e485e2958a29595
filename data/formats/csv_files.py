"""CSV files that people open in spreadsheets."""

import re
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from data.errors import InputError
from data.files import write_whole
from data.formats.tables import NUMBER


def as_text(cell: str) -> str:
    """Return a cell with an apostrophe before what a spreadsheet would run as a formula."""
    return "'" + cell if re.match(r"\s*[=+\-@]", cell) and not re.fullmatch(NUMBER, cell) else cell


def csv_text(frame: pd.DataFrame, header: bool = True, decimal_comma: bool = False) -> str:
    """Return the frame without its index. With `decimal_comma`, semicolons part the cells, as a German Excel has it."""
    frame = frame.copy()
    for name in frame.select_dtypes(["str", "object"]):
        frame[name] = frame[name].map(lambda cell: as_text(cell) if isinstance(cell, str) else cell)
    marks = {"sep": ";", "decimal": ","} if decimal_comma else {}
    frame = frame.rename(columns=lambda name: as_text(str(name)))
    return frame.to_csv(index=False, header=header, lineterminator="\n", **marks)


def write_tables(scratch: Path, tables: Mapping[str, pd.DataFrame], decimal_comma: bool) -> None:
    """Write each table under its name. Those for Excel get the mark that it needs to read UTF-8."""
    for name, table in tables.items():
        text = csv_text(table, decimal_comma=decimal_comma)
        (scratch / f"{name}.csv").write_text(text, encoding="utf-8-sig" if decimal_comma else "utf-8")


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    """Write the file whole, or not at all."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, csv_text(frame))
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
