"""The pipeline as a Prefect flow, with a task for each step and for each chunk that has to be computed."""

import queue
from collections.abc import Callable
from contextlib import nullcontext, suppress
from contextvars import ContextVar
from pathlib import Path

import httpx
from prefect import flow, get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.client.orchestration import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, PREFECT_CLIENT_MAX_RETRIES, temporary_settings

from data.project.settings import Settings
from flows.pipeline import run_steps
from flows.render.terminal import MOST_WARNINGS, warn
from flows.results.results import Results
from flows.runtime.artifact import artifact_key, summary_markdown
from flows.runtime.options import RunOptions
from flows.runtime.server import ServerError, answers
from flows.runtime.tasks import TaskRunner

FLOW_NAME = "pylonrisk"
FLUSH_SECONDS = 30
REQUEST_RETRIES = 1  # after 2 s. Prefect's own five take a minute for each request to a server that is lost.
RETRY_SECONDS = (1.0, 4.0)  # for a run that someone waits for; a service has its own

# A flow goes to Dask's workers with each of its tasks, and so would all that its function enclosed.
_BODY: ContextVar[Callable[[], None]] = ContextVar("body")


def require_server() -> None:
    """Raise a ServerError unless the one that Prefect's settings name answers."""
    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            address = client.api_url.copy_with(username=None, password=None)
            raise ServerError(
                f"PREFECT_API_URL: no Prefect server answers at {address} ({type(error).__name__}). "
                "run --direct needs none."
            )


def run_tasks(settings: Settings, folder: Path, options: RunOptions, served: bool = False) -> Results:
    """The body of a flow. It makes tasks of the steps."""
    retry_seconds = settings.project.service.retry_seconds if served else RETRY_SECONDS
    if options.on_dask:
        from flows.runtime.cluster import dask_runner
    with dask_runner(options, retry_seconds) if options.on_dask else nullcontext(TaskRunner(retry_seconds)) as runner:
        results = run_steps(settings, folder, runner, options.chunk_pylons, dated=served)
    if (url := PREFECT_API_URL.value()) and not answers(url):
        _drop_unsent()
        return results
    try:
        for warning in results.record["warnings"][:MOST_WARNINGS]:
            get_run_logger().warning("%s", warning)
        create_markdown_artifact(summary_markdown(results), artifact_key(settings.project.project.name))
    except Exception as error:  # the results are in place, and must not pass for a failed run
        warn([f"Prefect did not take the run's summary ({type(error).__name__})."])
    return results


def _prioritise(project: str, out: str) -> None:
    _BODY.get()()


def run_flow(settings: Settings, folder: Path, options: RunOptions, url: str | None) -> Results:
    """Run on the server at this address, or else on the one that Prefect's settings name."""
    with temporary_settings(
        {PREFECT_API_URL: url} if url else {}, set_defaults={PREFECT_CLIENT_MAX_RETRIES: REQUEST_RETRIES} if url else {}
    ):
        require_server()
        try:
            return _as_flow(settings, folder, options)
        finally:
            if url:
                _flush(url)


def _flush(url: str) -> None:
    """Send the logs and task states that Prefect still holds, before the server goes away. Drop them if it has gone."""
    is_lost = not answers(url)
    if is_lost:
        _drop_unsent()
    for kind in (APILogWorker, EventsWorker):
        kind.drain_all(timeout=0 if is_lost else FLUSH_SECONDS)


def _drop_unsent() -> None:
    """Prefect would try each log and task state for seconds as the process ends, and has no public way to drop them."""
    for service in list(EventsWorker._instances.values()):  # type: ignore[misc]
        if not isinstance(service, (APILogWorker, EventsWorker)):  # all of Prefect's services share that table
            continue
        with suppress(queue.Empty):
            while True:
                service._queue.get_nowait()
                service._queue.task_done()


def _as_flow(settings: Settings, folder: Path, options: RunOptions) -> Results:
    outcomes: list[Results] = []
    token = _BODY.set(lambda: outcomes.append(run_tasks(settings, folder, options)))
    try:
        flow(name=FLOW_NAME, persist_result=False)(_prioritise)(str(settings.path), str(folder))
    except httpx.HTTPError as error:
        words = f"Prefect's server failed or refused a request ({type(error).__name__})."
        if not outcomes:
            raise ServerError(f"{words} run --direct needs none.") from None
        warn([f"{words} The results are whole, but it does not know."])
    finally:
        _BODY.reset(token)
    return outcomes.pop()
