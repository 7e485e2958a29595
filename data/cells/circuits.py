"""Voltages, circuits and bundles as registers and OpenStreetMap write them. Each function gives NaN for the rest."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from data.cells.ranges import ranges
from data.cells.vocabulary import meaning

FIGURE = r"[0-9]+(?:[.,][0-9]+)?"
IN_KILOVOLTS = re.compile(rf"(?<![0-9.,])((?:{FIGURE} ?/ ?)*{FIGURE})[ _-]?kV(?![a-z])", re.IGNORECASE)
FIGURES = re.compile(rf"{FIGURE}(?: ?[;/+] ?{FIGURE})*(?: ?V)?", re.IGNORECASE)
PHASES = 3


def _each(text: pd.Series, read: Callable[[str], float], name: str) -> np.ndarray:
    codes, cells = pd.factorize(text)
    values = np.array([*map(read, cells), np.nan], float)
    return np.where(ranges()[name].excludes(values), np.nan, values)[codes]


def _figures(text: str) -> list[float]:
    return [float(own.replace(",", ".")) for own in re.findall(FIGURE, text)]


def _in_name(cell: str) -> float:
    return max(_figures(" ".join(IN_KILOVOLTS.findall(cell))), default=np.nan)


def voltage_in_name_kv(text: pd.Series) -> np.ndarray:
    """Return the highest voltage that names such as "LT Jeceaba 345 kV" or "380/110-kV-Leitung" state."""
    return _each(text, _in_name, "voltage_kv")


def voltage_kv(text: pd.Series) -> np.ndarray:
    """Return the same for a column of voltages, which can also hold "110", "380;110", or volts."""

    def read(cell: str) -> float:
        if not FIGURES.fullmatch(cell):
            return _in_name(cell)
        highest = max(_figures(cell))
        return highest / 1000 if highest > ranges()["voltage_kv"].most else highest

    return _each(text, read, "voltage_kv")


def _count(cell: str, column: str) -> float:
    """Where a cell lists several figures, they belong to systems that hang side by side."""
    figures = _figures(cell if FIGURES.fullmatch(cell) else meaning(cell, column))
    return sum(figures) if figures and not any(own % 1 for own in figures) else np.nan


def circuit_count(text: pd.Series) -> np.ndarray:
    """Return the number of circuits, from figures or from words such as "Circuito Duplo"."""
    return _each(text, lambda cell: _count(cell, "circuits"), "circuits")


def circuits_of_cables(text: pd.Series) -> np.ndarray:
    """Return the number of circuits that OpenStreetMap's `cables` comes to. It counts the phases."""
    return _each(text, lambda cell: max(np.round(_count(cell, "circuits") / PHASES + 0.1), 1.0), "circuits")


def circuits_of_design(text: pd.Series) -> np.ndarray:
    """Return the number of circuits that a head such as "donau" or "delta" usually carries."""
    return _each(text, lambda cell: sum(float(meaning(own, "design") or "nan") for own in cell.split(";")), "circuits")


def bundle_size(text: pd.Series) -> np.ndarray:
    """Return the greatest number of subconductors in cells such as "double;quad"."""

    def read(cell: str) -> float:
        return float(np.fmax.reduce([_count(own.strip(), "bundle") for own in cell.split(";")]))

    return _each(text, read, "bundle")
