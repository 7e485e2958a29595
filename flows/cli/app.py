"""The entry point, and the commands on a project."""

import gc
import io
import json
import logging
import os
import shlex
import sys
from enum import StrEnum
from importlib import metadata
from pathlib import Path
from typing import Annotated, Any

import typer

from data.errors import InputError
from flows.cli.codes import app as codes
from flows.cli.options import DecimalComma, Json
from flows.cli.results import app as results
from flows.cli.tower import app as tower
from flows.render.terminal import show_log, show_step, tell, tune_interpreter
from flows.runtime.options import NO_ANALYTICS, RunOptions

UNASSESSED, UNUSABLE = 1, 2
# Faults reach the user as one message. Prefect would print each twice more, with a traceback.
QUIET = {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL", "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL"}

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
climate = typer.Typer(no_args_is_help=True, help="Get weather records, and fit them.")
app.add_typer(climate, name="climate")
app.add_typer(tower, name="tower")
app.add_typer(results)
app.add_typer(codes)

Project = Annotated[Path, typer.Argument(help="The project file, or a folder with a project.toml.", show_default=False)]
Direct = Annotated[bool, typer.Option("--direct", help="Run the same steps without Prefect.")]
Strict = Annotated[bool, typer.Option("--strict", help="Exit with status 1 if any pylon cannot be assessed.")]
Out = Annotated[Path | None, typer.Option(help="The results folder.", show_default="results, beside the project file")]
Workers = Annotated[
    int | None, typer.Option(min=1, help="Compute on a local Dask cluster, with a core for each worker.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Compute on the Dask cluster at this address.")]


class WeatherService(StrEnum):
    """Where weather records can be downloaded."""

    DWD = "dwd"
    ERA5 = "era5"


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"pylonrisk {metadata.version('pylonrisk')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Rank steel lattice pylons for refurbishment by their shortfall in reliability."""
    show_log()


@app.command()
def demo(
    out: Annotated[Path, typer.Option(help="The folder for the project and its results.")] = Path("demo"),
    pylons: Annotated[int, typer.Option(min=10, max=1_000_000, help="How many pylons to generate.")] = 2000,
    direct: Direct = False,
) -> None:
    """Generate a made-up network, and run it."""
    from flows.demo.project import write_demo

    with show_step("Generating the project"):
        project = write_demo(out, pylons)
    run(project, out, direct)
    tell([f"Project: {project}"], to_stdout=True)


@app.command()
def init(
    files: Annotated[list[Path], typer.Argument(help="The register, layers, member tables and weather records.")],
    out: Annotated[Path, typer.Option(help="The project file to write, or its folder.")] = Path("project.toml"),
    wind_zone: Annotated[str | None, typer.Option(help="The wind zone of the whole network, 1 to 4.")] = None,
    ice_zone: Annotated[
        str | None, typer.Option(help="Its ice zone, E1 to E4, or class of ISO 12494, like R3.")
    ] = None,
    weather: Annotated[list[WeatherService] | None, typer.Option(help="Take the climate from this service.")] = None,
    built: Annotated[int | None, typer.Option(help="The year built of pylons that have none.")] = None,
    crs: Annotated[str | None, typer.Option(help="The reference system of files that name none.")] = None,
) -> None:
    """Look at your files, and write a commented project file for them."""
    from flows.init.project import Answers, write_project

    answers = Answers(crs, built, wind_zone, [service.value for service in weather or ()], ice_zone)
    found = write_project(files, out, answers)
    print(found)
    tell([f"Read it, and then: pylonrisk run {shlex.quote(str(found.project))}"], to_stdout=True)


@app.command()
def check(project: Project, strict: Strict = False) -> None:
    """Report every problem in the inputs, by file, row and column."""
    from flows import api

    print(found := api.check(project))
    if found.unassessed and strict:
        raise typer.Exit(UNASSESSED)


@app.command()
def run(
    project: Project,
    out: Out = None,
    direct: Direct = False,
    strict: Strict = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    no_cache: Annotated[bool, typer.Option("--no-cache", help="Compute everything anew, and keep nothing.")] = False,
    chunk_size: Annotated[
        int | None, typer.Option(min=1, help="The most pylons in a chunk.", show_default="2000")
    ] = None,
) -> None:
    """Assess and rank the pylons, and write priority.gpkg and report.html."""
    from flows import api
    from flows.results.summary import show_summary

    options: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "chunk_size": chunk_size}
    results = api.run(project, out, direct=direct, cache=not no_cache, **options)
    show_summary(results)
    if strict and results.record["counts"]["unassessed"]:
        raise typer.Exit(UNASSESSED)


