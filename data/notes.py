"""Words attached to rows: `note` holds defaults and doubts, `problem` why a pylon cannot be assessed."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

SEPARATOR = "; "


def add_note(frame: pd.DataFrame, rows: np.ndarray, text: str | Sequence[str], column: str = "note") -> None:
    """Append to the rows picked by a mask or by positions: one text for all, or one for each."""
    positions = np.flatnonzero(rows) if np.asarray(rows).dtype == bool else np.asarray(rows, int)
    if not len(positions):
        return
    notes = frame[column].to_numpy(object, copy=True)
    for position, words in zip(positions, [text] * len(positions) if isinstance(text, str) else text, strict=True):
        if words not in notes[position]:
            notes[position] = f"{notes[position]}{SEPARATOR}{words}" if notes[position] else words
    frame[column] = pd.Series(notes, frame.index, object)


def add_problem(frame: pd.DataFrame, rows: np.ndarray, text: str | Sequence[str]) -> None:
    """Mark rows as unassessed, with the reason."""
    add_note(frame, rows, text, "problem")


def no_text(frame: pd.DataFrame) -> pd.Series:
    """An empty text for each row."""
    return pd.Series("", frame.index, object)
