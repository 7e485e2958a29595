"""A deployment on a schedule, served until this process is stopped."""

import asyncio
import datetime
import hashlib
import os
import zoneinfo
from contextlib import nullcontext
from pathlib import Path

import httpx

from data.errors import InputError
from data.files import cache_folder
from flows.render.terminal import show_step, tell
from flows.runtime.options import RunOptions
from flows.runtime.server import LOOPBACK, ServerError, lasting_server

CRON_CURE = 'It takes minute, hour, day, month and weekday: "0 3 * * 1" is each Monday at 03:00.'


def serve(project: Path, out: Path | None, cron: str, timezone: str, port: int, options: RunOptions) -> None:
    """Run a project on a schedule, on the server in PREFECT_API_URL or else on one of its own."""
    from data.project.settings import read_settings
    from data.results.placing import require_writable
    from flows.runtime.artifact import artifact_key
    from flows.runtime.webhook import webhook_address

    _require_form(cron, timezone)
    settings = read_settings(project.absolute())
    folder = (out or settings.path.parent / "results").absolute()
    require_writable(folder, settings.project.files())
    webhook_address()
    # One deployment for each results folder, so that two projects of one name do not take each other's runs.
    mark = hashlib.sha256(os.fsencode(folder)).hexdigest()[:6]
    name = f"{artifact_key(settings.project.project.name or settings.path.parent.name)}-{mark}"
    os.environ["PYTHONSAFEPATH"] = "1"  # the working folder may well hold a "data" or "flows" of its own
    given = os.environ.get("PREFECT_API_URL")
    with nullcontext(None) if given else lasting_server(port, cache_folder() / f"service-{mark}") as wait:
        if wait:  # the processes of the runs find the server there too
            os.environ["PREFECT_API_URL"] = f"http://{LOOPBACK}:{port}/api"
        with show_step("Starting Prefect"):
            from prefect.deployments.runner import EntrypointType
            from prefect.schedules import Cron

            from flows.runtime.prefect_flow import require_server
            from flows.scheduled import prioritise

            first = first_time(cron, timezone)
            if wait:
                wait()
            require_server()
        pages = [] if given else [f"Prefect's pages: {os.environ['PREFECT_API_URL'].removesuffix('/api')}"]
        lines = [f"Serving {name}. First run: {first:%A %Y-%m-%d %H:%M %Z}.", f"Results: {folder}", *pages]
        tell([*lines, "Ctrl+C stops it."], to_stdout=True)
        try:
            prioritise.serve(
                name,
                schedule=Cron(cron, timezone=timezone),
                parameters={
                    "project": str(settings.path),
                    "out": str(folder),
                    "workers": options.workers,
                    "scheduler": options.scheduler,
                },
                limit=1,
                paused=False,
                print_starting_message=False,
                entrypoint_type=EntrypointType.MODULE_PATH,
            )
        except (httpx.HTTPError, RuntimeError, ExceptionGroup) as error:
            cause = error.exceptions[0] if isinstance(error, ExceptionGroup) else error
            raise ServerError(f"Prefect's server failed or refused the service ({type(cause).__name__}).") from None


def _require_form(cron: str, timezone: str) -> None:
    # Programs disagree on whether a sixth field, the seconds, comes first or last.
    if len(cron.split()) != 5 and not cron.startswith("@"):
        raise InputError(f'--cron: "{cron}": has {len(cron.split())} fields, and needs 5. {CRON_CURE}')
    try:
        zoneinfo.ZoneInfo(timezone)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f'--timezone: "{timezone}" is not known. Write it like Europe/Berlin.') from None


def first_time(cron: str, timezone: str) -> datetime.datetime:
    """Return when Prefect's own scheduler will first run this schedule."""
    from prefect.server.schemas.schedules import CronSchedule

    try:
        (first,) = asyncio.run(CronSchedule(cron=cron, timezone=timezone).get_dates(1))
    except ValueError:
        raise InputError(f'--cron: "{cron}": Prefect cannot read it, or it never comes. {CRON_CURE}') from None
    return first
