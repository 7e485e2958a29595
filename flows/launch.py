"""Starting the main job, with Prefect or without."""

import os
from contextlib import nullcontext
from pathlib import Path

from data.settings import Settings
from flows.pipeline import Outcome, Runner, run_steps
from flows.server import NO_ANALYTICS, private_server

# Faults reach the user as one message. Prefect would print each twice more, with a traceback.
QUIET = {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL", "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL"}


def launch(settings: Settings, folder: Path, show: Runner, direct: bool) -> Outcome:
    """Run directly, or as a flow on the server in PREFECT_API_URL, or else on a private one."""
    if direct:
        return run_steps(settings, folder, show)
    os.environ.update(NO_ANALYTICS)
    for name, value in QUIET.items():
        os.environ.setdefault(name, value)
    with nullcontext(None) if os.environ.get("PREFECT_API_URL") else private_server() as wait:

        def start() -> None:
            import flows.prefect_flow  # noqa: F401  (Prefect reads its settings on import; the server starts meanwhile)

            if wait:
                wait()

        show("Prefect", start)
        from flows.prefect_flow import flush, run_flow

        try:
            return run_flow(settings, folder, show)
        finally:
            flush()
