"""Putting files in place, so that a writer that fails or is killed leaves the earlier ones whole."""

import errno
import logging
import os
import shutil
import sqlite3
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import filelock
import pyogrio.errors

from data.errors import InputError, PassingError
from data.results.layers import FILES

LOCK, READY, RUN_SCRATCH = ".lock", ".ready", ".run-"
FOR_EVER = -1
TRIAL_BYTES = 2**24
ANYONE = 0o666  # whoever may write to the folder must be able to take its lock
WRITE_ERRORS = (OSError, sqlite3.Error, pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError)


def require_writable(folder: Path, inputs: list[Path]) -> None:
    """Raise an InputError now, not after the work, if the results cannot go to this folder."""
    for name in FILES:
        if (folder / name).resolve() in {path.resolve() for path in inputs}:
            raise InputError(f"{folder / name}: is an input, and the results would replace it. Choose another --out.")
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not (existing.is_dir() and os.access(existing, os.W_OK)):
        raise InputError(f"{folder}: cannot hold the results: {existing} is not a folder that can be written to.")


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Tell the libraries' errors as one that names the folder."""
    try:
        yield
    except WRITE_ERRORS as error:
        raise PassingError(f"{folder}: the results cannot be written: {_cause(error, folder)}") from None


def _cause(error: Exception, folder: Path) -> str:
    """GDAL and SQLite tell a full disk by what follows from it, such as a missing table. A trial write shows it."""
    if isinstance(error, OSError) and error.errno:
        return str(error)
    try:
        with tempfile.TemporaryFile(dir=folder) as trial:
            trial.seek(max((path.stat().st_size for path in folder.glob(".*/*")), default=0))
            trial.write(os.urandom(TRIAL_BYTES))
            trial.flush()
            os.fsync(trial.fileno())
    except OSError as refusal:
        if refusal.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            return f"the disk is full, or its quota is used up ({refusal.strerror}). Free some space."
    return f"{error}. Is the disk full?"


@contextmanager
def scratch_in(folder: Path, prefix: str) -> Iterator[Path]:
    """A new folder, which is removed at the end unless it has been moved away."""
    scratch = folder / f"{prefix}{uuid.uuid4().hex}"
    try:
        with writing_to(folder):
            scratch.mkdir(parents=True)
            yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def written_aside(folder: Path, require: Callable[[Path], None]) -> Iterator[Path]:
    """A scratch folder, whose files are moved into `folder` if the block ends well. Else the earlier ones stay.

    `require` sees each place first, and can refuse it.
    """
    with scratch_in(folder, ".writing-") as scratch:
        yield scratch
        for path in scratch.iterdir():
            require(folder / path.name)
        sync(scratch)
        for path in _in_order(scratch):
            _move(path, folder)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a results folder for one run, and clear up after a killed one, whose lock the system has freed."""
    with ExitStack() as stack:
        if not folder.exists():
            stack.callback(_remove_if_empty, folder)
        with writing_to(folder):
            try:
                stack.enter_context(_lock(folder, 0))
            except filelock.Timeout:
                logging.getLogger("pylonrisk").info(f"Waiting for another run that writes to {folder}.")
                stack.enter_context(_lock(folder, FOR_EVER))
            _finish_switch(folder)
        for left in folder.glob(f"{RUN_SCRATCH}*"):
            shutil.rmtree(left, ignore_errors=True)
        yield


@contextmanager
def _lock(folder: Path, patience_s: float) -> Iterator[None]:
    """Hold a folder's lock. Its file is removed while still held: filelock grants no lock whose file is gone."""
    with filelock.FileLock(folder / LOCK, patience_s, ANYONE):
        try:
            yield
        finally:
            with suppress(OSError):
                (folder / LOCK).unlink()


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def sync(folder: Path) -> None:
    """Have its files reach the disk, so that a power cut cannot leave a new name on a file with nothing in it."""
    for path in folder.iterdir():
        with path.open("r+b") as file:
            os.fsync(file.fileno())


def switch(scratch: Path, folder: Path) -> None:
    """Move a run's files into a locked folder. Once the first has moved, the others follow, even after a kill."""
    ready = scratch.rename(folder / READY)
    try:
        _move(_in_order(ready)[0], folder)
    except OSError:
        ready.rename(scratch)
        raise
    _finish_switch(folder)


def mend(folder: Path) -> None:
    """Finish a switch that a kill has cut short, if this user may."""
    if (folder / READY).exists():
        with suppress(OSError), _lock(folder, 2):
            _finish_switch(folder)


def _finish_switch(folder: Path) -> None:
    if (ready := folder / READY).exists():
        for path in _in_order(ready):
            _move(path, folder)
        ready.rmdir()


def _in_order(folder: Path) -> list[Path]:
    """A GeoPackage goes first: on Windows, a reader can keep it from being replaced. Records go last."""
    return sorted(folder.iterdir(), key=lambda path: (path.suffix != ".gpkg", path.suffix == ".json"))


def _move(path: Path, folder: Path) -> None:
    drop_journals(folder / path.name)
    path.replace(folder / path.name)


def drop_journals(path: Path) -> None:
    """SQLite would replay the journal of an old GeoPackage into a new one of the same name."""
    for suffix in ("-wal", "-shm", "-journal") if path.suffix == ".gpkg" else ():
        path.with_name(path.name + suffix).unlink(missing_ok=True)
