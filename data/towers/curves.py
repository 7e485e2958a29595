"""A table of fragility curves: a median and a dispersion for each direction, ice and loss."""

from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from data.cells.vocabulary import meanings
from data.errors import InputError, listing
from data.findings.cells import Finding
from data.findings.flags import Flag
from data.formats.strict_tables import StrictTable
from data.formats.table_files import read_table
from data.formats.tables import Table
from data.project.file_keys import Source

CURVES_FILE, STUDY_FOLDER = "curves.csv", "fragility"
KEYS = ["direction_deg", "loss_mm", "ice_mm"]
MEDIANS = ("median_mean_ms", "median_gust_ms")
COLUMNS = (*KEYS, *MEDIANS, "dispersion", "crushing_ice_mm", "span_m", "line_angle_deg")
DIRECTIONS_DEG = (0, 45, 90)
HIGHEST_GUST_MS, USUAL_GUST_MS = 250, 75  # across the line, a median above the second is likelier to be in km/h
NOISE = 0.03  # by which a median may rise with ice or loss, as fits to few records do


@dataclass(frozen=True)
class CurveTable:
    """The medians and the dispersions are by direction, loss and ice."""

    loss_mm: np.ndarray
    ice_mm: np.ndarray
    median_gust_ms: np.ndarray
    dispersion: np.ndarray
    crushing_ice_mm: np.ndarray  # by loss; infinite where it is not given
    span_m: float | None
    line_angle_deg: float | None
    findings: list[Finding]
    warnings: list[str]


def read_curves(source: Source, gust_factor: float) -> CurveTable:
    """Read fragility curves from a table, or from the folder of a study or of its tower."""
    path = _file(source.source)
    table = read_table(source.model_copy(update={"source": path}), COLUMNS)
    if not any(table.candidates(name) for name in MEDIANS) and table.find("median_ms", "median"):
        raise InputError(
            f"{path}: the median must say what speed it is. Name its column median_mean_ms for the 10-minute mean "
            "at 10 m, or median_gust_ms for the gust there."
        )
    cells = StrictTable(table, COLUMNS, ("dispersion",))
    given = [name for name in MEDIANS if cells.headers[name]]
    if len(given) != 1:
        raise InputError(f"{path}: needs one of {listing(MEDIANS)}. It has: {listing(table.cells.columns)}.")
    rows = _rows(cells, given[0], gust_factor if given[0] == "median_mean_ms" else 1.0)
    span, angle = (_single(cells, column) for column in ("span_m", "line_angle_deg"))
    cells.problems.raise_any()

    levels = [np.unique([*rows[key], needed]) for key, needed in zip(KEYS, (90.0, 0.0, 0.0), strict=True)]
    grid = rows.assign(position=range(len(rows))).set_index(KEYS).reindex(product(*levels))
    for direction, loss, ice in grid.index[grid["median"].isna()]:
        cells.problems.append(f"{path}: has no curve for {direction:g}°, {ice:g} mm of ice and a loss of {loss:g} mm.")
    cells.problems.raise_any()
    shape = [len(level) for level in levels]
    medians, dispersions = (grid[name].to_numpy().reshape(shape) for name in ("median", "dispersion"))
    falling = np.minimum.accumulate(np.minimum.accumulate(medians, axis=1), axis=2)
    for position in grid["position"].to_numpy()[(medians > (1 + NOISE) * falling).ravel()]:
        table.warnings.append(f"{table.place(position)}: the median is above that for less ice or loss, which is used.")
    if medians[-1, 0, 0] > USUAL_GUST_MS:
        table.warnings.append(f"{path}: a median gust of {medians[-1, 0, 0]:.0f} m/s is very high. Is it km/h?")

    weakest, known = int(falling[:, 0, 0].argmin()), levels[0].tolist()
    sides = [known.index(angle) if angle in known else weakest for angle in DIRECTIONS_DEG]
    findings = _remarks(table)
    if len(known) < len(DIRECTIONS_DEG):
        findings.append(Finding(Flag.CURVES_LACK_DIRECTION, {}))
    crushing = np.minimum.accumulate(rows.groupby("loss_mm")["crushing_ice_mm"].min().fillna(np.inf).to_numpy())
    return CurveTable(
        levels[1], levels[2], falling[sides], dispersions[sides], crushing, span, angle, findings, table.warnings
    )


def _file(path: Path) -> Path:
    if not path.is_dir():
        return path
    for found in (path / CURVES_FILE, path / STUDY_FOLDER / CURVES_FILE):
        if found.exists():
            return found
    raise InputError(f"{path}: has no {CURVES_FILE}. `pylonrisk tower fragility` writes one.")


def _remarks(table: Table) -> list[Finding]:
    """What a study knew to be doubtful, for the notes of the pylons. A curve's own note also becomes a warning."""
    of_model, of_curve = (table.text(table.find(name)).to_numpy(object) for name in ("model_note", "note"))
    table.account({name: table.find(name) for name in ("model_note", "note", "checked")})
    noted = np.flatnonzero(of_curve != "")
    table.warnings.extend(f"{table.place(position)}: {of_curve[position].rstrip('.')}." for position in noted)
    findings = [Finding(Flag.MODEL_DEFAULT, {"what": cell}) for cell in dict.fromkeys(of_model) if cell]
    if (meanings(table.text(table.find("checked")), "answer") == "no").any():
        findings.append(Finding(Flag.GENERATED_MODEL, {}))
    return [*findings, Finding(Flag.CURVES_NOTED, {"file": table.path.name})] if len(noted) else findings


def _rows(cells: StrictTable, median: str, to_gust: float) -> pd.DataFrame:
    limits = {"direction_deg": (90, 90.0), "loss_mm": (20, 0.0), "ice_mm": (300, 0.0)}
    rows = pd.DataFrame(
        {
            name: cells.numbers(name, 0, most, required=True) if cells.headers[name] else default
            for name, (most, default) in limits.items()
        },
        range(len(cells.table)),
    )
    cells.refuse(
        "direction_deg", ~rows["direction_deg"].isin(DIRECTIONS_DEG), "should be 0, 45 or 90 (across the line)"
    )
    cells.refuse(median, rows.duplicated(KEYS), "is for the direction, ice and loss of an earlier row")
    rows["median"] = to_gust * cells.numbers(median, 0, round(HIGHEST_GUST_MS / to_gust), required=True)
    rows["dispersion"] = cells.numbers("dispersion", 0.005, 1, required=True)
    rows["crushing_ice_mm"] = cells.numbers(
        "crushing_ice_mm", 0, 1000, required=any(cells.text("crushing_ice_mm") != "")
    )
    return rows


def _single(cells: StrictTable, name: str) -> float | None:
    """The value that all rows share, if they give one."""
    values = cells.numbers(name)
    given = values[~np.isnan(values)]
    if len(given):
        cells.refuse(name, ~np.isnan(values) & (values != given[0]), f"differs from the {given[0]:g} of an earlier row")
    return float(given[0]) if len(given) else None
