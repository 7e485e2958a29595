"""`calibrate`, `optimum` and `validate`. As in `flows.cli`, each imports what it needs."""

import json
from pathlib import Path
from typing import Annotated

import typer

from data.errors import InputError, listing
from flows.cli.options import Json, Seed, cost, figure
from flows.render.terminal import table_lines, tell

WIDE_SPREAD = 1.0  # between the mean β and the least

app = typer.Typer()


@app.command()
def calibrate(
    code: Annotated[
        Path | None, typer.Argument(help="A code's factors, as TOML.", show_default="the Chinese codes of Feng et al.")
    ] = None,
    out: Annotated[Path, typer.Option(help="The folder for tables and plots.")] = Path("calibration"),
    target: Annotated[float, figure(0, 7, "The β to find the importance factor for.", "3.7")] = 3.7,
    seed: Seed = 0,
) -> None:
    """Find the β that a code's partial factors imply, and the importance factor that reaches a target."""
    from data.files import write_whole
    from data.formats.csv_files import write_csv
    from data.project.codes import BORROWED_WIND, SHIPPED_CODE, read_code
    from flows.codes.calibrate import WIND, WITH_ICE, indices, stability_table, summary
    from flows.codes.plots import draw_calibration

    given = read_code(code)
    table = indices(given)
    overview, phi = summary(given, table, target), stability_table(given, seed)
    for name, rows in {"beta": table, "summary": overview, "stability": phi}.items():
        write_csv(out / f"{name}.csv", rows.round(4))
    title = f"{given.name or code}: β of a member over {given.statistics.period_years:g} years"
    for case in (WIND, WITH_ICE):
        draw_calibration(table, case, target, f"{title}, under {case}", out / f"{case.replace(' ', '-')}.png")
    lines = [f"Tables and plots: {out}"]
    if code is None and not (out / "code.toml").exists():
        write_whole(out / "code.toml", SHIPPED_CODE.read_text("utf-8"))
        lines.append(f"The factors, to change for your own code: {out / 'code.toml'}")

    if code and given.borrows_wind:
        tell([BORROWED_WIND], "Warning: ")
    if overview.isna().any(axis=None):
        tell([f'Where it says "-", no importance factor from 0.2 to 5 gives β = {target:g}.'], "Warning: ")
    for case in overview.loc[overview["mean"] - overview["least"] > WIDE_SPREAD, "case"].unique():
        tell(
            [f"Under {case}, β varies so much with the load ratios that its mean says little. Go by the least."],
            "Warning: ",
        )
    means = table.pivot_table("beta", ["limit_state", "case", "adjustment"], "steel", sort=False)
    by_steel = table_lines(means.rename(index="{:g}".format, level="adjustment").reset_index(allow_duplicates=True))
    spread = f"bias {phi['bias'].min():.3f} to {phi['bias'].max():.3f}, variation up to {phi['variation'].max():.3f}"
    tell([f"{title}. Means over the load ratios:", *by_steel, ""], to_stdout=True)
    tell([*table_lines(overview), "", f"Stability coefficient: {spread}.", *lines], to_stdout=True)


@app.command()
def optimum(
    failure: Annotated[float, cost(1e-6, "The cost of a failure, with all its consequences.")],
    new: Annotated[float | None, cost(1e-6, "The cost of raising a new pylon's β by 1.")] = None,
    existing: Annotated[float | None, cost(1e-6, "The same for an existing pylon.")] = None,
    beta: Annotated[float | None, figure(-8, 8, "The existing pylon's annual β.")] = None,
    setup: Annotated[float, cost(0, "What any work on it costs: site, anchoring, outage.", "0")] = 0.0,
    years: Annotated[float, figure(1, 500, "A new pylon's service life.", "50")] = 50.0,
    remaining: Annotated[float | None, figure(1, 500, "The existing pylon's.", "as --years")] = None,
    discount: Annotated[float, figure(0, 0.3, "The yearly discount rate, as a share.", "0.03")] = 0.03,
    plot: Annotated[Path | None, typer.Option(help="A plot of the costs: PNG, SVG or PDF.")] = None,
    as_json: Json = False,
) -> None:
    """Find the annual β with the least total cost, for a new and for an existing pylon."""
    from reliability.optimum import Costs, optimal_beta

    if new is None and existing is None:
        raise InputError("Give the cost of reinforcement: --new, --existing, or both.")
    if (existing is None) != (beta is None) or (existing is None and (setup or remaining)):
        raise InputError("An existing pylon needs both --existing and --beta. --setup and --remaining go with them.")
    cases = {}
    if new is not None:
        cases["new"] = Costs(failure, new, 0.0, years, discount), 0.0
    if existing is not None and beta is not None:
        cases["existing"] = Costs(failure, existing, setup, remaining or years, discount), beta
    if plot:
        from flows.codes.plots import draw_costs

        draw_costs({f"{name.capitalize()} pylon": case for name, case in cases.items()}, plot)
    found = {name: optimal_beta(*case) for name, case in cases.items()}
    if as_json:
        print(json.dumps({name: vars(best) | {"total": best.total} for name, best in found.items()}, indent=2))
        return
    for name, best in found.items():
        costs, start = cases[name]
        advice = f"the least total cost is at β = {best.beta:.2f}"
        advice = advice if best.beta > start else f"no reinforcement pays from β = {start:g}"
        money = f"Reinforcement {best.reinforcement:,.6g} + expected failures {best.risk:,.6g} = {best.total:,.6g}"
        idle = f", against {costs.risk(start):,.6g} as it is" if name == "existing" and best.beta > start else ""
        tell([f"{name.capitalize()} pylon: {advice}. {money}{idle}."], to_stdout=True)
    tell(
        ["Cost alone sets this β. The level that a standard requires stands.", *([f"Plot: {plot}"] if plot else [])],
        to_stdout=True,
    )


@app.command()
def validate(as_json: Json = False) -> None:
    """Compute the five papers' figures beside the published ones. Exit with status 1 if one misses its tolerance."""
    from flows.codes.papers import FAILS, validation

    table = validation()
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    if as_json:
        print(json.dumps(rows, indent=2))
    else:
        lines = [f"{'key':<40}{'published':>10}{'computed':>13}{'tolerance':>10}  verdict and reason"]
        for row in rows:
            published, computed, tolerance = (
                "-" if row[name] is None else f"{row[name]:g}" for name in ("published", "computed", "tolerance")
            )
            figures = f"{published:>10}{computed:>13}{tolerance:>10}"
            lines.append(f"{row['key']:<40}{figures}  {row['reason']}")
        counts = listing(f"{verdict}: {count}" for verdict, count in table["verdict"].value_counts().items())
        tell([*lines, "", f"Verdicts: {counts}."], to_stdout=True)
    if (table["verdict"] == FAILS).any():
        raise typer.Exit(1)
