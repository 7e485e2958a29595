"""How the layers look in QGIS."""

from collections.abc import Sequence
from typing import Any, Literal

from data.findings.flags import Flag
from data.results.columns import LABELS
from data.results.qgis import Label, Look, Style
from flows.render.legend import CAUTION, HOLDING, PULLED_DOWN, class_looks, credits_of, provenance, run_title

NEAR = 30_000  # the scale from which every pylon is named, and zones are drawn
NAMED_RANKS = 10
NAMES = Label('"id"', largest_scale=NEAR)
PYLON_CLASSES = f"""
CASE WHEN "priority" IN {HOLDING} AND strpos("flags", '{Flag.SHORT_WITH_CASCADES.code}') > 0
THEN '{PULLED_DOWN.value}' ELSE "priority" END
""".strip()
SECTION_CLASSES = """
CASE WHEN "kind" = 'line' THEN 'line' WHEN "unassessed" > 0 THEN 'gaps'
WHEN "pf" >= 0.01 THEN 'high' WHEN "pf" >= 0.001 THEN 'middle' ELSE 'low' END
""".strip()
SECTION_LOOKS = [
    Look("gaps", "has unassessed pylons", "#000000", 0.9),
    Look("high", "loses a pylon with a probability of 1 % or more", "#d55e00", 0.9),
    Look("middle", "0.1 to 1 %", "#e69f00", 0.6),
    Look("low", "under 0.1 %", "#56b4e9", 0.4),
]


def layer_style(
    record: dict[str, Any],
    title: str,
    kind: Literal["marker", "line", "fill"],
    by: str,
    looks: Sequence[Look],
    labels: Sequence[Label] = (),
    largest_scale: int = 0,
) -> Style:
    """Return a layer's style, with the run in its metadata and the columns' plain names."""
    abstract = f"{title}. {run_title(record)}. {provenance(record)} {CAUTION}"
    abstract += "".join(f" {credit}." for credit in credits_of(record))
    return Style(f"{title}: {run_title(record)}", abstract, kind, by, looks, LABELS, labels, largest_scale)


def result_styles(record: dict[str, Any]) -> dict[str, Style]:
    """Return the style of each layer of a run."""
    looks, worst = class_looks(record), f'"rank" <= {NAMED_RANKS} AND "shortfall" > 0'
    labels = [Label('"rank" || \': \' || "id"', worst), NAMES._replace(condition=f"NOT coalesce({worst}, false)")]
    looks.sort(key=lambda look: look.value != "unassessed")  # on top, so that no safe neighbour hides one
    zones = [look._replace(size_mm=0.15) for look in looks if look != PULLED_DOWN]
    by = PYLON_CLASSES if PULLED_DOWN in looks else "priority"
    return {
        "pylons": layer_style(record, "Pylons by priority", "marker", by, looks, labels),
        "spans": layer_style(record, "Spans", "line", "'span'", [Look("span", "span", "#707070", 0.25)]),
        "zones": layer_style(record, "What each pylon could fall on", "fill", "priority", zones, (), NEAR),
        "sections": layer_style(record, "Risk of tension sections", "line", SECTION_CLASSES, SECTION_LOOKS),
    }
