"""Headers of several rows: a row of units, or names under the name of their group."""

import re
from collections.abc import Callable, Sequence

from data.cells.units import is_unit
from data.cells.vocabulary import bare, in_brackets
from data.formats.tables import EMPTY_WORDS

IsKnown = Callable[[str], bool]
NUMBER_LIKE = re.compile(r"[-+−]? ?[NSEW]? ?[.,]?[0-9]")  # how a number, a date or an angle starts
BRACKETED = re.compile(r"[\[(].*[\])]")
# Alone, these would be read as the year built, the id and so on. Under a group they are only its year, or its number.
VAGUE = frozenset(
    map(bare, ("year", "Jahr", "année", "date", "Datum", "number", "Nr.", "name", "type", "Typ", "level"))
)


def _is_blank(cell: str) -> bool:
    return not cell.strip("-–—=/ ") or bool(re.fullmatch(r"[\[(][-– ]*[\])]", cell))


def _is_unit(cell: str) -> bool:
    """A single letter such as T can be a value, and m cannot."""
    words = [word for word in (cell, *cell.split()) if word.lower() != "in"]
    return bool(BRACKETED.fullmatch(cell) or re.fullmatch(r"° ?[NSEW]?|%", cell)) or any(
        word == "m" or (is_unit(word) and len(word) > 1 and bool(re.search(r"\w", word))) for word in words
    )


def is_lower_half(header: list[str], row: list[str], data: list[list[str]], is_known: IsKnown) -> bool:
    """Return whether the row under a header belongs to it. `data` holds the next rows."""
    own = {i: cell for i, cell in enumerate(row) if not _is_blank(cell) and cell != header[i]}
    if not own:
        return row != header
    if all(map(_is_unit, own.values())):
        return True

    def over_numbers(i: int) -> bool:
        below = [cells[i] for cells in data if cells[i]]
        return own[i].casefold() not in EMPTY_WORDS and 2 * sum(bool(NUMBER_LIKE.match(c)) for c in below) > len(below)

    numbers = [i for i, cell in own.items() if NUMBER_LIKE.match(cell)]  # a row of units can have some, like "1-5"
    if len(numbers) > sum(_is_unit(own[i]) and over_numbers(i) for i in own if i not in numbers):
        return False
    # Words over numbers could also be a pylon of which nothing is known, so the row must show a sign of a header.
    return any(
        _is_unit(own[i]) or not header[i] or is_known(own[i]) or is_known(f"{header[i]} {own[i]}")
        for i in filter(over_numbers, own)
    )


def is_upper_half(row: Sequence[str], header: list[str], is_known: IsKnown) -> bool:
    """Return whether the row over a header belongs to it. A title does not: it is one cell, or names no column."""
    own = [(cell, below) for cell, below in zip(row, header, strict=False) if cell]
    if len(own) < 2 and not any(row[1:]):
        return False
    return any((is_known(cell) and not below) or (cell != below and is_known(f"{cell} {below}")) for cell, below in own)


def joined_header(upper: list[str], lower: list[str], is_known: IsKnown) -> list[str]:
    """Return the names that two rows give. A group's name stands only over the first of its columns."""
    names, group = [], ""
    for above, below, next_above, next_below in zip(upper, lower, [*upper[1:], ""], [*lower[1:], ""], strict=True):
        is_group = not above or (not next_above and bool(next_below))
        below = "" if _is_blank(below) or below == above else below
        group = above or (group if below and not _is_unit(below) else "")
        names.append(_name(group, below, is_group, is_known) if group and below else group or below)
    return names


def _name(above: str, below: str, is_group: bool, is_known: IsKnown) -> str:
    if bare(in_brackets(above) or "?") == bare(below):  # the unit stands in both rows
        return above
    if _is_unit(below) and not is_known(below) and (BRACKETED.fullmatch(below) or not in_brackets(below)):
        return f"{above} [{below.strip('[]()')}]"
    both, says_more = f"{above} {below}", bare(below) not in VAGUE
    if is_known(both) and (says_more or is_group or not is_known(above)):
        return both
    if is_known(below) and says_more:
        return below
    return above if is_known(above) and not is_group else both
