"""Words attached to rows: `note` holds defaults and doubts, `problem` why a pylon cannot be assessed."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd

SEPARATOR = "; "


def add_note(frame: pd.DataFrame, rows: np.ndarray, text: str | Sequence[str], column: str = "note") -> None:
    """Append to the rows picked by a mask or by positions: one text for all, or one for each."""
    positions = np.flatnonzero(rows) if np.asarray(rows).dtype == bool else np.asarray(rows, int)
    if not len(positions):
        return
    notes, joined = frame[column].to_numpy(object, copy=True), cache(_joined)  # so like notes are one object
    texts = [text] * len(positions) if isinstance(text, str) else text
    for position, words in zip(positions.tolist(), texts, strict=True):
        notes[position] = joined(notes[position], words)
    frame[column] = pd.Series(notes, frame.index, object, copy=False)


def _joined(note: str, words: str) -> str:
    if words in note:
        return note
    return f"{note}{SEPARATOR}{words}" if note else words


def merge_notes(frame: pd.DataFrame, columns: dict[str, pd.Series]) -> pd.DataFrame:
    """The frame with these columns. Their `note` and `problem` are appended to its own."""
    frame = frame.assign(**{name: column for name, column in columns.items() if name not in ("note", "problem")})
    for name in ("note", "problem"):
        codes, texts = pd.factorize(columns[name])
        said = (columns[name] != "").to_numpy()
        add_note(frame, said, texts.to_numpy(object)[codes[said]], name)
    return frame


def add_problem(frame: pd.DataFrame, rows: np.ndarray, text: str | Sequence[str]) -> None:
    """Mark rows as unassessed, with the reason."""
    add_note(frame, rows, text, "problem")


def no_text(frame: pd.DataFrame) -> pd.Series:
    """An empty text for each row."""
    return pd.Series("", frame.index, object)
