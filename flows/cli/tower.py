"""The `tower` commands. As in `flows.cli`, each imports what it needs."""

import json
import shlex
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from data.errors import InputError
from flows.cli.options import figure, numbers
from flows.cli.studies import ageing, seismic
from flows.cli.tower_options import Angle, Gust, Ice, Loss, Model, Span, given_keys
from flows.render.terminal import tell

app = typer.Typer(no_args_is_help=True, help="Generate and analyse lattice towers.")


class Preset(StrEnum):
    """Towers from papers."""

    BILIONIS = "bilionis"


class TowerShape(StrEnum):
    """The shape of a tower's head."""

    DANUBE = "danube"
    SINGLE_LEVEL = "single-level"
    BARREL = "barrel"


class Function(StrEnum):
    """How the conductors are held."""

    SUSPENSION = "suspension"
    TENSION = "tension"
    TERMINAL = "terminal"


class WindModel(StrEnum):
    """The models of the wind's pressure."""

    BILIONIS = "bilionis"
    EN50341 = "en50341"


@app.command()
def new(
    folder: Annotated[Path | None, typer.Argument(help="The folder to write.", show_default="tower")] = None,
    out: Annotated[Path | None, typer.Option(help="The same as FOLDER.")] = None,
    preset: Annotated[Preset | None, typer.Option(help="Start from the 380 kV tower of Bilionis et al.")] = None,
    shape: Annotated[TowerShape | None, typer.Option(help="The head.", show_default="danube")] = None,
    function: Annotated[Function | None, typer.Option(help="How wires are held.", show_default="suspension")] = None,
    height: Annotated[float | None, figure(12, 120, "In m.", "50")] = None,
    heights: Annotated[str | None, typer.Option(help="A family, in FOLDER-30 and so on: 30,36,42.")] = None,
    base: Annotated[float | None, figure(0.5, 50, "The width at the ground, in m.", "by height")] = None,
    arms: Annotated[str | None, typer.Option(help="From tip to tip in m, the lowest first: 31,22.")] = None,
    conductor: Annotated[str | None, typer.Option(help="From the catalogue.", show_default="264-AL1/34-ST1A")] = None,
    bundle: Annotated[int | None, typer.Option(min=1, max=12, help="Conductors a phase.", show_default="2")] = None,
    earth_wire: Annotated[str | None, typer.Option(help="Likewise.", show_default="94-AL1/15-ST1A")] = None,
    insulator: Annotated[float | None, figure(0, 20, "The insulators' length, in m.", "by height")] = None,
    steel: Annotated[str | None, typer.Option(help="The grade.", show_default="S355")] = None,
    span: Span = None,
    angle: Angle = None,
    gust: Gust = None,
    ice: Ice = None,
    wind_model: Annotated[WindModel | None, typer.Option(help="To size it in.", show_default="bilionis")] = None,
) -> None:
    """Generate a tower, size its members to a design wind and ice, and draw it.

    By default it is for a span of 350 m, a gust of 36.25 m/s and 15 mm of ice; a tension tower for an angle of 30°.
    A terminal tower is a tension tower that is also sized for the wires of one side alone.
    """
    from flows.tower.generate import briefed, family_of, generate, require_no_model, write_model
    from flows.tower.model import read_tower
    from flows.tower.plots import draw_tower
    from flows.tower.solve import solve_standard

    if folder and out and folder != out:
        raise InputError(f"Both {folder} and --out {out} name the folder. Give one.")
    folder = folder or out or Path("tower")
    if height and heights:
        raise InputError("Both --height and --heights are given. Give one.")
    changes = {"shape": shape and shape.value, "function": function and function.value, "steel": steel}
    changes["wind_model"] = wind_model and wind_model.value
    sizes = {"height_m": height, "base_m": base, "arms_m": tuple(numbers("--arms", arms, 1, 240)) if arms else None}
    wires = {"conductor": conductor, "bundle": bundle, "earth_wire": earth_wire, "insulator_m": insulator}
    brief = briefed(preset, {**changes, **sizes, **wires, **given_keys(span, angle, gust, ice)})
    family = family_of(brief, numbers("--heights", heights, 12, 120)) if heights else {"": brief}
    if heights and folder.name in ("", ".."):
        raise InputError(f"{folder}: a family needs a name for its folders, like T1.")
    briefs = {Path(f"{folder}{ending}"): own for ending, own in family.items()}
    for own in briefs:
        require_no_model(own)
    for own, files in {own: generate(brief) for own, brief in briefs.items()}.items():
        write_model(own, files)
        model = read_tower(own)
        solution = solve_standard(model)
        draw_tower(model.tower, solution.forces, f"A generated {brief.shape} {brief.function} tower", own / "tower.png")
        tell(solution.warnings, "Warning: ")
        tell([*solution.summary, f"Model: {own}", f"Drawing: {own / 'tower.png'}"], to_stdout=True)
    if heights:
        tell(
            [f"In a type: source = {json.dumps([own.as_posix() for own in briefs], ensure_ascii=False)}"],
            to_stdout=True,
        )


