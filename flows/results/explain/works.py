"""The sheet's section on what to strengthen."""

from collections.abc import Sequence

import numpy as np

from flows.engine.ageing import AgeingPylons
from flows.engine.sizes import member_sizes
from flows.engine.strengthening import Strengthener
from flows.pylon_types.base import PylonType
from flows.pylon_types.modelled import ModelledType
from flows.render.legend import beside_required
from flows.results.explain.computed import ONE
from flows.results.explain.drawings import tower_views
from flows.results.explain.parts import Drawing, Grid, Section
from reliability.arrays import Mask

GREATER_FACTORS = (2.0, 3.0, 5.0)  # tried where the assumed strengthening will not do
NAMES_IN_A_ROW = 4  # as many as a member has mirror images


def strengthening_section(structure: PylonType, ageing: AgeingPylons, horizon: int, required: float) -> Section:
    """Return the fewest members to strengthen, for the assessment year and for the horizon."""
    title = "Fewest members to strengthen to meet the level"
    if structure.components is None or not structure.has_real_members:
        return Section(title, ["Its type has no members to name. That needs a member table or a tower model."])
    factor, blocks, later = structure.settings.assumptions.strengthening_factor, list[str | Grid | Drawing](), None
    factors = [factor, *(greater for greater in GREATER_FACTORS if greater > factor)]
    strengtheners = [Strengthener(structure, ageing, np.array([required]), own) for own in factors]
    years, chosen, strengths = (ageing.year, ageing.year + horizon), dict[int, Mask](), dict[int, float]()
    for year in dict.fromkeys(reversed(years)):
        if (before := ageing.beta(ONE, year)[0]) >= required:
            blocks.insert(0, f"In {year} it meets its level as it is, with β {before:.3f}.")
        elif ageing.engine.corroded(ageing.in_year(ONE, year))[0]:
            blocks.insert(0, f"In {year} a member is corroded through. Strengthening does not mend that.")
        else:
            sentences, later, used = _attempts(strengtheners, year, later)
            opening = " ".join([f"In {year} it has β {beside_required(before, required, 3)}.", *sentences])
            blocks.insert(0, opening)
            if later is not None:
                chosen[year], strengths[year] = later[0], used
    blocks += _member_tables(structure, ageing, chosen, strengths)
    words = "Strengthening multiplies all resistances of a member and of its joints. The forces stay as they are."
    if isinstance(structure, ModelledType):
        words += " Mirror images are listed together. At a line angle, the model's +y points into it."
        words += " Foundations are not strengthened here, but a plan can do that."
        now, then = (chosen.get(year, np.zeros(len(structure.tower.members.name), bool)) for year in years)
        blocks += [tower_views(structure.tower, now, then, years)] if chosen else []
    return Section(title, [*blocks, words])


def _member_tables(
    structure: PylonType, ageing: AgeingPylons, chosen: dict[int, Mask], strengths: dict[int, float]
) -> list[str | Grid]:
    """A table for each factor, from the members and the factor of each year. Like members share a row."""
    blocks = list[str | Grid]()
    for factor in sorted(set(strengths.values())):
        years = sorted(year for year, own in strengths.items() if own == factor)
        members = member_sizes(structure, int(ageing.engine.loads.table[0]), factor)
        needed = [", ".join(str(year) for year in years if chosen[year][number]) for number in range(len(members))]
        members, keys = members.assign(years=needed).query("years != ''"), ["years", "profile", "would_do"]
        rows = [
            [f"{own['count'].sum():g}", *alike, ", ".join(own["member"])]
            for (*alike, _), own in members.groupby([*keys, members.groupby(keys).cumcount() // NAMES_IN_A_ROW])
        ]
        head = ["count", "for", "profile", "size that would do", "members"]
        blocks += [f"The members at {factor:g} times their strength:", Grid(head, rows)]
    return blocks


def _attempts(
    strengtheners: Sequence[Strengthener], year: int, later: Mask | None
) -> tuple[list[str], Mask | None, float]:
    """Return sentences on the least factor that meets the level, its members, and that factor.

    `later` are the members that do in a later year. They do now as well, so no longer list is offered.
    """
    sentences = []
    for own in strengtheners:
        chosen = own.fewest_of_one(0, year)[None]
        if later is not None and own.count(ONE, chosen)[0] > own.count(ONE, later)[0]:
            if not own.holds(ONE, later, year)[0]:
                continue
            chosen = later
        after = own.applied(ONE, chosen | ~chosen.any()).beta(ONE, year)[0]
        if not chosen.any():
            sentences.append(f"At {own.factor:g} times their strength, all members together give only {after:.3f}.")
            continue
        count = "1 member gives" if (size := own.count(ONE, chosen)[0]) == 1 else f"{size:,.0f} members give"
        return [*sentences, f"At {own.factor:g} times the strength, {count} {after:.3f}."], chosen, own.factor
    return sentences, None, np.nan
