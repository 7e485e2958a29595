"""The commands on a results folder. None of them reads the project or starts Prefect."""

import re
import sys
import threading
from contextlib import suppress
from enum import StrEnum
from inspect import Parameter, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from data.errors import InputError
from flows.cli.options import DecimalComma, figure, money
from flows.render.terminal import table_lines, tell

if TYPE_CHECKING:
    import pandas as pd

    from flows.results.results import Results

LISTED = ("rank", "id", "line", "priority", "level", "beta_required", "beta", "shortfall", "year_due", "evidence")

app = typer.Typer()


class Printed(StrEnum):
    """How rows are printed."""

    TABLE = "table"
    CSV = "csv"
    JSON = "json"


class Exported(StrEnum):
    """The formats of `export`, by their files' endings."""

    XLSX = "xlsx"
    CSV = "csv"
    GEOJSON = "geojson"
    PARQUET = "parquet"
    SHP = "shp"


class Listed(StrEnum):
    """What `list` has a row for."""

    PYLON = "pylon"
    SECTION = "section"
    LINE = "line"


class Objective(StrEnum):
    """What a plan makes the most of."""

    RISK = "risk"
    SHORTFALLS = "shortfalls"


# Each filter's type and help. The commands that take them get them from `_filtered`.
FILTERS: dict[str, tuple[Any, str]] = {
    "min_shortfall": (float, "A shortfall in β of at least this."),
    "due_before": (int, "Below its level before this year."),
    "level": (list[int], "Of this reliability level. It can be repeated, like all that follow."),
    "line": (list[str], "On this line."),
    "priority": (list[str], "refurbish, investigate, due, ok, unassessed or dismantled."),
    "evidence": (list[str], "Of this kind of type, such as members or screening."),
    "flag": (list[str], "With this flag, such as unmapped. run.json lists the run's."),
}


def _filtered(command: Any) -> Any:
    """Give a command an option for each filter, in place of its `**filters`."""
    own = signature(command)
    parameters = [parameter for parameter in own.parameters.values() if parameter.kind != Parameter.VAR_KEYWORD]
    for name, (kind, words) in FILTERS.items():
        option = typer.Option(None, help=words, rich_help_panel="Filters", show_default=False)
        parameters.append(Parameter(name, Parameter.KEYWORD_ONLY, default=option, annotation=kind | None))
    command.__signature__ = own.replace(parameters=parameters)
    return command


Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The results folder.", show_default=False)]
Out = Annotated[Path | None, typer.Option(help="The folder to write to.", show_default="DIR")]
Format = Annotated[Printed, typer.Option("--format", case_sensitive=False, help="How to print the rows.")]
Assume = Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="Change an assumption of planning.")]


def _results(folder: Path) -> "Results":
    from flows.api import open_results

    return open_results(folder)


def _assumed(assume: list[str] | None) -> dict[str, float]:
    changes = {}
    for name, _, value in (text.partition("=") for text in assume or ()):
        try:
            changes[name.strip()] = float(value)
        except ValueError:
            raise InputError(f'--assume: "{value}" is no number. Write it like strengthening_factor=1.3.') from None
    return changes


def _print(table: "pd.DataFrame", form: Printed) -> None:
    from data.formats.csv_files import csv_text
    from flows.results.export import json_text

    if hasattr(sys.stdout, "reconfigure"):  # files for programs are in UTF-8, whatever the terminal is in
        sys.stdout.reconfigure(encoding="utf-8")
    print(csv_text(table) if form == Printed.CSV else json_text(table) + "\n", end="")


@app.command("list")
@_filtered
def list_pylons(
    folder: Folder,
    form: Format = Printed.TABLE,
    limit: Annotated[int | None, typer.Option(min=1, help="Only the first so many.")] = None,
    by: Annotated[
        Listed, typer.Option(help="Rank the tension sections or the lines that have such pylons.")
    ] = Listed.PYLON,
    **filters: Any,
) -> None:
    """Print the pylons that pass the filters, in rank order."""
    from flows.results.export import as_table
    from flows.results.groups import as_listed, groups_of

    results = _results(folder)
    pylons = results.select(**filters)
    if by != Listed.PYLON:
        groups = groups_of(results._files, by.value, pylons)
        if form != Printed.TABLE:
            return _print(groups[:limit], form)
        tell(table_lines(as_listed(groups[:limit])) if len(groups) else [], to_stdout=True)
        return tell([f"{len(groups):,} {by.value}s have a pylon that passes. Their figures are of all their pylons."])
    if form != Printed.TABLE:
        return _print(as_table(pylons[:limit]), form)
    table = pylons[[results._files.ranking_beta if name == "beta" else name for name in LISTED]][:limit]
    is_close = table["shortfall"].between(0, 0.0005, "right").any()  # three decimals would show no shortfall
    tell(table_lines(table, "{:.4f}" if is_close else "{:.3f}") if len(table) else [], to_stdout=True)
    first = f" These are the first {len(table):,}." if len(table) < len(pylons) else ""
    return tell([f"{len(pylons):,} of {len(results.pylons):,} pylons pass.{first}"])


