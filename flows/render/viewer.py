"""A server for a folder's pages. A page from a file sends no Referer, which some tile servers insist on."""

import secrets
import shutil
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from data.errors import InputError

LOOPBACK = "127.0.0.1"
FIRST_PAGES = ("report.html", "compare.html", "plan.html")


class PageServer(ThreadingHTTPServer):
    """Serves the pages in a folder and in those just below it, and nothing else, on loopback.

    Its addresses have a part that cannot be guessed, which keeps out other users of the computer, and other sites.
    """

    def __init__(self, path: Path, port: int) -> None:
        self.folder, self.key = path.parent if path.is_file() else path, secrets.token_urlsafe(12)
        first = [name for name in ((path.name,) if path.is_file() else FIRST_PAGES) if name in self.pages()]
        if not first:
            cause = "has no page" if path.exists() else "no such folder"
            raise InputError(f"{path}: {cause}. Name a folder that `run`, `plan` or `compare` has written.")
        try:
            super().__init__((LOOPBACK, port), _PageRequest)
        except OSError as error:
            raise InputError(f"--port: {port} cannot be used: {error.strerror}. Leave it out for a free one.") from None
        self.addresses = [f"http://{LOOPBACK}:{self.server_port}/{self.key}/{quote(name)}" for name in first]

    def pages(self) -> dict[str, Path]:
        """Return the pages as they are now, by their paths from the folder."""
        found = (*self.folder.glob("*.html"), *self.folder.glob("*/*.html"))
        return {page.relative_to(self.folder).as_posix(): page for page in found if page.is_file()}


class _PageRequest(BaseHTTPRequestHandler):
    server: PageServer

    def do_GET(self) -> None:
        key, _, name = unquote(urlsplit(self.path).path).removeprefix("/").partition("/")
        page = self.server.pages().get(name) if secrets.compare_digest(key.encode(), self.server.key.encode()) else None
        if page is None:
            self.send_error(HTTPStatus.NOT_FOUND, explain="Use the whole address that pylonrisk view has printed")
            return
        with page.open("rb") as file:
            self.send_response(HTTPStatus.OK)
            self.send_header("Content-Type", "text/html; charset=utf-8")
            self.send_header("Cache-Control", "no-store")  # a new run replaces the page
            self.end_headers()
            shutil.copyfileobj(file, self.wfile)

    def log_message(self, format: str, *args: object) -> None:
        """Keep the terminal to the addresses."""
