"""Tables as the sheets of a workbook. Text is written as text, so that no cell is a formula or a link."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter
from xlsxwriter.exceptions import XlsxFileError

MOST_ROWS, MOST_LETTERS, MOST_BREAKS = 1_048_575, 32_767, 1023  # Excel's limits
NARROWEST, WIDEST = 12, 60
# Excel's spelling of the formats in the table of columns.
NUMBER_FORMATS = {"+.2f": "+0.00;-0.00;0.00", ".1e": "0.0E+00", ".2f": "0.00", ".1f": "0.0", ",.0f": "#,##0"}
HEAD = {"bold": True, "font_color": "white", "bg_color": "#1f3a4d"}


@dataclass(frozen=True)
class SheetTable:
    """One sheet.

    Attributes
    ----------
    formats : by column, as in the table of columns. A sheet without them is one of prose, whose cells wrap.
    printed_to : the last column that is printed.
    tints : by column, the colour of each value.
    page_breaks : the rows that start a printed page.
    """

    table: pd.DataFrame
    formats: Mapping[str, str] | None = None
    has_filters: bool = True
    printed_to: str | None = None
    tints: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    page_breaks: Sequence[int] = ()


def write_sheets(path: Path, sheets: Mapping[str, SheetTable], title: str, comments: str) -> list[str]:
    """Write a workbook, and return warnings."""
    try:
        with xlsxwriter.Workbook(path, {"constant_memory": True, "tmpdir": path.parent}) as book:
            book.set_properties({"title": title, "comments": comments})
            cut = sum(_write_sheet(book, name, own) for name, own in sheets.items())
    except XlsxFileError as error:
        raise OSError(error) from None
    return [f"{cut:,} texts are cut to the {MOST_LETTERS:,} letters that a cell holds."] if cut else []


def _column_style(
    name: str, column: pd.Series, formats: Mapping[str, str] | None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The alignment of a column, and the rest of its cells' style. Numbers keep clear of the header's filter button."""
    if formats is None:
        return {"align": "left"}, {"text_wrap": True, "valign": "top"}
    if not pd.api.types.is_numeric_dtype(column):
        return {"align": "left", "indent": 1}, {}
    is_figure = pd.api.types.is_float_dtype(column) and name in formats
    return {"align": "right", "indent": 2}, {
        "num_format": NUMBER_FORMATS.get(formats[name], "General")
    } if is_figure else {}


def _write_sheet(book: xlsxwriter.Workbook, title: str, content: SheetTable) -> int:
    """Returns how many texts are cut."""
    sheet, table, cut, is_list = book.add_worksheet(title), content.table, 0, content.formats is not None
    for place, (name, column) in enumerate(table.items()):
        texts = column.head(0 if column.dtype.kind == "f" else 500).astype("str").fillna("")
        longest = texts.str.len().to_numpy().max(initial=0)
        width = min(max(len(name) + 5, longest + 3, NARROWEST), WIDEST if is_list else 1.5 * WIDEST)
        aligned, style = _column_style(name, column, content.formats)
        sheet.set_column(place, place, width, book.add_format(style | aligned))
        sheet.write_string(0, place, name, book.add_format(HEAD | aligned))
    for row, cells in enumerate(table.astype(object).where(table.notna(), None).itertuples(False, None), 1):
        for place, cell in enumerate(cells):
            if isinstance(cell, bool):
                sheet.write_boolean(row, place, cell)
            elif isinstance(cell, int | float) and math.isfinite(cell) and abs(cell) < 1e15:
                sheet.write_number(row, place, cell)
            elif cell is not None:
                cut += sheet.write_string(row, place, str(cell)) < 0
    sheet.freeze_panes(1, int(is_list))
    sheet.set_landscape()
    sheet.set_paper(9)  # A4
    sheet.repeat_rows(0)
    sheet.fit_to_pages(1, 0)
    sheet.set_h_pagebreaks([row + 1 for row in content.page_breaks][:MOST_BREAKS])
    if content.has_filters:
        sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
    if content.printed_to:
        sheet.print_area(0, 0, len(table), table.columns.get_loc(content.printed_to))
    for name, colours in content.tints.items():
        place = table.columns.get_loc(name)
        for value, colour in colours.items():
            rule = {"type": "cell", "criteria": "==", "value": f'"{value}"'}
            sheet.conditional_format(
                1, place, len(table), place, rule | {"format": book.add_format({"bg_color": colour})}
            )
    return cut
