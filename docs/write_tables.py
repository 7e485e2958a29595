"""Write the manual's tables of columns, flags and the papers' figures from their definitions. `make docs` runs this."""

import math
import re
from pathlib import Path

from data.findings.flags import FAULT, Flag, flag_meanings
from data.results.columns import columns_of

MARKED = re.compile(r"(<!-- make docs: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def _rounded(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.4g}"


def table(name: str) -> str:
    """Return the table of the papers' figures, of the flags, or of the columns of the layer with this name."""
    if name == "validation":
        from flows.codes.papers import validation

        figures = validation()[["key", "published", "recomputed", "tolerance", "computed", "reason"]]
        rows: list[tuple[str, ...]] = [tuple(figures.columns)] + [
            (f"`{key}`", *("" if math.isnan(own) else f"{own:g}" for own in given), _rounded(computed), reason)
            for key, *given, computed, reason in figures.itertuples(index=False)
        ]
    elif name == "flags":
        rows = [
            (f"`{flag.code}`", "unassessed" if flag.scope == FAULT else "assessed", flag_meanings()[flag.code])
            for flag in Flag
        ]
        rows.insert(0, ("flag", "the pylon is", "meaning"))
    else:
        rows = [(f"`{own.name}`", own.type, own.unit, own.meaning) for own in columns_of(name).values()]
        rows.insert(0, ("column", "type", "unit", "meaning"))
    header, *lines = (f"| {' | '.join(row)} |\n" for row in rows)
    return "".join([header, "|---" * len(rows[0]) + "|\n", *lines])


def renewed(text: str) -> str:
    """Return a page with each of its marked tables written anew."""
    return MARKED.sub(lambda found: found[1] + table(found[2]) + found[3], text)


if __name__ == "__main__":
    for page in Path(__file__).parent.glob("*.md"):
        page.write_text(renewed(page.read_text(encoding="utf-8")), encoding="utf-8")
