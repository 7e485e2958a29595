"""The cells of a register that a scenario sets."""

from collections.abc import Mapping

import numpy as np

from data.cells.money import money_multiple
from data.cells.units import converted
from data.cells.vocabulary import in_brackets, stated_unit
from data.errors import InputError, suggestion
from data.formats.tables import Table, plain
from data.project.keys import OWN_TO_EACH_PYLON, PYLON_COLUMNS


def set_cells(table: Table, headers: Mapping[str, str | None], rows: np.ndarray, values: Mapping[str, object]) -> None:
    """Write values into some rows, as a user would by hand. A column goes by its own name, or by its header."""
    settable = [name for name in PYLON_COLUMNS if name not in OWN_TO_EACH_PYLON]
    by_header = {plain(header): name for name, header in headers.items() if header}
    for key, value in values.items():
        name = key if key in settable else by_header.get(plain(key))
        if name not in settable:
            raise InputError(f'set: "{key}" is no column of {table.path} that can be set. {suggestion(key, settable)}')
        assert name is not None
        header = headers[name] or table.find(name)
        if name == key and header and isinstance(value, int | float):
            value = _in_unit_of(header, name, value)
        text = f"{value:.12g}" if isinstance(value, float) else str(value)
        if isinstance(value, float):  # a fourth decimal tells 1.250 from a thousand
            text += "0" if len(text.partition(".")[2]) == 3 else ""
            text = text.replace(".", ",") if table.decimal_comma else text
        table.cells = table.cells.assign(**{header or name: table.text(header).mask(rows, text)})


def _in_unit_of(header: str, name: str, value: float) -> float:
    if name == "failure_cost":
        return value / (money_multiple(in_brackets(header)) or 1.0)
    if not (unit := stated_unit(header, name)):
        return value
    zero, one = converted(np.array([0.0, 1.0]), unit, name)
    return float((value - zero) / (one - zero))
