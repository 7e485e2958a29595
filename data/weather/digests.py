"""What has been worked out from records, kept so that a later run need not read them again."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from data.files import write_whole


class Digests:
    """Small JSON files, named by a hash of all that their content depends on. Losing them costs only time."""

    def __init__(self, folder: Path | None, context: str = "", writable: bool = True) -> None:
        self._folder, self._context, self._writable = folder, context, writable

    def _path(self, key: str) -> Path | None:
        return self._folder and self._folder / f"{hashlib.sha256((self._context + key).encode()).hexdigest()[:32]}.json"

    def get(self, key: str) -> dict[str, Any] | None:
        """The digest, unless it is missing or damaged."""
        with suppress(OSError, ValueError):
            if path := self._path(key):
                check, _, text = path.read_text("utf-8").partition("\n")
                return json.loads(text) if check == hashlib.sha256(text.encode()).hexdigest() else None
        return None

    def put(self, key: str, digest: dict[str, Any]) -> dict[str, Any]:
        """Keep a digest if the folder can be written to, and return it as `get` would."""
        text = json.dumps(digest)
        with suppress(OSError):
            if (path := self._path(key)) and self._writable:
                path.parent.mkdir(parents=True, exist_ok=True)
                write_whole(path, f"{hashlib.sha256(text.encode()).hexdigest()}\n{text}")
        return dict(json.loads(text))
