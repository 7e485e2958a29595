"""The range in which each physical input can be true, wherever it comes from. `reference/ranges.csv` has them all."""

import csv
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from data.errors import InputError

# What files write for a missing value without declaring it. Anything beyond HUGE is a fill value too.
GAP_MARKS = (
    *(-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -99999, -32767, -32768, -(2**31), 1 - 2**31),
    *(99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999, 999999, 32767, 65535, 2**31 - 1, 2**32 - 1),
)
HUGE = 1e15
STRONG_GUST_MS, REPEATED_MARKS = 44, 3


class Range(NamedTuple):
    """What a quantity can be. `too_low` and `too_high` name the units that are the usual cause of other values."""

    least: float
    most: float
    too_low: str = ""
    too_high: str = ""

    def __str__(self) -> str:
        return f"outside {self.least:g} to {self.most:g}"

    def excludes(self, values: Any) -> np.ndarray:
        """Return which values cannot be true. NaN is not among them."""
        return np.asarray((values < self.least) | (values > self.most))

    def cause(self, values: Any) -> str:
        """Return why these values are refused, with the likely unit."""
        units = self.too_high if np.any(values > self.most) else self.too_low
        return f"is {self}" + (f", as if in {units}" if units else "")

    def require_unit(self, values: np.ndarray, place: str, unit: str | None = None) -> None:
        """Raise an InputError if most values lie beyond an end at which another unit is likely."""
        if not self.excludes(values).any():
            return
        known = values[~np.isnan(values) & ~(is_gap_mark(values) & self.excludes(values))]
        for word, units, beyond in (
            ("high", self.too_high, known > self.most),
            ("low", self.too_low, known < self.least),
        ):
            if units and 2 * np.count_nonzero(beyond & (known > 0)) > len(known):
                low, high = known.min(), known.max()
                found = f"values run from {low:.3g} to {high:.3g}" if low < high else f"values are {low:g}"
                allowed = unit or f"{self.least:g} to {self.most:g}"
                raise InputError(f"{place}: {found}, too {word} for {allowed}. Are they {units}?")


@cache
def ranges() -> dict[str, Range]:
    """Return the range of each quantity."""
    with (Path(__file__).parents[1] / "reference" / "ranges.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return {
        row["name"]: Range(float(row["least"]), float(row["most"]), row["too_low"], row["too_high"]) for row in rows
    }


def within(name: str) -> Any:
    """Return the constraint that holds a key of a TOML file to a quantity's range."""
    return Field(ge=ranges()[name].least, le=ranges()[name].most)


def is_gap_mark(values: np.ndarray) -> np.ndarray:
    """Return which values are those that files write for a gap. In single precision, 99.9 is only near itself."""
    marks = np.array(GAP_MARKS, np.float32)
    return np.isin(np.clip(values, -HUGE, HUGE).astype(np.float32), marks) | (np.abs(values) >= HUGE)


def without_gap_marks(raw: np.ndarray, values: np.ndarray, name: str) -> np.ndarray:
    """Return readings with NaN for the marks of gaps. `raw` has them in the file's unit, and `values` in ours.

    A mark such as 99.9 can be a true reading: a direction, or a gust in km/h. It is then taken for a mark only where
    it is the greatest value of all, and repeats.
    """
    marked = is_gap_mark(raw)
    if not marked.any():
        return values
    gaps = marked & ranges()[name].excludes(values)
    if name.endswith(("_ms", "_mm")):
        gaps |= marked & (values > STRONG_GUST_MS if name.endswith("_ms") else raw % 1 > 0)
        greatest = marked & ~gaps & (values > np.nanmax(values[~marked], initial=0.0))
        gaps |= greatest & (greatest.sum() >= REPEATED_MARKS)
    return np.where(gaps, np.nan, values)
