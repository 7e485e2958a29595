"""The project's types: each name in the register gets its member table, tower model or curves, or is generic."""

import re
from collections.abc import Sequence
from pathlib import Path

from data.cells.vocabulary import bare, meanings
from data.formats.tables import Table
from data.project.type_keys import UNKNOWN_TYPE
from flows.init.draft import Draft
from flows.init.recognise import Found

DESIGN_ICE_MM = 10
UNTYPED = "For pylons without a type. A generic tower stands in wherever there are no statics: see docs/generic.md."
KINDS = {"members": "member table", "lattice": "tower model", "fragility": "table of fragility curves"}


def type_names(register: Table) -> list[str]:
    """The types that the register names. A column like "Masttyp" can hold functions instead."""
    for header in register.candidates("type"):
        text = register.text(header)
        text = text[text != ""]
        if len(text) and (register.find("type") or (meanings(text, "function") == "").mean() > 0.5):
            return sorted({name.casefold(): name for name in text.unique()}.values())
    return []


def match_tables(names: Sequence[str], tables: Sequence[Found]) -> dict[str, Found | None]:
    """Each type's table: the one that bears its name, or else the only one if that has rows for each pylon."""
    tables = _with_families(names, tables)
    matched = {name: next((found for found in tables if _bears(found, name)), None) for name in names}
    if len(tables) == 1 and not any(matched.values()) and (len(names) == 1 or _is_per_pylon(tables[0])):
        matched = dict.fromkeys(names, tables[0])
    spare = [found for found in tables if not any(found is used for used in matched.values())]
    return {_title(found): found for found in spare} | matched


def _with_families(names: Sequence[str], tables: Sequence[Found]) -> list[Found]:
    """Join models like T1-30 and T1-36 into one, named T1, unless the register names one of them as a type."""
    families: dict[Path, list[Found]] = {}
    for found in (own for own in tables if own.role == "lattice" and not any(_bears(own, name) for name in names)):
        if of_family := re.fullmatch(r"(.+)-[0-9]{2,3}(?:\.[0-9]+)?", _title(found)):
            families.setdefault(found.path.resolve().with_name(of_family[1]), []).append(found)
    joined = [Found("lattice", path, {"source": [own.path for own in found]}) for path, found in families.items()]
    return [own for own in tables if not any(own is one for found in families.values() for one in found)] + joined


def _title(found: Found) -> str:
    return str(found.keys.get("layer", found.path.resolve().name if found.role == "lattice" else found.path.stem))


def _bears(found: Found, name: str) -> bool:
    """ "T1.csv" and "members_t1.csv" are for T1, but "T1-tension.csv" is not."""
    title = _title(found)
    prefixes = ("", "members", "member", "type", "typ", "masttyp", "stabe", "stabliste", "barres")
    return any(bare(title) in (bare(word + name), bare(name + word)) for word in prefixes)


def _is_per_pylon(found: Found) -> bool:
    return found.table is not None and any(
        found.table.text(header).nunique() > 1 for header in found.table.candidates("pylon")
    )


def write_types(draft: Draft, types: dict[str, Found | None], design_gust_ms: float, icy: bool) -> None:
    """A table of the project file for each type."""
    for name, found in types.items():
        at = ("types", name)
        if found is None:
            draft.set(at, "kind", "generic", UNTYPED if name == UNKNOWN_TYPE else "")
            continue
        draft.set(at, "kind", found.role)
        if not _bears(found, name):
            draft.guess(at, "source", f"the only {KINDS[found.role]} is taken to be this type's.")
        for key, value in {"source": found.path, **found.keys}.items():
            draft.set(at, key, value)
        if found.role == "members":
            assert found.table is not None
            why = "the 10 m gust at which the table's wind forces hold. This is the mildest wind zone's 50-year gust."
            draft.guess(at, "design_gust_ms", why)
            draft.set(at, "design_gust_ms", design_gust_ms)
            if icy and found.table.candidates("n_ice_kn"):
                draft.guess(at, "design_ice_mm", "the radial ice at which the table's ice forces hold.")
                draft.set(at, "design_ice_mm", DESIGN_ICE_MM)
            else:
                draft.offer(at, "design_ice_mm", 15, "the radial ice at which the table's ice forces hold")
            draft.offer(at, "design_wind_span_m", 350, "without it, the length of a span has no effect")
        if found.role == "lattice":
            draft.offer(at, "foundation_uplift_kn", 600, "what one leg's foundation holds; without it, none is checked")
        else:
            draft.offer(at, "design_line_angle_deg", 30, "a pylon at a sharper angle is beyond its type")
        draft.offer(at, "height_m", 45, "for pylons without a height of their own")
