"""One storm's footprint on the network: each pylon's failure probability, and the losses by line."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from data.formats.csv_files import csv_text
from data.inputs.footprints import Footprint, read_failures
from data.results.folder import ResultsFolder
from data.results.layers import Layer, write_layers, write_record
from data.results.qgis import Look
from flows.engine.ageing import ageing_pylons
from flows.engine.basis import Basis
from flows.render.legend import DISMANTLED
from flows.render.styles import NAMES, layer_style
from flows.render.terminal import printable, table_lines
from geo.weather.columns import OCTANT_GUSTS, OCTANTS, gust_variation
from reliability.arrays import Array
from reliability.cascades.one_storm import count_probabilities, with_cascades
from reliability.hazards.directions import equivalent_factor

NO_SCATTER = 1e-4  # the kernels need some
BANDS = [0.0, 0.001, 0.01, 0.1, 1.0]
BAND_NAMES = ["under 0.1 %", "0.1 to 1 %", "1 to 10 %", "over 10 %"]
CLASSES = (
    "CASE WHEN \"pf\" IS NULL THEN 'unknown' "
    + " ".join(f"WHEN \"pf\" <= {limit} THEN '{name}'" for limit, name in zip(BANDS[1:], BAND_NAMES, strict=True))
    + " END"
)
LOOKS = [
    Look("unknown", "unknown", "#000000", 2.6, "cross_fill"),
    *(
        Look(name, f"fails with {name}", colour, size)
        for name, colour, size in zip(
            BAND_NAMES[::-1], ("#7f2704", "#d55e00", "#f0e442", "#0072b2"), (4, 3.2, 2.4, 1.5), strict=True
        )
    ),
]
SHOWN = 10
UNLIKELY = 0.05


@dataclass(frozen=True, repr=False)
class Storm:
    """The network in one storm.

    Attributes
    ----------
    pylons : each pylon's gust and failure probability, the likeliest to fail first.
    lines : the expected losses by line.
    summary : what storm.json holds.
    """

    pylons: gpd.GeoDataFrame
    lines: pd.DataFrame
    summary: dict[str, Any]

    def __repr__(self) -> str:
        return "\n".join(map(printable, _lines(self.summary, self.pylons, self.lines)))


def run_storm(
    basis: Basis, footprint: Footprint, from_deg: float | None, scatter: float, observed: Path | None
) -> Storm:
    """Lay a footprint of gusts over the network, and compare the losses with those `observed`."""
    results = basis.results
    failed, of_list = read_failures(observed, results.pylons["id"]) if observed else (None, [])
    table, warnings = storm_table(basis, footprint, from_deg, scatter)
    warnings += of_list
    if failed is not None:
        table["failed"] = table["id"].isin(failed)
    lines, known = by_line(table), table[table["pf"].notna()]
    if unknown := len(table) - len(known):
        warnings.append(f"{unknown:,} pylons have no probability, so the losses are too low. storm.csv says why.")
    summary: dict[str, Any] = {
        "run_id": results.record["run_id"],
        "footprint": footprint.path.name,
        "from_deg": from_deg,
        "scatter": scatter,
        "pylons": len(table),
        "unknown": unknown,
        "highest_gust_ms": float(known["gust_ms"].max()),
        "expected": float(known["pf"].sum()),
        "expected_with_cascades": float(known["pf_with_cascades"].sum()),
        "p_any": _any(known["pf"]),
        **({} if failed is None else _against_observed(table)),
        "warnings": warnings,
    }
    return Storm(results.pylons.geometry.to_frame("geometry").join(table, how="right"), lines, summary)


def write_storm(storm: Storm, results: ResultsFolder, out: Path) -> None:
    """Write storm.csv, storm-lines.csv, storm.gpkg and storm.json."""
    layer, summary = Layer.of(storm.pylons), storm.summary
    style = layer_style(results.record, f"Failures in {summary['footprint']}", "marker", CLASSES, LOOKS, [NAMES])
    with results.writing(out) as scratch:
        (scratch / "storm.csv").write_text(csv_text(layer.table), encoding="utf-8")
        (scratch / "storm-lines.csv").write_text(csv_text(storm.lines), encoding="utf-8")
        write_layers(scratch / "storm.gpkg", {"storm": layer}, {"storm": style}, summary["run_id"])
        write_record(scratch / "storm.json", summary)


def storm_table(
    basis: Basis, footprint: Footprint, from_deg: float | None, scatter: float
) -> tuple[pd.DataFrame, list[str]]:
    """A row for each pylon of the results, the likeliest to fail first and the unknown last."""
    sites, layer = basis.recomputed(basis.pylons.index), basis.results.pylons
    layer = layer[layer["priority"] != DISMANTLED]
    given, warnings = footprint.gusts_ms(sites["lon"].to_numpy(), sites["lat"].to_numpy())
    factor, by_octant = _speed_ups(sites, from_deg)
    sites = sites.assign(
        footprint_ms=given, gust_ms=given * factor, **dict(zip(OCTANT_GUSTS, by_octant.T, strict=True))
    )
    sites = sites.join(_failures(basis, sites[sites["gust_ms"].notna()], from_deg, scatter))
    assessed = layer["rank"].notna()
    figures = sites.loc[layer.loc[assessed, "id"], ["footprint_ms", "gust_ms", "pf", "pulled"]]
    table = pd.DataFrame(layer[["id", "line", "level", "priority", "evidence"]]).join(
        figures.set_axis(layer.index[assessed])
    )

    # As in a run, a pylon of which nothing is known starts no cascade, and stops none.
    first = table.reset_index(drop=True).drop_duplicates("id")
    ends = basis.results.spans[["from_id", "to_id"]].to_numpy().ravel()
    spans = first.index.to_numpy()[pd.Index(first["id"]).get_indexer(ends).reshape(-1, 2)]
    falls = with_cascades(table["pf"].fillna(0.0).to_numpy(), table.pop("pulled").fillna(1.0).to_numpy(), spans)
    table = table.assign(pf_with_cascades=np.where(table["pf"].notna(), falls, np.nan))
    table["note"] = np.select(
        [~assessed, table["pf"].isna()], ["unassessed in the run", "the footprint has no gust here"], ""
    )
    table = table.round({"footprint_ms": 3, "gust_ms": 3}).astype({"note": "str"})
    return table.sort_values("pf", ascending=False, kind="stable"), warnings + basis.drift(sites)


def _speed_ups(sites: pd.DataFrame, from_deg: float | None) -> tuple[Array, Array]:
    """Return the factor on the footprint at each pylon, and its OCTANT_GUSTS in this storm.

    A footprint has felt the shelter of forests and towns, but not the hill that a pylon stands on.
    """
    factors = (sites[["gust_site_factor"]].fillna(1.0).to_numpy() * sites[list(OCTANT_GUSTS)].to_numpy(float)).clip(1.0)
    if from_deg is None:
        factor = equivalent_factor(factors, sites[list(OCTANTS)].to_numpy(float), gust_variation(sites))
        return factor, factors / factor[:, None]
    octant = np.round((from_deg - sites["bearing_deg"].fillna(0.0).to_numpy()) / 45).astype(int) % len(OCTANTS)
    return factors[np.arange(len(sites)), octant], np.ones(factors.shape)


def _failures(basis: Basis, sites: pd.DataFrame, from_deg: float | None, scatter: float) -> pd.DataFrame:
    """`pf` in the wind alone, at the assessment year's loss; and that a fallen neighbour pulls it down."""
    found = pd.DataFrame(np.nan, sites.index, ["pf", "pulled"])
    for structure, pylons in basis.batches(sites):
        ageing, rows = ageing_pylons(structure, pylons), np.arange(len(pylons))
        gust = pylons["gust_ms"].to_numpy(copy=True)  # numba would compile the kernels anew for a read-only array
        loads, weather = ageing.in_year(rows, ageing.year), replace(ageing.engine, period_years=1.0)
        weights = loads.direction_weights
        if from_deg is not None:  # a table with one wind force takes every storm across the line
            turned = pylons["bearing_deg"].notna().to_numpy() & structure.knows_directions(pylons)
            sides = weather.winds_from(rows, from_deg, pylons["bearing_deg"].fillna(0.0).to_numpy())
            weights = np.where(turned[:, None], sides, weights)
        storm = {"gust_mean_ms": gust, "gust_sd_ms": max(scatter, NO_SCATTER) * gust, "ice_probability": 0 * gust}
        loads = loads._replace(**storm, direction_weights=weights)
        found.loc[pylons.index, "pf"] = weather.exact(rows, loads).storm
        pulled = structure.pulled_down(pylons, ageing.engine, loads, gust)
        found.loc[pylons.index, "pulled"] = np.minimum(pulled, structure.most_pulled(pylons))
    return found


