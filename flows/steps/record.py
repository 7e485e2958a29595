"""The part of run.json that says what was run, when, and by which code."""

import datetime
import uuid
from dataclasses import asdict
from typing import Any

from data.cache.versions import code_version, versions
from data.project.settings import Settings
from data.results.layers import FORMAT_VERSION

NO_BEARING = {"output", "cache", "service", "map", "scenarios"}  # on the results


def run_header(settings: Settings) -> dict[str, Any]:
    """Return a new run's id and time, the versions, and the project with its defaults as far as it bears on results."""
    project = settings.project.model_dump(mode="json", exclude_none=True, exclude=NO_BEARING)
    required = {str(number): level.beta for number, level in settings.scheme.levels.items()}
    scheme = {"period_years": settings.scheme.period_years, "beta_required": required}
    return {
        "format_version": FORMAT_VERSION,
        "run_id": uuid.uuid4().hex,
        "finished": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "versions": versions() | {"code": code_version()},
        "settings": project | {"assumptions": asdict(settings.assumptions)} | scheme,
        **({"map": tiles.model_dump()} if (tiles := settings.project.map) else {}),
        **({"scenario": {"name": own.name, **own.keys.model_dump()}} if (own := settings.scenario) else {}),
    }
