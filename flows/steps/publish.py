"""The last step: the layers of the GeoPackage, and the files that go with them."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from data.cache.store import active_cache
from data.contracts import Contract
from data.findings.cells import has_flag
from data.findings.flags import Flag
from data.findings.notes import Notes
from data.formats.accounts import Account
from data.inputs.register import Register
from data.memory import release_memory
from data.osm.extracts import is_osm
from data.postgis.writing import write_postgis
from data.project.settings import Settings, input_name
from data.results.columns import COLUMNS
from data.results.layers import BASIS, GEOPACKAGE, RECORD, RENAMED, REPORT, Layer, write_layers, write_record
from data.results.placing import RUN_SCRATCH, scratch_in, switch, sync
from data.results.run_folders import is_served, place_dated
from data.results.spool import Spool
from data.weather.records import Credit
from flows.engine.basis import basis_contract, write_basis
from flows.pylon_types.base import PylonType
from flows.render.legend import DISMANTLED, MEANINGS
from flows.render.styles import result_styles
from flows.report.content import page_content, page_groups, page_timeline
from flows.report.page import page_data, write_report
from flows.steps.history import Past
from flows.steps.record import run_header
from flows.steps.step import Added, Context, step
from geo.network.groups import Groups
from geo.network.spans import Network
from geo.weather.choice import Weather

OSM_CREDIT = Credit("Map data © OpenStreetMap contributors, ODbL", "https://www.openstreetmap.org/copyright")
ZONE_COLUMNS = ["id", "rank", "priority", "level", "level_reason"]
TAKEN_BY_GEOPACKAGE = ("fid", "geom", "geometry")


@dataclass(frozen=True)
class Prepared:
    """What the steps before the assessment have made, beside their columns. The layers have been let go."""

    register: Register
    types: dict[str, PylonType]
    hashes: dict[str, str]
    network: Network
    hollows: pd.DataFrame  # as the step `profile` gives them
    features: pd.DataFrame  # as `level_features` gives them
    weather: Weather | None
    past: Past
    accounts: list[Account]


def _contract(settings: Settings) -> Contract:
    kept = basis_contract(settings)
    results = [name for name in COLUMNS if name not in (*kept.given, "note", "flags")]
    return Contract((*kept.given, "x", "y"), list(dict.fromkeys([*results, *kept.reads, "site", "row"])))


@step("Writing the results", _contract, placed_only=False)
def publish(
    pylons: pd.DataFrame,
    context: Context,
    prepared: Prepared,
    groups: Groups | None,
    zones: Spool,
    warnings: list[str],
    folder: Path,
    dated: bool,
) -> Added[dict[str, Any]]:
    """Write the ranked pylons to a locked folder. The product is what run.json holds.

    The database is written once the files are whole, and before they are put in place: if it fails, both stay old.
    """
    settings, order, notes = context.settings, np.argsort(pylons["row"].to_numpy()), Notes(pylons)
    output, described = settings.project.output, dict(pylons) | notes.columns()
    table = pd.DataFrame({name: column.as_stored(described[name]) for name, column in COLUMNS.items()}, copy=False)
    own, renamed = _passed_through(prepared.register)
    warnings = [*warnings, *notes.warnings(), *active_cache().warnings()]
    warnings += [f'The register\'s column "{old}" is kept as "{new}".' for old, new in renamed.items()]
    counts = table["priority"].value_counts()
    record: dict[str, Any] = run_header(settings) | {
        "input_hashes": prepared.hashes,
        "counts": {"pylons": len(table), "spans": len(prepared.network.spans)}
        | {name: int(counts.get(name, 0)) for name in MEANINGS if name != DISMANTLED or name in counts},
        "flags": notes.counts(),
        "project_findings": [{"flag": shared.flag.code, "text": shared.text} for shared in notes.shared],
        **({"weather": prepared.weather.record()} if prepared.weather else {}),
        "credits": [own._asdict() for own in _credits(prepared.weather, settings)],
        **({"history": prepared.past.record} if prepared.past.record else {}),
        "chunks": {name: dict(chunks) for name, chunks in context.chunks.counts.items()},
        "tables": [own | {"file": input_name(Path(own["file"]), settings)} for own in prepared.accounts],
        "recognised_columns": prepared.register.recognised,
        "renamed_columns": renamed,
        "warnings": list(dict.fromkeys(warnings)),
    }
    with scratch_in(folder, RUN_SCRATCH) as scratch:
        release_memory()
        facts = {"run_id": record["run_id"], "headers": prepared.register.headers}
        write_basis(scratch / BASIS, _kept(pylons, order, notes, prepared, settings), prepared.types, settings, facts)
        release_memory()
        content = page_content(table, pylons, notes, prepared.network, prepared.features, settings, record)
        content["groups"] = page_groups(groups, pylons["row"].to_numpy())
        content["timeline"] = page_timeline(prepared.past.timeline, pylons["row"].to_numpy())
        data = page_data(content)
        release_memory()
        with ThreadPoolExecutor(1) as pool:  # zlib needs no interpreter, which GDAL holds
            report = pool.submit(write_report, scratch / REPORT, data, record)
            layers = _layers(table.join(own), pylons, order, groups, zones, prepared)
            write_layers(scratch / GEOPACKAGE, layers, result_styles(record), record["run_id"])
            report.result()
        write_record(scratch / RECORD, record)
        sync(scratch)
        if output.postgis:
            write_postgis(output, scratch / GEOPACKAGE, prepared.register.crs, record)
        if dated or is_served(folder):
            place_dated(scratch, folder, settings.project.service.keep)
        else:
            switch(scratch, folder)
    return Added(pylons, record)


def _credits(weather: Weather | None, settings: Settings) -> list[Credit]:
    has_osm = settings.project.layers.osm or any(map(is_osm, settings.project.files()))
    return [*(weather.credits if weather else ()), *([OSM_CREDIT] if has_osm else ())]


def _kept(
    pylons: pd.DataFrame, order: np.ndarray, notes: Notes, prepared: Prepared, settings: Settings
) -> dict[str, pd.DataFrame]:
    """Return the tables of basis.zip, in the order of the ranks."""
    network, contract = prepared.network, basis_contract(settings)
    # A tension pylon stands in two sections, and counts towards the first.
    sections = network.spans["section"].to_numpy()[network.arms["span"]]
    section = pylons["site"].map(pd.Series(sections).groupby(network.arms["site"].to_numpy()).min()).astype(float)
    kept = (
        pylons[[*contract.given, *contract.reads]]
        .assign(section=section, structure_id=pylons["id"].array[pylons["site"].to_numpy()])
        .join(prepared.register.filled.add_prefix("given_"))
    )
    kept["given_wind_span_m"] &= ~has_flag(pylons, Flag.WIND_SPAN_REPLACED)
    findings = pylons[["id"]].assign(findings=notes.stored()).iloc[order]
    others = {"features": prepared.features, "findings": findings, "hollows": prepared.hollows}
    events = prepared.past.timeline
    others["timeline"] = events.drop(columns="pylon").assign(id=pylons["id"].array[events["pylon"].to_numpy()])
    others["readings"] = prepared.past.comparison
    return {"pylons": kept.iloc[order[: pylons["rank"].count()]], **others}


def _layers(
    table: pd.DataFrame,
    pylons: pd.DataFrame,
    order: np.ndarray,
    groups: Groups | None,
    zones: Spool,
    prepared: Prepared,
) -> dict[str, Layer]:
    network, crs, x, y = prepared.network, prepared.register.crs, pylons["x"].to_numpy(), pylons["y"].to_numpy()

    def points(rows: np.ndarray) -> np.ndarray:
        shapes = shapely.points(x[rows], y[rows])
        shapes[np.isnan(x[rows])] = None
        return shapes

    def joined_spans(rows: np.ndarray) -> np.ndarray:
        assert groups is not None
        shapes, own = np.full(len(rows), None), groups.spans[groups.spans["group"].between(rows[0], rows[-1])]
        if len(own):
            lines = network.span_shapes(crs, own["span"].to_numpy())
            shapely.multilinestrings(lines, indices=own["group"].to_numpy() - rows[0], out=shapes)
        return shapes

    layers = {
        "pylons": Layer(table, order, points, crs),
        "spans": Layer(
            _spans(network), np.arange(len(network.spans)), lambda rows: network.span_shapes(crs, rows), crs
        ),
        "zones": Layer(table[ZONE_COLUMNS], order[zones.has(order)], zones.take, crs),
    }
    return layers | (
        {"sections": Layer(groups.table, np.arange(len(groups.table)), joined_spans, crs)} if groups else {}
    )


def _passed_through(register: Register) -> tuple[pd.DataFrame, dict[str, str]]:
    """The register's columns that no result column stands for, and the new names of those whose names are taken."""
    source = register.source_columns
    shown = {header for name, header in register.headers.items() if name in COLUMNS and name not in register.recognised}
    shown -= {register.headers["weight_span_m"]}  # the result's may be another, where the register's cannot be used
    taken = {*COLUMNS, *TAKEN_BY_GEOPACKAGE}
    wanted = {str(header).casefold() for header in source.columns}
    columns, renamed = {}, {}
    for position, header in enumerate(source.columns):
        if header in shown:
            continue
        name = str(header)
        # GeoPackage names do not differ by case.
        while name.casefold() in taken or (name != header and name.casefold() in wanted):
            name = renamed[str(header)] = RENAMED + name
        taken.add(name.casefold())
        columns[name] = _storable(source.iloc[:, position])
    return pd.DataFrame(columns, source.index, copy=False), renamed


