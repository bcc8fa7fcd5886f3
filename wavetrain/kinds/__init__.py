"""The kinds of run. Each is a package of three modules, imported only when needed.

`settings.Settings` is its run file, `run.run(settings, job)` computes and writes, and
`figures.figures(result)` yields the name of each figure with a function that draws it.
"""

import importlib
from types import ModuleType
from typing import Literal

from wavetrain.compiling import provide_cache

KINDS = ("rossby", "lee", "ocean", "three-region")


def module(kind: str, part: Literal["settings", "run", "figures"]) -> ModuleType:
    """One of a kind's three modules."""
    provide_cache()
    return importlib.import_module(f"{__name__}.{kind.replace('-', '_')}.{part}")
