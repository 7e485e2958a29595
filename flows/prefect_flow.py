"""The pipeline as a Prefect flow, with a task for each step on each chunk of pylons."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker

from data.settings import Settings
from flows.pipeline import Outcome, Runner, run_steps
from flows.server import ServerError

FLUSH_SECONDS = 30

T = TypeVar("T")


def run_flow(settings: Settings, folder: Path, show: Runner) -> Outcome:
    """Run on the server that Prefect's settings name. `show` wraps each task, to report progress."""
    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            address = client.api_url.copy_with(username=None, password=None)
            raise ServerError(
                f"PREFECT_API_URL: no Prefect server answers at {address} ({type(error).__name__}). "
                "--direct runs without one."
            )

    # Tables go by closure, not as parameters or results, which Prefect would walk through, hash and keep.
    def as_task(name: str, step: Callable[[], T], part: tuple[int, int] = (1, 1)) -> T:
        results = []
        label = name if part[1] == 1 else f"{name} {part[0]} of {part[1]}"

        @task(name=name, task_run_name=label, cache_policy=NO_CACHE, persist_result=False)
        def work() -> None:
            results.append(step())

        show(name, work, part)
        return results.pop()

    outcomes = []

    @flow(name="pylonrisk", persist_result=False)
    def prioritise(project: str, out: str) -> None:
        outcomes.append(run_steps(settings, folder, as_task))

    prioritise(str(settings.path), str(folder))
    return outcomes.pop()


def flush() -> None:
    """Send the logs and task states that Prefect still holds, before its server goes away."""
    APILogWorker.drain_all(timeout=FLUSH_SECONDS)
    EventsWorker.drain_all(timeout=FLUSH_SECONDS)
