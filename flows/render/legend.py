"""The words, colours and shapes in which results are shown, the same in every output."""

from typing import Any

from data.results.qgis import Look

CAUTION = "The methods follow papers on the standards, and rest on assumptions. These results certify nothing."
MEANINGS = {
    "refurbish": "below the required β",
    "investigate": "below the required β without statics, or in doubt",
    "due": "falls short by {last_year}",
    "ok": "holds to {last_year}",
    "unassessed": "its note says why",
}
# Okabe and Ito's colours, which the colour-blind tell apart, and a shape each for print in grey. Sizes are in mm.
MARKS = {
    "refurbish": ("#d55e00", 3.6, "triangle"),
    "investigate": ("#cc79a7", 3.2, "diamond"),
    "due": ("#f0e442", 2.2, "square"),
    "ok": ("#0072b2", 1.6, "circle"),
    "unassessed": ("#000000", 3.2, "cross_fill"),
}


def priority_looks(record: dict[str, Any]) -> list[Look]:
    """Return the label, colour and shape of each priority in a run."""
    general = record["settings"]["project"]
    last_year = general["year"] + general["horizon"]
    return [Look(name, f"{name}: {MEANINGS[name].format(last_year=last_year)}", *MARKS[name]) for name in MARKS]


def run_title(record: dict[str, Any]) -> str:
    """The project and its year."""
    general = record["settings"]["project"]
    return f"{general['name'] or 'Project'}, {general['year']}"


def period_words(record: dict[str, Any]) -> str:
    """The reference period of β."""
    period = record["settings"]["period_years"]
    return f"{period:g} year{'' if period == 1 else 's'}"


def provenance(record: dict[str, Any]) -> str:
    """What a reader needs to trace a figure to its run."""
    method = "the standard's route" if record["settings"]["project"]["method"] == "code" else "the exact integral"
    run = f"Run {record['run_id'][:8]} of {record['finished'][:10]}, pylonrisk {record['versions']['pylonrisk']}"
    return f"{run}. Ranked by β from {method}, over {period_words(record)}."
