"""A workbook's cross-sections and materials, by the names that a tower model has for them."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from data.cells.ranges import ranges
from data.cells.vocabulary import bare
from data.errors import Problems
from data.formats.tables import parse_numbers
from data.saf.workbook import Workbook, listed

SIZES = r"\s*([0-9]+(?:\.[0-9]+)?(?:\s*[X/]\s*[0-9]+(?:\.[0-9]+)?){1,2})"
# The names that programs give to rolled sections, such as "L 100x10", "HFLeq100x100x10" or "CHS88.9/4.0".
ANGLE = re.compile(rf"(?:HF)?(?:L|LS|LU|LEQ|LUE|LNP|RSEA|RSUA|EA|UA)(?:\([A-Z]+\))?{SIZES}")
TUBE = re.compile(rf"(?:CF|HF)?(?:CHS|RO|ROR|ROHR|PIPE)(?:CF|HF)?(?:\([A-Z]+\))?{SIZES}")
NARROWEST_MM = 15  # smaller figures in a name are inches


def read_profiles(book: Workbook) -> pd.DataFrame:
    """Return by cross-section: `profile` (or ""), `described`, `material`, `is_steel`, `steel` and `e_mpa`."""
    sheet, materials = book.sheet("StructuralCrossSection", True), book.sheet("StructuralMaterial", True)
    to_mm, made_of, names = sheet.factor("Parameters", "mm"), sheet.text("Material", True), materials.names()
    faults = made_of[~made_of.isin(names)].items()
    Problems(f'{sheet.place(row)}: StructuralMaterial has no "{own}".' for row, own in faults).raise_any()
    # RFEM adds the standard after a bar.
    quality = materials.text("Quality").str.replace(r"\s*[|(].*", "", regex=True)
    e_mpa = materials.numbers("E modulus", "mpa")
    of_materials = {
        "material": (materials.text("Type", True) + " " + quality).str.strip(),
        "is_steel": materials.text("Type").map(bare) == "steel",
        "steel": quality,
        "e_mpa": e_mpa,
        "has_odd_modulus": ranges()["e_mpa"].excludes(e_mpa),
    }
    found = pd.DataFrame(of_materials).set_axis(names).loc[made_of].set_axis(sheet.names())
    rows = list(zip(*map(sheet.text, ("Cross-section Type", "Shape", "Parameters", "Profile")), strict=True))
    found["profile"] = [
        _parametric(shape, sizes, to_mm)
        if bare(kind) == "parametric"
        else _rolled(name)
        if bare(kind) != "compound"
        else ""
        for kind, shape, sizes, name in rows
    ]
    return found.assign(described=[" ".join(filter(None, own)) for own in rows])


def _parametric(shape: str, parameters: str, to_mm: float) -> str:
    """An Angle has its two legs and its thickness, an L section a thickness for each leg, and a Pipe D and t."""
    sizes = to_mm * parse_numbers(pd.Series(listed(parameters.replace(",", ".")), dtype="str"))[0]
    needed = {"angle": 3, "lsection": 4, "pipe": 2}.get(bare(shape), np.inf)
    if len(sizes) < needed or not (sizes[: int(needed)] > 0).all():
        return ""
    return _named("CHS", sizes[:2]) if needed == 2 else _angle(sizes[0], sizes[1], sizes[2 : int(needed)].min())


def _rolled(name: str) -> str:
    name = name.partition("|")[0].upper().replace(",", ".").replace("×", "X").strip()
    found = ANGLE.fullmatch(name) or TUBE.fullmatch(name)
    sizes = [float(own) for own in re.split("[X/]", found[1])] if found else [0.0]
    if found is None or sizes[0] < NARROWEST_MM:
        return ""
    if found.re is TUBE:
        return _named("CHS", sizes) if len(sizes) == 2 else ""
    return _angle(sizes[0], sizes[-2], sizes[-1])


def _angle(first: float, second: float, thickness: float) -> str:
    return _named("L", [*sorted({first, second}, reverse=True), thickness])


def _named(prefix: str, sizes: Iterable[float]) -> str:
    return prefix + "x".join(f"{round(own, 2):g}" for own in sizes)