def _any(pf: pd.Series | Array) -> float:
    with np.errstate(divide="ignore"):
        return float(-np.expm1(np.log1p(-pf).sum())) + 0.0


def by_line(table: pd.DataFrame) -> pd.DataFrame:
    """The greatest losses first. Those of a line of which nothing is known are empty, not 0."""
    lines = table.groupby("line", dropna=False)
    found = pd.DataFrame(
        {
            "pylons": lines.size(),
            "unknown": lines.size() - lines["pf"].count(),
            "highest_gust_ms": lines["gust_ms"].max(),
            "expected": lines["pf"].sum(min_count=1),
            "expected_with_cascades": lines["pf_with_cascades"].sum(min_count=1),
            "p_any": lines["pf"].agg(_any).where(lines["pf"].count() > 0),
            **({"observed": lines["failed"].sum()} if "failed" in table else {}),
        }
    )
    return found.sort_values("expected", ascending=False, kind="stable").reset_index()


def _against_observed(table: pd.DataFrame) -> dict[str, Any]:
    known = table[table["pf"].notna()]
    observed = int(known["failed"].sum())
    chances = count_probabilities(known["pf"].to_numpy(), observed)
    bands = known.groupby(pd.cut(known["pf"], BANDS, labels=BAND_NAMES, include_lowest=True), observed=False)
    by_band = bands.agg(pylons=("pf", "size"), expected=("pf", "sum"), observed=("failed", "sum"))
    return {
        "observed": observed,
        "observed_without_probability": int(table["failed"].sum()) - observed,
        "p_at_least_observed": max(1 - float(chances[:-1].sum()), 0.0),
        "p_at_most_observed": min(float(chances.sum()), 1.0),
        "by_probability": by_band.reset_index(names="pf").astype({"pf": "str"}).to_dict("records"),
    }


