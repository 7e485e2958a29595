"""A run's input files: their hashes, and what has been read from them."""

from collections.abc import Callable, Hashable, Iterable
from pathlib import Path
from typing import Any, TypeVar

from data.cache.store import Tables, active_cache, as_tables, from_tables
from data.errors import PassingError, require_file
from data.files import Stamp, content_hash, stamp
from data.formats.accounts import accounting, enter
from data.formats.table_files import require_size

T = TypeVar("T")


class InputFiles:
    """Keeps what is read from a file under the file's hash."""

    def __init__(self) -> None:
        self.hashes, self._stamps = dict[Path, str](), dict[Path, Stamp]()
        self._shared: dict[Hashable, Any] = {}

    def add(self, path: Path) -> None:
        """Take a file's hash. Raises an InputError if it is missing or too large."""
        require_file(path)
        require_size(path)
        self._stamps[path] = stamp(path)
        self.hashes[path] = content_hash(path)

    def kept(self, path: Path, given: object, read: Callable[[], Tables]) -> Tables:
        """Return what `read` makes of the file and of `given`, from the cache where it can."""

        def checked() -> Tables:
            with accounting([]) as accounts:
                tables = read()
            self.require_unchanged([path])
            return [*as_tables(accounts), *tables]

        if path not in self.hashes:
            return read()
        tables = active_cache().tables((str(path), self.hashes[path], given), checked)
        enter(*from_tables(tables))
        return tables[1:]

    def shared(self, key: Hashable, read: Callable[[], T]) -> T:
        """Return what `read` gives, and the same object to all who ask under this key."""
        if key not in self._shared:
            self._shared[key] = read()
        return self._shared[key]

    def require_unchanged(self, paths: Iterable[Path]) -> None:
        """Raise a PassingError for a file that has changed since its hash was taken, which no longer describes it."""
        for path in paths:
            require_file(path)
            if stamp(path) != self._stamps[path]:
                raise PassingError(f"{path}: changed while it was being read. Run again.")
