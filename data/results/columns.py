"""The columns of the results. `columns.csv` defines each once, for the layers, QGIS, exports, page and manual."""

import csv
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd


class Column(NamedTuple):
    """A row of `columns.csv`, whose order is that of the layer."""

    layer: str
    name: str
    type: str  # "text", "whole" or "number"
    unit: str
    decimals: str  # that are stored; empty for all
    shown: str  # how many of them people see, as Python's `format` takes it
    short_name: str  # in a shapefile, where the first ten letters would mislead
    on_page: str  # "yes" if the report page carries it
    title: str
    meaning: str

    @property
    def label(self) -> str:
        """The title with the unit."""
        return f"{self.title} ({self.unit})" if self.unit else self.title

    def as_stored(self, values: pd.Series) -> pd.Series:
        """Return the values in this column's type. An empty text becomes a null, but for ids and findings."""
        if self.type == "text":
            text = values.astype("str")
            return text if self.name in ("id", "note", "flags") or (text != "").all() else text.mask(text == "")
        if self.type == "whole":
            return values.astype("Int32")
        return values.astype(float).round(int(self.decimals)) if self.decimals else values.astype(float)


_ROWS = [Column(**row) for row in csv.DictReader(Path(__file__).with_suffix(".csv").read_text("utf-8").splitlines())]


def columns_of(layer: str) -> dict[str, Column]:
    """Return a layer's columns by name, in their order."""
    return {column.name: column for column in _ROWS if column.layer == layer}


COLUMNS = columns_of("pylons")
LABELS = {column.name: column.label for column in reversed(_ROWS)}
OWN_BETA = {"exact": "beta", "code": "beta_code", "predictive": "beta_predictive"}  # by `project.method`


def ranking_column(general: dict[str, Any]) -> str:
    """Return the column of the β that ranks, from a run's [project]."""
    return "beta_with_cascades" if general.get("rank_with_cascades") else OWN_BETA[general["method"]]