def _storable(column: pd.Series) -> pd.Series:
    """Text becomes numbers where that loses nothing: not "0012" or "12.10", nor a number of twenty digits."""
    if column.dtype.kind in "iufbM" and not isinstance(column.dtype, pd.CategoricalDtype):
        return column
    text = column.astype("str")
    text = text.mask(text.str.strip() == "")
    given = text.dropna()
    if len(given) and given.str.fullmatch(r"0|-?[1-9][0-9]{0,14}").all():
        return text.astype("Int64")
    if len(given) and (given.str.fullmatch(r"-?(0|[1-9][0-9]*)(\.0|\.[0-9]*[1-9])?") & (given.str.len() <= 18)).all():
        numbers = text.astype(float)
        # Labels such as 1 and 1.0 must stay apart.
        if numbers.nunique() == given.nunique() and numbers.abs().max() < 1e15:
            return numbers
    return text


def _spans(network: Network) -> pd.DataFrame:
    spans, ids = network.spans, network.pylons["id"].astype("str").array
    return pd.DataFrame(
        {
            "from_id": ids[spans["a"].to_numpy(np.int64)],
            "to_id": ids[spans["b"].to_numpy(np.int64)],
            "line": spans["line"].mask(spans["line"] == ""),
            "section": spans["section"].astype("Int32"),
            "length_m": spans["length_m"].round(2),
            "bearing_deg": spans["azimuth_a"].round(2) % 360,
            "note": spans["note"].astype("str"),
        }
    )
