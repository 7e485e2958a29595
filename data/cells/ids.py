"""Pylon numbers and lines' names: their natural order, their spellings, and making the numbers unique."""

import re

import numpy as np
import pandas as pd

from data.errors import listing
from data.findings.cells import add_finding
from data.findings.flags import Flag

LINE_MARK = "/"


def natural_key(ids: pd.Series) -> pd.Series:
    """Texts that sort as 9, 10, 10A, 11."""
    digits = re.compile("[0-9]+")
    keys = [digits.sub(lambda found: found[0].zfill(20), text) + "\x01" + text for text in ids.to_numpy(object)]
    return pd.Series(keys, ids.index, "str")


def add_lines_to_ids(pylons: pd.DataFrame) -> list[str]:
    """Put the line before numbers that repeat from line to line. Returns a warning if any do.

    Where numbering starts anew on most lines, all ids get their line, so that they have one form. A stray repeat in a
    register of unique ids must not rename all the others.
    """
    listed = pylons.loc[(pylons["id"] != "") & (pylons["line"] != ""), ["id", "line"]]
    if not listed["id"].duplicated().any():
        return []
    repeats = listed.groupby("id")["line"].transform("nunique") > 1
    if not repeats.any():
        return []
    lines = repeats.groupby(listed["line"]).agg(["mean", "size"])
    throughout = ((lines["mean"] > 0.5) & (lines["size"] > 1)).mean() >= 0.5
    rows = listed.index if throughout else listed.index[repeats]
    pylons.loc[rows, "id"] = listed["line"] + LINE_MARK + listed["id"]
    if not throughout:
        add_finding(pylons, np.asarray(rows), Flag.LINE_IN_ID)
    example = pylons.at[rows[0], "id"]
    return [f'numbers repeat from line to line, so {len(rows):,} ids start with their line, like "{example}".']


def filled_down(lines: pd.Series) -> pd.Series:
    """Return the lines in the file's order, with each name that stands only on its first row given to the rest.

    A name that is written out on other rows shows that an empty cell below it is a mere gap.
    """
    named = lines != ""
    if named.all() or not named.any():
        return lines
    above = lines.where(named).ffill().fillna("")
    written_out = lines[named & (lines == lines.shift())].unique()
    share_named = named.groupby(above).transform("mean")
    once = named.groupby(above).transform("sum") == 1
    return lines.mask(~named & ~above.isin(written_out) & (once | (share_named < 1 / 3)), above)


def one_spelling(lines: pd.Series) -> tuple[pd.Series, list[str]]:
    """Return one spelling for names that differ only in case, spaces or dashes, and a warning if any do."""
    counts = lines.value_counts().sort_index().sort_values(ascending=False, kind="stable")
    usual, renamed = dict[str, str](), dict[str, str]()
    for name in counts.index:
        key = re.sub(r"(?<![0-9])-|-(?![0-9])", "", re.sub(r"[_‐‑–—-]+", "-", "".join(name.casefold().split())))
        if key and usual.setdefault(key, name) != name:
            renamed[name] = usual[key]
    pairs = listing((f'"{old}" as "{new}"' for old, new in renamed.items()), 5)
    return (lines.replace(renamed), [f"names of lines are read as one: {pairs}."]) if renamed else (lines, [])
