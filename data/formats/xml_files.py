"""XML that users bring. An entity can swell a small file without limit or read another file, so none is expanded."""

from contextlib import suppress
from pathlib import Path
from typing import IO
from xml.parsers import expat

from data.errors import InputError

BLOCK_BYTES = 1 << 14


class _RootReachedError(Exception):
    """Entities are declared before the root, so the rest need not be read."""


def refusing_entities(path: Path) -> expat.XMLParserType:
    """Return a parser that raises an InputError at the declaration of an entity."""

    def refuse(name: str, *_: object) -> None:
        raise InputError(
            f'{path}: declares the XML entity "{name}", and entities are never expanded. Remove its DOCTYPE.'
        )

    parser = expat.ParserCreate()
    parser.EntityDeclHandler = refuse
    return parser


def require_no_entities(path: Path, file: IO[bytes]) -> None:
    """Do the same for XML that a library will read. Other faults are left for that library to report."""

    def stop(*_: object) -> None:
        raise _RootReachedError

    parser = refusing_entities(path)
    parser.StartElementHandler = stop
    with suppress(_RootReachedError, expat.ExpatError, ValueError, LookupError):
        while block := file.read(BLOCK_BYTES):
            parser.Parse(block)
