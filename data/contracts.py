"""What a step of a run takes from the table of pylons, and what it adds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from data.errors import listing
from data.findings.cells import FINDINGS
from data.results.columns import COLUMNS

DTYPE_KINDS = {str: "O", bool: "b", int: "i"}  # of NumPy's types. Whole numbers will do for numbers
BLANKS = {str: "", bool: False, int: -1}  # a number's is NaN


def typed(*results: str, **others: type) -> dict[str, type]:
    """Return the types of some result columns, as `columns.csv` has them, and of others that no result holds."""
    return {name: str if COLUMNS[name].type == "text" else float for name in results} | others


@dataclass(frozen=True)
class Contract:
    """A step sees these columns alone, with the FINDINGS, which every step can add to.

    Attributes
    ----------
    given : the columns that it takes from the register, as the user gave them.
    reads : those that it takes from earlier steps.
    adds : those that it returns, with their types. One that is also `given` has its gaps filled, and one that it
        also `reads` is revised.
    """

    given: Sequence[str] = ()
    reads: Sequence[str] = ()
    adds: Mapping[str, type] = field(default_factory=dict)

    def blank(self, name: str) -> object:
        """Return what an added column holds where the step has nothing to say."""
        return BLANKS.get(self.adds[name], np.nan)

    def with_blanks(self, pylons: pd.DataFrame) -> pd.DataFrame:
        """Return the pylons with a blank column for each added one that they lack."""
        return pylons.assign(**{name: self.blank(name) for name in self.adds if name not in pylons})

    def checked(self, before: pd.DataFrame, after: pd.DataFrame) -> dict[str, pd.Series]:
        """Return the columns that a step has added. Raises an error if it has done more or less than it declares."""
        taken = [name for name in (*self.given, *self.reads) if name in after and name not in self.adds]
        if changed := [name for name in taken if not after[name].equals(before[name])]:
            raise ValueError(f"a step has changed columns that it only reads: {listing(changed)}")
        if not after.index.equals(before.index):
            raise ValueError("a step has dropped or reordered rows")
        if undeclared := set(after.columns) - {*taken, *FINDINGS} ^ set(self.adds):
            raise ValueError(f"a step's columns are not those that it declares: {listing(sorted(undeclared))}")
        added = {name: after[name] for name in self.adds}
        kinds = {name: own.dtype.kind for name, own in added.items()}
        if wrong := [name for name, kind in self.adds.items() if kinds[name] not in DTYPE_KINDS.get(kind, "fi")]:
            raise ValueError(f"a step's columns are not of their declared types: {listing(wrong)}")
        numbers = [name for name, kind in self.adds.items() if kind is float and added[name].dtype != "f8"]
        return added | {name: added[name].astype(float) for name in numbers}
