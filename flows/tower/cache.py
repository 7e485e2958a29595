"""Towers' unit forces and resistances, kept on disk under a digest of all that they follow from."""

import hashlib
import uuid
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import astuple, fields
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import reliability.tower
from data.files import cache_folder
from reliability.tower.influence import Figures, Influence, tower_influence
from reliability.tower.model import Rules, Tower

MOST_KEPT = 100  # of about 5 MB each; those unused for longest go first


def digest(tower: Tower, rules: Rules) -> str:
    """Of a model's content as read, and of the code that analyses it."""
    found = hashlib.sha256(_code())
    for part in _arrays((*(getattr(tower, field.name) for field in fields(tower)), *astuple(rules))):
        found.update(f"{part.dtype}{part.shape}".encode() + part.tobytes())
    return found.hexdigest()


def _arrays(value: object) -> Iterator[np.ndarray]:
    if isinstance(value, tuple):
        for part in value:
            yield from _arrays(part)
    else:
        yield np.asarray(value)


@cache
def _code() -> bytes:
    return b"".join(path.read_bytes() for path in sorted(Path(reliability.tower.__file__).parent.glob("*.py")))


def cached_influence(tower: Tower, rules: Rules) -> Influence:
    """A damaged entry is computed anew, and a cache that cannot be written is done without."""
    path = cache_folder() / "towers" / f"{digest(tower, rules)}.npz"
    with suppress(KeyError):
        kept = _load(path)
        return Influence._make([*(kept[name] for name in Influence._fields[:-1]), Figures(*kept["figures"].tolist())])
    with threadpool_limits(1):  # so that its last bits do not depend on who has filled the cache
        influence = tower_influence(tower, rules)
    _keep(path, influence._asdict())
    return influence


class CachedSnaps(dict[tuple[int, ...], np.ndarray]):
    """The steps of span, angle and loss at which a tower has been solved for a one-sided pull."""

    def __init__(self, tower: Tower, rules: Rules) -> None:
        self._path = cache_folder() / "pulls" / f"{digest(tower, rules)}.npz"
        self._saved = self._read()

    def save(self) -> None:
        """With what other processes have added meanwhile."""
        if len(self) > self._saved:
            self._read()
            steps, tables = zip(*self.copy().items(), strict=True)
            _keep(self._path, {"steps": steps, "tables": tables})
            self._saved = len(steps)

    def _read(self) -> int:
        kept = _load(self._path)
        self.update(
            zip(map(tuple, kept["steps"].tolist()), kept["tables"], strict=True)
            if kept.keys() == {"steps", "tables"}
            else ()
        )
        return len(self)


def _load(path: Path) -> dict[str, np.ndarray]:
    with (
        suppress(OSError, EOFError, KeyError, ValueError, NotImplementedError, zipfile.BadZipFile),
        path.open("rb") as file,
    ):
        kept = dict(np.load(file))
        path.touch()
        return kept
    return {}


def _keep(path: Path, arrays: dict[str, Any]) -> None:
    scratch = path.with_name(f"{uuid.uuid4().hex}.npz")
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez(scratch, **arrays)
        scratch.replace(path)
        for old in sorted(path.parent.glob("*.npz"), key=lambda entry: -entry.stat().st_mtime)[MOST_KEPT:]:
            old.unlink()