class Axis(StrEnum):
    """A level axis of a workbook's model."""

    X = "x"
    Y = "y"


@app.command("import")
def import_(
    file: Annotated[Path, typer.Argument(help="A workbook in the Structural Analysis Format (SAF).")],
    out: Annotated[Path, typer.Option(help="The folder to write.")] = Path("tower"),
    line_along: Annotated[Axis, typer.Option(help="The workbook's axis that runs along the line.")] = Axis.X,
) -> None:
    """Make a tower model of a workbook that RFEM, SCIA or another program has exported, and list what is not taken."""
    from flows.tower.generate import require_no_model, write_model
    from flows.tower.importing import import_saf

    require_no_model(out)
    imported = import_saf(file, line_along is Axis.Y)
    write_model(out, imported.files)
    tell([imported.summary], to_stdout=True)
    tell(imported.not_taken, "Not taken as it was: ", to_stdout=True)
    tell(imported.to_do, "To do: ", to_stdout=True)
    tell([f"Model: {out}", f"Then check it: pylonrisk tower solve {shlex.quote(str(out))}"], to_stdout=True)


@app.command()
def solve(
    folder: Model,
    out: Annotated[Path, typer.Option(help="The CSV file of forces.")] = Path("forces.csv"),
    displacements: Annotated[Path | None, typer.Option(help="A CSV file for the nodes' displacements.")] = None,
    plot: Annotated[Path | None, typer.Option(help="A drawing, coloured by utilisation: PNG, SVG or PDF.")] = None,
    loss: Loss = 0.0,
    span: Span = None,
    angle: Angle = None,
    gust: Gust = None,
    ice: Ice = None,
) -> None:
    """Find the members' forces: under loads.csv alone where the folder has one, else in the standard cases."""
    from data.formats.csv_files import write_csv
    from flows.tower.model import read_tower
    from flows.tower.solve import solve_given, solve_standard

    keys = given_keys(span, angle, gust, ice)
    model = read_tower(folder, with_loads=True, changes=keys)
    model.require_spared([path for path in (out, displacements, plot) if path])
    if (loads := model.tables.loads_kn) is not None and (keys or plot):
        raise InputError(
            f"{folder}: has its own loads. --span, --angle, --gust, --ice and --plot are for the standard cases."
        )
    solution = solve_standard(model, loss) if loads is None else solve_given(model, loads, loss)
    if plot:
        from flows.tower.plots import draw_tower

        draw_tower(model.tower, solution.forces, folder.resolve().name, plot)
    write_csv(out, solution.forces)
    if displacements:
        write_csv(displacements, solution.displacements)
    written = {"Forces": out, "Displacements": displacements, "Drawing": plot}
    tell(solution.warnings, "Warning: ")
    tell([*solution.summary, *(f"{name}: {path}" for name, path in written.items() if path)], to_stdout=True)


