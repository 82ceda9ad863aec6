"""Which importer reads which extension."""

import importlib
from types import ModuleType

# The format's name, which is its module's: the extensions of its problems, and that of its timetables.
FORMATS = {
    "tim": ((".tim",), ".sln"),
    "ctt": ((".ctt", ".ectt"), ".sol"),
    "fet": ((".fet",), ".fet"),
    "xhstt": ((".xml",), ".xml"),
}


def importer(name: str) -> ModuleType:
    return importlib.import_module(f"ttdsl.formats.{name}")