@app.command()
@_filtered
def export(
    folder: Folder,
    form: Annotated[
        Exported | None, typer.Option("--format", case_sensitive=False, show_default="as --out ends, or else xlsx")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="The file, or its folder.", show_default="DIR/priority.FORMAT")
    ] = None,
    decimal_comma: DecimalComma = False,
    **filters: Any,
) -> None:
    """Write the pylons that pass the filters to a file."""
    results = _results(folder)
    path = out or results.folder
    named = not path.is_dir() and bool(path.suffix)
    if named and form and path.suffix.lower() != f".{form.value}":
        raise InputError(f"--out: {path} should end in .{form.value}.")
    path = path if named else path / f"priority.{(form or (Exported.CSV if decimal_comma else Exported.XLSX)).value}"
    pylons = results.export(path, decimal_comma=decimal_comma, **filters)
    tell([f"{len(pylons):,} of {len(results.pylons):,} pylons: {path}"], to_stdout=True)


@app.command()
def explain(
    folder: Folder,
    name: Annotated[str, typer.Argument(metavar="ID", help="The pylon.", show_default=False)],
    page: Annotated[
        Path | None, typer.Argument(help="Where --html writes.", show_default="DIR/explain-ID.html")
    ] = None,
    html: Annotated[bool, typer.Option("--html", help="Also write the sheet as a page to print.")] = False,
    assume: Assume = None,
) -> None:
    """Print a pylon's verification sheet."""
    if page and not (html and page.suffix.lower() in (".html", ".htm")):
        raise InputError(f"{page}: a page needs --html, and a name that ends in .html. Quote an id that has spaces.")
    results = _results(folder)
    path = page or results.folder / f"explain-{_file_name(name)}.html"
    print(results.explain(name, assume=_assumed(assume), html=path if html else None))
    if html:
        tell([f"Page: {path}"], to_stdout=True)


@app.command()
def loads(
    folder: Folder,
    name: Annotated[str, typer.Argument(metavar="ID", help="The pylon.", show_default=False)],
    gust: Annotated[float, figure(0, 115, "The peak gust at 10 m at its site, in m/s.")],
    from_deg: Annotated[
        float | None, figure(0, 360, "Where the wind blows from, clockwise from north.", "across the line")
    ] = None,
    ice: Annotated[float, figure(0, 200, "The radial ice, in mm.", "0")] = 0.0,
) -> None:
    """Print a pylon's loading tree as CSV: each wire's force in kN, with its insulators and without factors."""
    _print(_results(folder).loads(name, gust, from_deg=from_deg, ice_mm=ice), Printed.CSV)


@app.command()
def view(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A folder with pages, or one page.", show_default=False)
    ],
    port: Annotated[int, typer.Option(min=0, max=65535, help="To listen on.", show_default="a free one")] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page in the browser.")] = True,
) -> None:
    """Serve a folder's pages to this computer alone, so that they can show OpenStreetMap's tiles."""
    import webbrowser

    from flows.render.viewer import PageServer

    with PageServer(folder, port) as server, suppress(KeyboardInterrupt):
        tell([*server.addresses, "Ctrl+C ends it."], to_stdout=True)
        sys.stdout.flush()
        if browser:  # a browser in the terminal would not return, and would wait for its page
            threading.Thread(target=webbrowser.open, args=server.addresses[:1], daemon=True).start()
        server.serve_forever()


def _file_name(name: str) -> str:
    """Ids that differ keep different names."""
    import zlib

    plain = re.sub(r"[^\w.-]", "_", name)[:50]
    return plain if plain == name else f"{plain}-{zlib.crc32(name.encode(errors='replace')):08x}"


@app.command()
def diff(
    old: Annotated[Path, typer.Argument(help="The earlier results.", show_default=False)],
    new: Annotated[Path, typer.Argument(help="The later results.", show_default=False)],
    form: Format = Printed.TABLE,
    everyone: Annotated[bool, typer.Option("--all", help="Add the pylons that have moved only a little.")] = False,
) -> None:
    """Say who entered or left the list or moved far, and whether works, inspections, age or another cause did it."""
    from flows.results.diff import diff_lines

    runs = _results(old), _results(new)
    table = runs[0].diff(runs[1], moved=everyone)
    if form == Printed.TABLE:
        tell(diff_lines(runs[0].record, runs[1].record, table), to_stdout=True)
    else:
        _print(table, form)


