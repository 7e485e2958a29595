"""The `pylonrisk` command. Heavy libraries are imported by the commands that need them, so `--help` is quick."""

import gc
import io
import sys
from importlib import metadata
from pathlib import Path
from typing import Annotated

import typer

from data.errors import InputError
from flows.launch import launch
from flows.server import ServerError
from flows.terminal import Progress, show_summary, tell

UNASSESSED, UNUSABLE = 1, 2

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

Project = Annotated[Path, typer.Argument(help="The project file, or a folder with a project.toml.", show_default=False)]
Direct = Annotated[bool, typer.Option("--direct", help="Run the same steps without Prefect.")]
Strict = Annotated[bool, typer.Option("--strict", help="Exit with status 1 if any pylon cannot be assessed.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"pylonrisk {metadata.version('pylonrisk')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Rank steel lattice pylons for refurbishment by their shortfall in reliability."""


@app.command()
def demo(
    out: Annotated[Path, typer.Option(help="The folder for the project and its results.")] = Path("demo"),
    pylons: Annotated[int, typer.Option(min=10, max=1_000_000, help="How many pylons to generate.")] = 2000,
    direct: Direct = False,
) -> None:
    """Generate a made-up network, and run it."""
    from flows.demo.project import write_demo

    project = Progress()("demo", lambda: write_demo(out, pylons))
    run(project, out, direct)
    tell([f"Project: {project}"], to_stdout=True)


@app.command()
def check(project: Project, strict: Strict = False) -> None:
    """Report every problem in the inputs, by file, row and column."""
    from data.settings import read_settings
    from flows.pipeline import prepare

    settings = read_settings(project)
    prepared = prepare(settings)
    bad_rows = prepared.bad_rows(settings.project.pylons.source)
    tell(prepared.warnings, "Warning: ", to_stdout=True)
    tell(bad_rows, "Unassessed: ", to_stdout=True)
    size = len(prepared.pylons)
    tell([f"{settings.path} can be run: {size - len(bad_rows):,} of {size:,} pylons can be assessed."], to_stdout=True)
    if strict and bad_rows:
        raise typer.Exit(UNASSESSED)


@app.command()
def run(
    project: Project,
    out: Annotated[
        Path | None, typer.Option(help="The results folder.", show_default="results, beside the project file")
    ] = None,
    direct: Direct = False,
    strict: Strict = False,
) -> None:
    """Assess and rank the pylons, and write priority.gpkg and run.json."""
    outcome = launch(project, out, Progress(), direct)
    show_summary(outcome)
    if strict and outcome.record["counts"]["unassessed"]:
        raise typer.Exit(UNASSESSED)


def main() -> None:
    """The entry point. A user's mistake ends in a message, not in a traceback."""
    gc.set_threshold(100_000)  # at Python's own threshold, collecting takes seconds of a large run
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a scheduler's log may not take β
    try:
        app(prog_name="pylonrisk")
    except (InputError, ServerError, OSError) as error:
        tell(str(error).splitlines(), "Error: ")
        sys.exit(UNUSABLE)
