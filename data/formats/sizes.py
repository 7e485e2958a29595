"""Limits of size. They lie far above real networks, and are checked before the work that they guard against."""

import zipfile
from pathlib import Path

from data.errors import InputError

GB = 10**9
MOST_TEXT_BYTES = 2 * GB  # also a workbook, unpacked
MOST_ARCHIVE_BYTES = 50 * GB  # vector files and archives, unpacked
MOST_SETTINGS_BYTES = GB // 100
MOST_PYLONS = 20_000_000
MOST_ROWS = 50_000_000
MOST_COLUMNS = 1_900  # with the results' own, under the 2,000 that a GeoPackage can hold


def require_at_most(path: Path, count: int, most: int, what: str) -> None:
    """Raise an InputError if a file has too much of something."""
    if count > most:
        raise InputError(
            f"{path}: has {count:,} {what}, and the limit is {most:,}. Split it, or leave out what is unused."
        )


def most_rows(role: str | None) -> tuple[int, str]:
    """Return how many rows a table in this role may have, and what they are called."""
    return (MOST_PYLONS, "pylons") if role == "pylons" else (MOST_ROWS, "rows")


def require_unpacked(path: Path, archive: zipfile.ZipFile, most: int) -> None:
    """Refuse an archive that holds more than this when it is unpacked."""
    require_at_most(path, sum(member.file_size for member in archive.infolist()), most, "bytes when unpacked")
