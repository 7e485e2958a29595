"""Faults in the user's input."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

MOST_LISTED = 200


class InputError(Exception):
    """The input cannot be used. Each of `problems` names a place and a cause."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        more = len(self.problems) - MOST_LISTED
        return "\n".join([*self.problems[:MOST_LISTED], *([f"… and {more:,} more"] if more > 0 else [])])


class PassingError(InputError):
    """A fault that can pass by itself, such as a database that does not answer. A flow tries the step again."""


MAY_PASS = (PassingError, OSError, MemoryError)  # a fault in the input would be there again


class Problems(list[str]):
    """Faults gathered from independent parts of the input, so that the user sees them all at once."""

    @contextmanager
    def gathered(self) -> Iterator[None]:
        """Keep what an InputError in this block says, and go on after the block."""
        try:
            yield
        except PassingError:
            raise
        except InputError as error:
            self.extend(error.problems)

    def raise_any(self) -> None:
        """Raise an InputError if there are faults."""
        if self:
            raise InputError(*dict.fromkeys(self))


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    choices = list(known)
    nearest = difflib.get_close_matches(word, choices, n=1)
    return f'Did you mean "{nearest[0]}"?' if nearest else f"Known: {listing(choices)}."


def listing(words: Iterable[object], most: int = 20) -> str:
    """The words with commas between them, cut short if there are many."""
    items = [str(word) for word in words]
    return (", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")) or "none"


def require_file(path: Path) -> None:
    """Raise an InputError unless the path exists."""
    if not path.exists():
        raise InputError(f"{path}: no such file. Paths in a project file are relative to that file.")
