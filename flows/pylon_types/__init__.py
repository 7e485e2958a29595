"""The kinds of pylon type. Each is one subclass of PylonType, and everything else finds it in KINDS."""

from data.cache.input_files import InputFiles
from data.errors import Problems
from data.project.settings import Settings
from data.project.type_keys import ScreeningKeys, TypeKeys
from flows.pylon_types.base import PylonType, Stored
from flows.pylon_types.fragility import FragilityType
from flows.pylon_types.generic import GenericType
from flows.pylon_types.lattice import LatticeType
from flows.pylon_types.members import MembersType
from flows.pylon_types.screening import UNTYPED, ScreeningType

KINDS: dict[str, type[PylonType]] = {
    "members": MembersType,
    "screening": ScreeningType,
    "lattice": LatticeType,
    "fragility": FragilityType,
    "generic": GenericType,
}


def type_keys(settings: Settings) -> dict[str, TypeKeys]:
    """Return the keys of each of the project's types, and of the one that pylons without a type get."""
    return {UNTYPED: ScreeningKeys(kind="screening")} | settings.project.types


def read_types(settings: Settings, files: InputFiles, problems: Problems) -> dict[str, PylonType]:
    """Return the types that can be read. The faults of the others go to `problems`."""
    found = {}
    for name, spec in type_keys(settings).items():
        with problems.gathered():
            found[name] = KINDS[spec.kind].read(name, settings, spec, files)
    return found


def restore_type(name: str, settings: Settings, stored: Stored) -> PylonType:
    """Return a type from the form in which jobs carry it and results keep it."""
    spec = type_keys(settings)[name]
    return KINDS[spec.kind].restored(name, settings, spec, stored)