@app.command()
def compare(
    project: Project,
    out: Annotated[
        Path | None, typer.Option(help="The folder.", show_default="compare, beside the project file")
    ] = None,
    scenario: Annotated[list[str] | None, typer.Option(help="Only this one. It can be repeated.")] = None,
    direct: Direct = False,
    decimal_comma: DecimalComma = False,
) -> None:
    """Run the project and each of its scenarios, and set them side by side."""
    from flows import api

    found = api.compare(project, out, scenarios=scenario, direct=direct, decimal_comma=decimal_comma)
    print(f"\n{found}\n")
    tell([f"Page: {found.folder / 'compare.html'}, with compare.csv and a results folder for each run"], to_stdout=True)


@app.command()
def serve(
    project: Project,
    cron: Annotated[str, typer.Option(help='When to run: "0 3 * * 1" is each Monday at 03:00.', show_default=False)],
    out: Out = None,
    timezone: Annotated[str, typer.Option(help="Of the schedule, such as Europe/Berlin.")] = "UTC",
    port: Annotated[int, typer.Option(min=1, max=65535, help="Of the local server, without PREFECT_API_URL.")] = 4200,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Run on a schedule, as a Prefect deployment. The address in PYLONRISK_WEBHOOK hears of failures and shortfalls."""
    from flows.serve import serve

    serve(project, out, cron, timezone, port, RunOptions(workers=workers, scheduler=scheduler))


@climate.command()
def pull(
    project: Project,
    refresh: Annotated[bool, typer.Option("--refresh", help="Get anew what changes on the server.")] = False,
) -> None:
    """Download the weather records that the project's pylons need, so that runs work offline."""
    from data.project.settings import read_settings
    from flows.climate.pull import pull_project

    lines, warnings = pull_project(read_settings(project), refresh)
    tell(warnings, "Warning: ")
    tell(lines, to_stdout=True)


@climate.command()
def fit(
    files: Annotated[list[Path], typer.Argument(help="One station's DWD archives, a table, or a NetCDF grid.")],
    as_json: Json = False,
    plot: Annotated[
        Path | None, typer.Option(help="The plot: PNG, SVG or PDF.", show_default="NAME-return-levels.png, here")
    ] = None,
    unit: Annotated[str | None, typer.Option(help="Of the file's speeds: m/s, km/h, knots or mph.")] = None,
    anemometer_m: Annotated[float | None, typer.Option(help="The anemometer's height above the ground.")] = None,
    station: Annotated[str | None, typer.Option(help="Which of several stations.")] = None,
    lon: Annotated[float | None, typer.Option(help="The longitude of a grid's cell.")] = None,
    lat: Annotated[float | None, typer.Option(help="Its latitude.")] = None,
    column: Annotated[
        list[str] | None,
        typer.Option("--column", "--columns", metavar="NAME=HEADER", help="Your header for one, like gust_ms=Spitze."),
    ] = None,
) -> None:
    """Fit a record's annual maximum gusts and its winters' ice, and draw them."""
    from flows.climate.fit import as_text, fit_record
    from flows.climate.return_plot import draw_return_levels

    if any("=" not in text for text in column or ()):
        raise InputError("--column: needs the column's name and your header, like --column gust_ms=Spitze.")
    columns = {name.strip(): header.strip() for name, _, header in (text.partition("=") for text in column or ())}
    keys = {"unit": unit, "anemometer_m": anemometer_m, "station": station, "lon": lon, "lat": lat, "columns": columns}
    report = fit_record(files, keys)
    path = plot or Path(f"{files[0].absolute().stem}-return-levels.png")
    try:
        draw_return_levels(report, path)
        report["plot"] = str(path)
    except InputError as error:
        if plot:
            raise
        report |= {"plot": None, "notes": [*report["notes"], str(error)]}
    if as_json:
        print(json.dumps(report, indent=2))
    else:
        notes = [f"Note: {note}" for note in report["notes"]]
        tell([*as_text(report), "", *notes, *([f"Plot: {path}"] if report["plot"] else [])], to_stdout=True)


def main() -> None:
    """The entry point. A user's mistake ends in a message, not in a traceback."""
    tune_interpreter()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a scheduler's log may not take β
    os.environ.update(QUIET | os.environ.copy() | NO_ANALYTICS)
    logging.raiseExceptions = False  # Prefect would print each log that a lost server does not take
    try:
        app(prog_name="pylonrisk")
    except (InputError, OSError) as error:
        tell(str(error).splitlines(), "Error: ")
        sys.exit(UNUSABLE)
    except MemoryError:
        tell(["there is not enough memory for these inputs. Split them, or allow more."], "Error: ")
        sys.exit(UNUSABLE)
    finally:
        gc.freeze()  # the last collection would take half a second