@app.command()
@_filtered
def plan(
    folder: Folder,
    budget: Annotated[
        list[float],
        typer.Option(metavar="NUMBER", parser=money, help="For each year. Repeat it for years that differ."),
    ],
    years: Annotated[int | None, typer.Option(min=1, help="How many, up to 30.", show_default="1")] = None,
    objective: Annotated[
        Objective, typer.Option(help="The greatest fall in risk, or the most closed.")
    ] = Objective.RISK,
    costs: Annotated[Path | None, typer.Option(help="The table of costs.", show_default="DIR/costs.csv")] = None,
    rules: Annotated[Path | None, typer.Option(help="The table of rules: must, never, no_outage, max_works.")] = None,
    discount: Annotated[float, typer.Option(metavar="NUMBER", help="Of each year's risk, like 0.03.")] = 0.0,
    carry_over: Annotated[bool, typer.Option("--carry-over", help="Let later years spend what is left.")] = False,
    decimal_comma: DecimalComma = False,
    time_limit: Annotated[float, figure(1, 86_400, "Seconds for the search.", True)] = 15,
    assume: Assume = None,
    out: Out = None,
    **filters: Any,
) -> None:
    """Choose which pylons get which work in which year, within a budget."""
    results = _results(folder)
    out = out or results.folder
    options: dict[str, Any] = {
        "objective": objective.value,
        "costs": costs,
        "rules": rules,
        "discount": discount,
        "carry_over": carry_over,
        "decimal_comma": decimal_comma,
        "time_limit": time_limit,
        "assume": _assumed(assume),
    }
    print(found := results.plan(budget, years, out=out, **options | filters))
    files = f"Plan: {out / 'plan.csv'}, with plan.gpkg, plan-left-out.csv, plan-curve.png, plan-curve.csv and plan.json"
    hand_out = f"To hand out: {out / 'plan.html'} and {out / 'plan.xlsx'}"
    tell([files, hand_out, f"Costs: {found.summary['costs_file']}"], to_stdout=True)


@app.command()
@_filtered
def inspect(
    folder: Folder,
    limit: Annotated[int, typer.Option(min=1, help="How many to print.")] = 20,
    assume: Assume = None,
    out: Out = None,
    **filters: Any,
) -> None:
    """Rank pylons by what an inspection, or real statics, is worth for deciding which fall short."""
    results = _results(folder)
    path = (out or results.folder) / "inspections.csv"
    table = results.inspect(assume=_assumed(assume), out=path.parent, **filters)
    known = table[table["p_change"].notna()]
    shown = ["id", "check", "value", "value_own", "value_neighbours", "p_change", "line", "priority", "shortfall"]
    lines = [*table_lines(known.loc[:, shown][:limit]), ""] if len(known) else []
    if len(known) < len(table):
        lines.append(f"{len(table) - len(known):,} unassessed pylons need their data first.")
    tell([*lines, f"All {len(table):,}: {path}"], to_stdout=True)


@app.command()
def corrosion(folder: Folder, out: Out = None) -> None:
    """Give the rate of corrosion that inspections show for each line, and plot measured against predicted losses."""
    results = _results(folder)
    out = out or results.folder
    print(results.corrosion(out=out))
    tell(["", f"Results: {out / 'corrosion.png'}, with corrosion-lines.csv and corrosion-readings.csv"], to_stdout=True)


@app.command()
def storm(
    folder: Folder,
    footprint: Annotated[Path, typer.Argument(help="A raster of the storm's peak gusts at 10 m.", show_default=False)],
    observed: Annotated[Path | None, typer.Option(help="A table of the pylons that failed, by id.")] = None,
    from_deg: Annotated[float | None, figure(0, 360, "Where the wind blows from.", "as each site's storms")] = None,
    scatter: Annotated[float, figure(0, 0.5, "The true gusts' sd, as a share of the footprint's gust.", True)] = 0.0,
    variable: Annotated[str | None, typer.Option(help="Which of a NetCDF file's.")] = None,
    band: Annotated[int | None, typer.Option(min=1, help="Which band.", show_default="the greatest of all")] = None,
    unit: Annotated[str | None, typer.Option(help="Where the raster names none: m/s, km/h, knots or mph.")] = None,
    crs: Annotated[str | None, typer.Option(help="Where the raster names none.")] = None,
    out: Out = None,
) -> None:
    """Give each pylon's failure probability in one storm, and the expected losses by line."""
    results = _results(folder)
    out = out or results.folder
    raster: dict[str, Any] = {"variable": variable, "band": band, "unit": unit, "crs": crs}
    print(results.storm(footprint, observed=observed, from_deg=from_deg, scatter=scatter, out=out, **raster))
    tell([f"Results: {out / 'storm.csv'}, with storm-lines.csv, storm.gpkg and storm.json"], to_stdout=True)