@app.command()
def fragility(
    folder: Model,
    out: Annotated[Path | None, typer.Option(help="The study's folder.", show_default="fragility, in FOLDER")] = None,
    speeds: Annotated[str, typer.Option(help="10-minute means at 10 m, in m/s.")] = "17:35:1",
    directions: Annotated[str, typer.Option(help="Of the wind to the line, in degrees.")] = "0,45,90",
    ice: Annotated[str, typer.Option(help="Thicknesses in mm.")] = "0,1,5,10,15",
    loss: Annotated[str, typer.Option(help="Steel lost from each face, in mm.")] = "0,0.3",
    records: Annotated[int, typer.Option(min=1, max=1000, help="Wind records at each speed.")] = 12,
    extend: Annotated[bool, typer.Option(help="Add speeds until each curve is covered.")] = True,
    nonlinear: Annotated[bool, typer.Option("--nonlinear", help="Let members buckle, with OpenSeesPy.")] = False,
    seed: Annotated[int, typer.Option(min=0, help="Of the wind records.")] = 0,
    workers: Annotated[int | None, typer.Option(min=1, max=61, help="Processes.", show_default="all cores")] = None,
    span: Span = None,
    angle: Angle = None,
) -> None:
    """Run ten-minute storms on a tower, and fit fragility curves. A stopped study goes on where it was."""
    from data.formats.csv_files import write_csv
    from data.towers.curves import CURVES_FILE, DIRECTIONS_DEG, STUDY_FOLDER
    from flows.tower.model import read_tower
    from flows.tower.plots import draw_curves
    from flows.tower.study import StudyPlan, fit_curves, run_study
    from flows.tower.workers import cores
    from reliability.tower.dynamics.stripes import FASTEST_MS, SLOWEST_MS

    lists = ("--speeds", speeds, SLOWEST_MS, FASTEST_MS), ("--ice", ice, 0, 200), ("--loss", loss, 0, 20)
    stripes, thicknesses, losses = (sorted(set(numbers(*option))) for option in lists)
    if not (sides := set(numbers("--directions", directions, 0, 90))) <= set(DIRECTIONS_DEG):
        raise InputError(f'--directions: "{directions}" should list some of 0, 45 and 90.')
    plan = StudyPlan(stripes, sorted(map(int, sides)), thicknesses, losses, records, seed, nonlinear, extend)
    model = read_tower(folder, changes=given_keys(span, angle, None, None))
    out = out or folder / (STUDY_FOLDER + ("-nonlinear" if nonlinear else ""))
    tell(model.tables.warnings + model.gaps(), "Warning: ")
    try:
        study = run_study(model, plan, out, workers or min(cores(), 61))
    except KeyboardInterrupt:
        tell([f"Stopped. The finished runs are in {shlex.quote(str(out))}, and the same command goes on from there."])
        raise
    curves = fit_curves(model, study)
    write_csv(out / CURVES_FILE, curves)
    method = "nonlinear analyses" if nonlinear else "the first member's failure"
    draw_curves(curves, study, f"{folder.resolve().name}: fragility by {method}", out / "curves.png")
    for row in curves[curves["note"] != ""].itertuples():
        tell([f"{row.direction_deg}°, {row.ice_mm:g} mm of ice, {row.loss_mm:g} mm lost: {row.note}."], "Warning: ")
    medians = curves.pivot(index=["loss_mm", "direction_deg"], columns="ice_mm", values="median_mean_ms")
    lines = medians.rename(columns="{:g}".format).to_string(float_format="{:.1f}".format, na_rep="-").splitlines()
    heading = f"Median failing wind from {curves['runs'].sum():,} runs, as the 10-minute mean at 10 m in m/s:"
    tell([heading, *lines, f"Curves: {out / CURVES_FILE}", f"Plot: {out / 'curves.png'}"], to_stdout=True)


app.command()(ageing)
app.command()(seismic)
