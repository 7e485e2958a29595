"""The words, colours and shapes in which results are shown, the same in every output."""

from typing import Any

import pandas as pd

from data.findings.flags import Flag
from data.results.qgis import Look
from data.weather.records import Credit

CAUTION = "The methods follow papers on the standards, and rest on assumptions. These results certify nothing."
MOST_DECIMALS = 4  # that β has
DISMANTLED = "dismantled"  # a run counts this priority only if it has any
MEANINGS = {
    "refurbish": "below the required β",
    "investigate": "below the required β without statics, or in doubt",
    "due": "meets its level now, but not to {last_year}",
    "ok": "holds to {last_year}",
    "unassessed": "not known to be safe: its note says why",
    DISMANTLED: "no longer stands",
}
METHODS = {
    "exact": "the exact integral",
    "code": "the standard's route",
    "predictive": "the mean over all that is in doubt",
}
EVIDENCE = {
    "members": "a table of its members' forces and resistances",
    "lattice": "a model of its tower, solved for its own spans",
    "fragility": "its type's curves of failure against the gust",
    "generic": "a tower as its builders would have designed it, since its own is not known",
    "screening": "a rough stand-in by its age, since nothing is known of its structure",
}
SCREENED_BETA = "β, by screening"  # what stands for "β, exact" where there is no structure to be exact about
# Okabe and Ito's colours, which the colour-blind tell apart, and a shape each for print in grey. Sizes are in mm.
MARKS = {
    "refurbish": ("#d55e00", 3.6, "triangle"),
    "investigate": ("#cc79a7", 3.2, "diamond"),
    "due": ("#f0e442", 2.2, "square"),
    "ok": ("#0072b2", 1.6, "circle"),
    "unassessed": ("#000000", 3.2, "cross_fill"),
    DISMANTLED: ("#999999", 1.6, "cross_fill"),
}
# Pylons that meet their level by themselves, and not once their neighbours can pull them down.
PULLED_DOWN = Look("cascade", "short with cascades: pulled down too often", "#e69f00", 2.6, "pentagon")
HOLDING = ("due", "ok")  # the priorities that it is shown in place of


def pulled_down(pylons: pd.DataFrame) -> pd.Series:
    """Return which pylons of the results are shown as PULLED_DOWN."""
    flags = pylons["flags"] if "flags" in pylons else pd.Series("", pylons.index)
    return pylons["priority"].isin(HOLDING) & flags.str.contains(Flag.SHORT_WITH_CASCADES.code, na=False)


def priorities(record: dict[str, Any]) -> list[str]:
    """Return the priorities that a run counts."""
    return [name for name in MEANINGS if name in record["counts"]]


def priority_looks(record: dict[str, Any]) -> list[Look]:
    """Return the label, colour and shape of each priority in a run."""
    general = record["settings"]["project"]
    last_year = general["year"] + general["horizon"]
    return [
        Look(name, f"{name}: {MEANINGS[name].format(last_year=last_year)}", *MARKS[name]) for name in priorities(record)
    ]


def class_looks(record: dict[str, Any]) -> list[Look]:
    """Return the looks of the priorities, with PULLED_DOWN in its place if the run has any such pylon."""
    looks = priority_looks(record)
    has_any = Flag.SHORT_WITH_CASCADES.code in record.get("flags", ())
    if has_any and not record["settings"]["project"].get("rank_with_cascades"):
        looks.insert([look.value for look in looks].index(HOLDING[0]), PULLED_DOWN)
    return looks


def run_title(record: dict[str, Any]) -> str:
    """The project and its year."""
    general = record["settings"]["project"]
    scenario = f", scenario {record['scenario']['name']}" if "scenario" in record else ""
    return f"{general['name'] or 'Project'}, {general['year']}{scenario}"


def period_words(record: dict[str, Any]) -> str:
    """The reference period of β."""
    period = record["settings"]["period_years"]
    return f"{period:g} year{'' if period == 1 else 's'}"


def beside_required(beta: float, required: float, decimals: int = 2) -> str:
    """Return a β to so many decimals, or to as many more as show that it is below the required one."""
    enough = (own for own in range(decimals, MOST_DECIMALS) if not beta < required <= round(beta, own))
    return f"{beta:.{next(enough, MOST_DECIMALS)}f}"


def shortfall_text(shortfall: float, decimals: int = 2) -> str:
    """Return a shortfall with its sign. A small one does not look like none."""
    return f"{shortfall:+.{MOST_DECIMALS if 0 < shortfall <= 0.1**decimals / 2 else decimals}f}"


def provenance(record: dict[str, Any]) -> str:
    """What a reader needs to trace a figure to its run."""
    general = record["settings"]["project"]
    method = METHODS[general["method"]] + (" with cascades" if general.get("rank_with_cascades") else "")
    run = f"Run {record['run_id'][:8]} of {record['finished'][:10]}, pylonrisk {record['versions']['pylonrisk']}"
    return f"{run}. Ranked by β from {method}, over {period_words(record)}."


def credits_of(record: dict[str, Any]) -> list[Credit]:
    """Return whom to name for a run's data. Results of older releases name no one."""
    return [Credit(**own) for own in record.get("credits", ())]


def about_run(record: dict[str, Any]) -> list[tuple[str, str]]:
    """Return the rows with which a workbook names its run and its sources."""
    return [
        ("Project", run_title(record)),
        ("Run", provenance(record)),
        ("Caution", CAUTION),
        *(("Source", str(credit)) for credit in credits_of(record)),
    ]
