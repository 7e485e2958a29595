"""Starting the main job, with Prefect or without.

The imports are late on purpose: the private server starts while this process loads its libraries, and Prefect reads
its settings from the environment when it is imported.
"""

import importlib
import os
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from flows.server import NO_ANALYTICS, private_server

if TYPE_CHECKING:
    from flows.pipeline import Outcome, Runner

# Faults reach the user as one message. Prefect would print each twice more, with a traceback.
QUIET = {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL", "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL"}


def launch(project: Path, out: Path | None, show: "Runner", direct: bool) -> "Outcome":
    """Run directly, or as a flow on the server in PREFECT_API_URL, or else on a private one."""
    os.environ.update(NO_ANALYTICS)
    for name, value in QUIET.items():
        os.environ.setdefault(name, value)
    with nullcontext(None) if direct or os.environ.get("PREFECT_API_URL") else private_server() as wait:
        from data.settings import read_settings
        from flows.pipeline import run_steps

        settings = read_settings(project)
        folder = out or settings.path.parent / "results"
        if direct:
            return run_steps(settings, folder, show)

        def start() -> None:
            importlib.import_module("flows.prefect_flow")
            if wait:
                wait()

        show("Prefect", start)
        from flows.prefect_flow import flush, run_flow

        try:
            return run_flow(settings, folder, show)
        finally:
            flush()
