"""Excel and OpenDocument workbooks, read as the text that their cells stand for."""

import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from data.errors import InputError, listing, suggestion
from data.formats.grids import LINES_BEFORE_HEADER, CellGrid, header_score, text_frame
from data.formats.sizes import MOST_COLUMNS, MOST_TEXT_BYTES, require_at_most, require_unpacked
from data.formats.xml_files import require_no_entities

OLD_EXCEL_MARK, ZIP_MARK = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"
MOST_CELLS = 100_000_000
UNCALCULATED = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]+)([0-9]+):[A-Z]+(?!\2")([0-9]+)"')
OFFICE, TABLE, TEXT = (f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text"))

Rows = dict[int, list[str]]  # those that are not empty, by their number


def read_sheets(path: Path, raw: bytes) -> dict[str, Rows]:
    """Return all sheets by name."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return _xls(raw) if raw.startswith(OLD_EXCEL_MARK) else _zipped(path, raw)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the libraries raise all kinds on a damaged file
        raise InputError(f"{path}: cannot be read as a workbook: {error}. Is it damaged, or encrypted?") from None


def read_workbook(
    path: Path, raw: bytes, sheet: str | None, is_known: Callable[[str], bool]
) -> tuple[CellGrid, list[str]]:
    """The named sheet, or else the one with the most known columns, and warnings."""
    sheets = read_sheets(path, raw)
    if sheet is not None and sheet not in sheets:
        raise InputError(f'{path}: has no sheet "{sheet}". {suggestion(sheet, sheets)}')
    headers = {
        name: max((header_score(rows[n], is_known), -n) for n in itertools.islice(rows, LINES_BEFORE_HEADER))
        for name, rows in sheets.items()
        if rows and sheet in (None, name)
    }
    if not headers:
        raise InputError(f"{path}: the {'sheet' if sheet else 'workbook'} is empty.")
    name = max(headers, key=lambda name: headers[name][0])
    # Another sheet with nearly the same columns may hold the rest of the rows.
    rivals = [other for other, ((known, _), _) in headers.items() if known >= 0.75 * headers[name][0][0]]
    if len(rivals) > 1:
        raise InputError(f'{path}: has these sheets: {listing(rivals)}. Join them, or choose one with layer = "…".')
    rows, top = sheets[name], -headers[name][1]
    width = max(map(len, rows.values()))
    require_at_most(path, width, MOST_COLUMNS, "columns")
    padding = [""] * width
    body = ([number, *(row + padding)[:width]] for number, row in rows.items() if number > top)
    header = [" ".join(cell.split()) for cell in (rows[top] + padding)[:width]]
    others = listing(other for other in headers if other != name)
    said = [f'{path}: the sheet "{name}" is read, and not {others}.'] if len(headers) > 1 else []
    above = [" ".join(cell.split()) for cell in rows.get(top - 1, ())]
    return CellGrid(header, text_frame(body, width), {}, above), said


def _text(value: Any, number_format: str | None = None) -> str:
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    # 4 in the format 0000 is the id 0004. A spreadsheet keeps 15 digits.
    padded = value % 1 == 0 and number_format and not number_format.strip("0")
    return f"{value:.15g}".zfill(len(number_format) if padded and number_format else 0)


def _filled(rows: Iterator[tuple[int, list[str]]], merged: list[tuple[int, int, int]]) -> Rows:
    """`merged` holds the first row, the last row and the column of cells that span rows. Each row gets their text."""
    kept = {}
    for number, row in rows:
        while row and not row[-1].strip():
            row.pop()
        if row:
            kept[number] = row
    for first, last, column in merged:
        if column < len(kept.get(first, ())):
            for row in (kept[number] for number in range(first + 1, last + 1) if number in kept):
                row.extend([""] * (column + 1 - len(row)))
                row[column] = kept[first][column]
    return kept


def _zipped(path: Path, raw: bytes) -> dict[str, Rows]:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        require_unpacked(path, archive, MOST_TEXT_BYTES)
        for name in archive.namelist():
            with archive.open(name) as file:
                require_no_entities(path, file)
        if "content.xml" in archive.namelist():
            return _ods(path, archive)
        uncalculated, merges = False, {}
        for name in (name for name in archive.namelist() if name.startswith("xl/worksheets/")):
            part = archive.read(name)
            uncalculated, merges[name] = uncalculated or bool(UNCALCULATED.search(part)), MERGED_DOWN.findall(part)
    sheets = _xlsx(raw, True, merges)
    # A formula that no spreadsheet has calculated would pass for an empty cell.
    for name, rows in _xlsx(raw, False, merges).items() if uncalculated else ():
        for number, row in rows.items():
            values = itertools.chain(sheets[name].get(number, ()), itertools.repeat(""))
            rows[number] = [value or cell for cell, value in zip(row, values, strict=False)]
        sheets[name] = rows
    return sheets


def _xlsx(raw: bytes, calculated: bool, merges: dict[str, list[tuple[bytes, ...]]]) -> dict[str, Rows]:
    """Stream the sheets. Loaded whole, openpyxl would make every cell up to the farthest that has a format."""
    import openpyxl
    from openpyxl.utils import column_index_from_string

    sheets = {}
    for sheet in openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=calculated).worksheets:
        sheet.reset_dimensions()  # some programs state too small a size, and rows beyond it would be lost
        rows = (
            ["" if cell.value is None else _text(cell.value, cell.number_format) for cell in row]
            for row in sheet.iter_rows(min_row=1, min_col=1)
        )
        merged = [
            (int(first), int(last), column_index_from_string(column.decode()) - 1)
            for column, first, last in merges.get(sheet._worksheet_path, ())
        ]
        sheets[sheet.title] = _filled(enumerate(rows, 1), merged)
    return sheets


def _xls(raw: bytes) -> dict[str, Rows]:
    import xlrd

    book = xlrd.open_workbook(file_contents=raw, formatting_info=True, logfile=io.StringIO())

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return _text(moment.time() if cell.value < 1 else moment)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _text(cell.value, style and style.format_str)

    return {
        sheet.name: _filled(
            enumerate(([text(cell) for cell in row] for row in sheet.get_rows()), 1),
            [(top + 1, bottom, left) for top, bottom, left, _ in sheet.merged_cells],
        )
        for sheet in book.sheets()
    }


def _ods(path: Path, archive: zipfile.ZipFile) -> dict[str, Rows]:
    sheets: dict[str, Rows] = {}
    rows, merged, number, size = list[tuple[int, list[str]]](), list[tuple[int, int, int]](), 1, 0
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        if element.tag == f"{TABLE}table":
            sheets[element.get(f"{TABLE}name", "")] = _filled(iter(rows), merged)
            rows, merged, number = [], [], 1
        elif element.tag == f"{TABLE}table-row":
            row, column = list[str](), 0
            for cell in element:
                repeats = int(cell.get(f"{TABLE}number-columns-repeated", 1))
                if text := _ods_text(cell):
                    require_at_most(path, column + repeats, MOST_COLUMNS, "columns")
                    row += [""] * (column - len(row)) + [text] * repeats
                    merged += [
                        (number, number + int(n) - 1, column) for n in [cell.get(f"{TABLE}number-rows-spanned")] if n
                    ]
                column += repeats
            repeats = int(element.get(f"{TABLE}number-rows-repeated", 1))
            require_at_most(path, size := size + repeats * len(row), MOST_CELLS, "cells or more")
            rows += [(number + i, list(row)) for i in range(repeats if row else 0)]
            number += repeats
            element.clear()
    return sheets


def _ods_text(cell: ElementTree.Element) -> str:
    for space in cell.iter(f"{TEXT}s"):
        space.text = " "
    shown = "\n".join("".join(paragraph.itertext()) for paragraph in cell.findall(f"{TEXT}p"))
    value = cell.get(f"{OFFICE}value")
    if value is None or shown.startswith(("#", "Err:")):
        return cell.get(f"{OFFICE}date-value") or shown
    return _text(float(value), "0" * len(shown) if re.fullmatch("0[0-9]+", shown) else None)