def _lines(summary: dict[str, Any], table: pd.DataFrame, lines: pd.DataFrame) -> list[str]:
    def shown(frame: pd.DataFrame) -> list[str]:
        return ["", *(f"  {line}" for line in table_lines(frame, "{:.3g}")), ""]

    worst = table[["id", "line", "level", "evidence", "gust_ms", "pf", "pf_with_cascades"]].dropna(subset="pf")
    found = [
        f"{summary['footprint']}: gusts of up to {summary['highest_gust_ms']:.1f} m/s at "
        f"{summary['pylons'] - summary['unknown']:,} of {summary['pylons']:,} pylons.",
        f"Expected losses: {summary['expected']:.3g} pylons, {summary['expected_with_cascades']:.3g} with cascades. "
        f"At least one falls with a probability of {summary['p_any']:.3g}.",
        *shown(lines.head(SHOWN)),
        *shown(worst.head(SHOWN))[1:],
    ]
    if "observed" not in summary:
        return found
    more, fewer = summary["p_at_least_observed"], summary["p_at_most_observed"]
    verdict = "That fits the model."
    if min(more, fewer) < UNLIKELY / 2:
        cascades = "Cascades, or gusts above the footprint's, can explain it: see --scatter."
        verdict = (
            f"That is more than the model expects. {cascades}"
            if more < fewer
            else "That is fewer than the model expects."
        )
    beyond = summary["observed_without_probability"]
    return [
        *found,
        f"Observed: {summary['observed']:,} failures"
        + (f", and {beyond:,} more without a probability" if beyond else "")
        + ".",
        f"Without cascades, so many or more have a probability of {more:.2g}; so many or fewer, {fewer:.2g}.",
        verdict,
        *shown(pd.DataFrame(summary["by_probability"])),
    ]
