"""The one way in for tables. What a file holds decides how it is read, since names such as .xls often mislead."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Collection
from functools import cache, partial
from pathlib import Path

import numpy as np

from data.cells.vocabulary import likeness
from data.errors import InputError, listing, require_file, suggestion
from data.formats.encodings import decode
from data.formats.grids import tidy
from data.formats.raster_names import is_raster
from data.formats.sizes import MOST_ARCHIVE_BYTES, MOST_TEXT_BYTES, most_rows, require_at_most
from data.formats.tables import Table, plain
from data.formats.text_files import read_bytes, read_delimited
from data.formats.vectors import VECTOR_SUFFIXES, read_vector, reading, zip_members
from data.formats.workbooks import OLD_EXCEL_MARK, ZIP_MARK, read_workbook
from data.project.file_keys import Source

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".psv", ".dat", *WORKBOOK_SUFFIXES, ".gz")
LETTER = re.compile(r"[^\W\d_]")
BLOCK = 2**20
GZIP_MARK = b"\x1f\x8b"


def read_table(spec: Source | Path, known: Collection[str], role: str | None = None) -> Table:
    """Read a table, with its geometry if it has one.

    `known` holds column names by which to tell the header from a title. `role` picks among a file's layers.
    """
    spec = Source.model_construct(source=spec) if isinstance(spec, Path) else spec
    if spec.database:
        return read_vector(spec, role)
    path, suffix = spec.source, spec.source.suffix.lower()
    require_file(path)
    if suffix == ".zip":
        names = zip_members(path)
        tables = [name for name in names if name.lower().endswith(TABLE_SUFFIXES)]
        if tables and not any(name.lower().endswith(VECTOR_SUFFIXES) or ".gdb/" in name.lower() for name in names):
            return parse_table(path, _member(spec, tables), known, None, spec.encoding, role)
    if path.is_dir() or suffix not in (*TABLE_SUFFIXES, "") or (suffix == ".tab" and _is_mapinfo(path)):
        return read_vector(spec, role)
    return parse_table(path, read_bytes(path, MOST_TEXT_BYTES), known, spec.layer, spec.encoding, role)


def require_size(path: Path) -> None:
    """Raise an InputError for a file that is too large to be read. Rasters are read in windows, and have no limit."""
    if not is_raster(path):
        most = MOST_TEXT_BYTES if path.suffix.lower() in TABLE_SUFFIXES else MOST_ARCHIVE_BYTES
        require_at_most(path, path.stat().st_size, most, "bytes")


def parse_table(
    path: Path,
    raw: bytes,
    known: Collection[str],
    sheet: str | None = None,
    encoding: str | None = None,
    role: str | None = None,
) -> Table:
    """Return the table in the content of a text file or a workbook."""
    exact = set(map(plain, known))

    @cache
    def is_known(header: str) -> bool:
        return plain(header) in exact or (
            bool(LETTER.search(header)) and any(likeness(header, name) is not None for name in known)
        )

    if raw.startswith(GZIP_MARK):
        try:
            raw = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(MOST_TEXT_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path}: cannot be unpacked: {error}.") from None
        require_at_most(path, len(raw), MOST_TEXT_BYTES, "bytes or more when unpacked")
    if raw.startswith((ZIP_MARK, OLD_EXCEL_MARK)):
        table = tidy(path, *read_workbook(path, raw, sheet, is_known), is_known)
        table.stored_numbers = True
        return table
    # Before the text is decoded, which would take several times its size. The header's line is no row.
    require_at_most(path, max(map(partial(_count, raw), b"\n\r")) - 1, *most_rows(role))
    text, warnings = decode(path, raw, encoding)
    if text[:200].lstrip().lower().startswith(("<html", "<!doctype", "<?xml", "<table")):
        raise InputError(f"{path}: is a web page or XML, not a table. Open it in a spreadsheet, and save it as xlsx.")
    return tidy(path, read_delimited(path, text, is_known), warnings, is_known)


def _count(raw: bytes, byte: int) -> int:
    """As `bytes.count`, with vector instructions."""
    own = np.frombuffer(raw, np.uint8)
    return sum(int(np.count_nonzero(own[start : start + BLOCK] == byte)) for start in range(0, len(own), BLOCK))


def _member(spec: Source, tables: list[str]) -> bytes:
    if spec.layer is None and len(tables) > 1:
        raise InputError(f'{spec.source}: holds these tables: {listing(tables)}. Choose one with layer = "…".')
    if spec.layer not in (None, *tables):
        raise InputError(f'{spec.source}: holds no "{spec.layer}". {suggestion(str(spec.layer), tables)}')
    with reading(spec.source), zipfile.ZipFile(spec.source) as archive:
        member = archive.getinfo(spec.layer or tables[0])
        require_at_most(spec.source, member.file_size, MOST_TEXT_BYTES, "bytes when unpacked")
        return archive.read(member)


def _is_mapinfo(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(6).lower() == b"!table"
